"""Simulated countries against the UN's figures, and against their own exact projections."""

import numpy as np
import pytest

import kinsim

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")


def series_of(name):
    settings = {
        "end": 2020,
        "burn_in": 105,
        "population.size": 10_000,
        "replicates": 3,
        "series": {"years": [1950, 1975, 1980, 2005, 2010, 2020], "kin": ["mother"]},
    }
    results = kinsim.run(
        kinsim.Scenario.for_country(name, settings=settings), workers=1, keep="none"
    )
    return results.series.set_index(["measure", "group", "year"])


@pytest.fixture(scope="module")
def series():
    return {name: series_of(name) for name in ("India", "Japan")}


@pytest.mark.parametrize(
    ("name", "figure", "un", "within"),
    [
        ("India", ("aged_share", "parents", 1950), 0.031, 0.003),
        ("India", ("aged_share", "parents", 2020), 0.064, 0.01),
        ("Japan", ("aged_share", "parents", 1950), 0.049, 0.003),
        ("Japan", ("aged_share", "parents", 2020), 0.289, 0.015),
        ("India", ("population", "all", 2020), 10_000 * 1403 / 346, 0.05 * 10_000 * 1403 / 346),
        ("India", ("tfr", "all", 1975), 4.96, 0.1),
        ("India", ("tfr", "all", 2005), 2.77, 0.1),
        ("India", ("e0", "female", 1975), 51.8, 1),
        ("India", ("e0", "female", 2005), 67.6, 1),
    ],
)
def test_the_uns_figures_come_out_beyond_sampling_error(series, name, figure, un, within):
    row = series[name].loc[figure]
    assert row["low"] - within < un < row["high"] + within


def test_indias_rates_meet_the_uns_figures_with_no_sampling_error():
    india = kinsim.countries.load("India")
    closed = india.closed_population()
    assert closed.at(2020) / closed.at(1950) == pytest.approx(1403 / 346, rel=0.05)
    for first, tfr, e0 in (1975, 4.96, 51.8), (2005, 2.77, 67.6):
        years = range(first, first + 5)
        births, deaths = india.fertility, india.mortality("female")
        assert np.mean([births.at(year).total for year in years]) == pytest.approx(tfr, abs=0.1)
        assert np.mean([deaths.at(year).e0 for year in years]) == pytest.approx(e0, abs=1)


@pytest.mark.parametrize(
    ("name", "trait"),
    [
        ("Niger", "the most growth"),
        ("Yemen", "very high fertility"),
        ("South Korea", "a start in a war, and very low fertility"),
        ("Bulgaria", "decline"),
        ("Cambodia", "a long crisis"),
        ("Rwanda", "the highest death rates"),
        ("China", "a famine, and many boys"),
        ("Qatar", "empty age groups"),
        ("Monaco", "tiny and old"),
        ("Russia", "a start with few men"),
        ("Germany", "cohorts cut by two wars"),
        ("Côte d'Ivoire", "an accent"),
    ],
)
def test_a_country_runs_to_2100_near_its_projection(name, trait):
    size = 300
    settings = {"population.size": size, "burn_in": 40}
    model = kinsim.Scenario.for_country(name, settings=settings).model().run()
    closed = kinsim.countries.load(name).closed_population()
    first, last = (len(model.people.living(year)) for year in (1950, 2100))
    assert abs(first - size) < 4 * np.sqrt(size)
    # Each generation's girls, about a fifth of the people, add Poisson noise to the growth.
    girls = [size * closed.at(year) / closed.at(1950) / 5 for year in range(1980, 2101, 30)]
    standard_error = np.sqrt(sum(1 / count for count in girls))
    assert abs(np.log(last / first * closed.at(1950) / closed.at(2100))) < 4 * standard_error
