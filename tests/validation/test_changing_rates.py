"""Whole populations realise the rates they are given, decade by decade, as the rates change."""

from pathlib import Path

import numpy as np
import pytest
import worlds
from scipy import stats

import kinsim
from kinsim import AgeSchedule, ByYear, LifeTable
from kinsim.measures import realised_rates

USA = Path(__file__).parents[3] / "shared" / "scenarios" / "usa-1933-2020.toml"

pytestmark = pytest.mark.filterwarnings("ignore:.*missed for want")


def usa():
    if not USA.exists():
        pytest.skip("needs the HMD and HFD files for the USA, which kinsim may not distribute")
    return kinsim.Scenario.load(USA).model()


def made_up():
    """Lives lengthen, but for an epidemic; births boom, slump and come later."""
    years = range(1933, 2021)

    def tables(sex):
        levels = {year: 8 if year == 1968 else 14 + (year - 1933) // 4 / 2.2 for year in years}
        return ByYear({y: LifeTable.coale_demeny(level=v, sex=sex) for y, v in levels.items()})

    def shape(year):
        later = (year - 1933) // 30
        return AgeSchedule(worlds.SHAPE.ages[1:] + later, worlds.SHAPE.values[1:])

    fertility = kinsim.Fertility(
        rates=ByYear({year: shape(year) for year in years}),
        tfr=ByYear({year: 2.4 + 0.9 * np.sin((year - 1933) / 9) for year in years}),
    )
    behaviours = [
        kinsim.Mortality(female=tables("female"), male=tables("male")),
        fertility,
        kinsim.MarriageAtChildbirth(),
    ]
    population = kinsim.Stable(60_000, **worlds.west(14), fertility=fertility.expected_rates(1933))
    return kinsim.FamilyModel(population, behaviours, start=1880, end=2021, seed=1)


@pytest.fixture(scope="module", params=[made_up, usa])
def model(request):
    return request.param().run()


def test_each_decades_tfr_and_e0_match_the_input_within_sampling_error(model):
    table = realised_rates(model).query("start >= 1940 and measure in ('e0', 'tfr')")
    errors = ((table["realised"] - table["input"]) / table["standard_error"]).to_numpy()
    assert len(errors) == 3 * 9
    assert (np.abs(errors) < 4).all()
    # Together they would show a bias too small to see in one decade, or errors that are too wide.
    assert (np.abs(errors.reshape(3, 9).mean(axis=1)) < 4 / np.sqrt(9)).all()
    assert 1e-4 < stats.chi2.sf((errors**2).sum(), len(errors)) < 1 - 1e-4


def test_a_single_years_input_is_that_years_table_and_schedule(model):
    table = realised_rates(model, period=1).query("start >= 1940").set_index(["group", "start"])
    mortality, fertility = model.behaviour(kinsim.Mortality), model.behaviour(kinsim.Fertility)
    for year in 1957, 1968, 2020:
        tfr, e0 = fertility.expected_rates(year).total, mortality.table("male", year).e0
        assert table["input"]["all-women", year] == pytest.approx(tfr)
        assert table["input"]["male", year] == pytest.approx(e0, abs=0.02)


def test_at_least_98_per_cent_of_those_born_after_1900_have_a_father(model):
    assert np.mean(model.people.father[model.people.born >= 1900] >= 0) >= 0.98
