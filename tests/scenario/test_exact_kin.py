import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeGap, ByYear, InputError, LifeTable
from kinsim.demography import expected_kin
from kinsim.measures import kin_by_age
from kinsim.scenario.exact_kin import exact_kin

pytestmark = pytest.mark.filterwarnings("ignore:.*missed for want")

TRANSITION = """
start = 1950
end = 2000
burn_in = 170
[population]
kind = "age-sex-table"
size = 2500
ages = { "0-14" = 30, "15-29" = 30, "30-44" = 20, "45-64" = 15, "65-84" = 5 }
[mortality]
e0 = 50
from.1970.e0 = 70
[fertility]
rates = { "15-19" = 5, "20-24" = 16, "25-29" = 18, "30-34" = 12, "35-39" = 7, "40-44" = 2 }
tfr = 4
from.1975.tfr = 2
[marriage]
kind = "at-childbirth"
"""
FAMINE = {"factor": 8, "start": 1960, "end": 1964, "adds_cause": "famine"}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "transition.toml").write_text(TRANSITION)
    return kinsim.Scenario.load(tmp_path / "transition.toml")


@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({"burn_in": 90}, ["parents", "children", "grandchildren"]),
        (
            {"marriage": None, "fertility.twins": 0.2, "mortality_change": FAMINE},
            ["mother", "children", "siblings", "cousins"],
        ),
    ],
)
def test_runs_have_the_kin_that_their_scenario_implies(scenario, settings, kinds):
    scenario = scenario.set(settings)
    exact = exact_kin(scenario, years=[1950, 2000]).table.query("sex == 'all'")

    def excess(replicate):
        model = scenario.model(replicate=replicate).run()
        found = [kin_by_age(model, kinds, at=y, warn=False).assign(year=y) for y in (1950, 2000)]
        both = pd.concat(found).reset_index().merge(exact, on=["year", "kind", "age"])
        both["excess"] = (both["mean"] - both["expected"]) * both["share"]
        return both.groupby(["year", "kind"])["excess"].sum()

    runs = pd.concat(map(excess, range(6)), axis=1)
    assert len(runs) == 2 * len(kinds)
    # With five degrees of freedom, one mean in 500 is six standard errors out.
    assert (runs.mean(axis=1).abs() < 6 * runs.sem(axis=1)).all()


def test_only_kin_through_women_are_called_exact_where_there_are_fathers(scenario):
    found = exact_kin(scenario, years=[2000])
    exact = found.table.query("exact")
    assert set(exact["kind"]) == {"mother", "children", "daughters", "sons"}
    assert set(exact.query("kind == 'children'")["sex"]) == {"female"}
    assert "siblings" not in set(found.table["kind"])
    poisson = exact_kin(scenario.set({"marriage": None, "fertility.min_interval": 0}), years=[2000])
    assert poisson.table["exact"].all()
    assert (len(found.notes), poisson.notes) == (1, [])


def test_a_scenario_stands_for_its_rates(scenario):
    stable = {"kind": "stable", "size": 100}
    scenario = scenario.set({"population": stable, "burn_in": 0, "fertility.min_interval": 0})
    tables = {
        sex: ByYear({y: LifeTable.coale_demeny(e0=e0, sex=sex) for y, e0 in [(0, 50), (1970, 70)]})
        for sex in ("female", "male")
    }
    births = ByYear({0: worlds.SHAPE.scaled(4 / 3), 1975: worlds.SHAPE.scaled(2 / 3)})
    given = expected_kin(**tables, fertility=births, fathers=AgeGap(), years=range(1950, 2001))
    pd.testing.assert_frame_equal(expected_kin(scenario), given, atol=1e-9)


def test_a_saved_scenario_gives_the_same_kin(scenario):
    saved = kinsim.Scenario.from_manifest(scenario.to_manifest())
    ours, theirs = (expected_kin(one, ages=[40], years=[1990]) for one in (scenario, saved))
    assert np.allclose(ours, theirs)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"burn_in": 0}, "how the first people came to be"),
        ({"fertility.variation": 0.3}, "women differ"),
        ({"sterilisation.after_children": 2}, "the behaviour 'sterilisation'"),
        (
            {"regions.a.share": 1, "regions.b.share": 1, "regions.b.fertility.tfr": 3},
            "regions' rates differ",
        ),
    ],
)
def test_an_arm_whose_kin_do_not_follow_from_rates_is_refused(scenario, settings, reason):
    with pytest.raises(InputError, match=reason):
        expected_kin(scenario.set(settings))


def test_a_scenario_takes_no_other_rates(scenario):
    with pytest.raises(InputError, match="has its own rates"):
        expected_kin(scenario, worlds.SHAPE)
    with pytest.raises(InputError, match="a Scenario or a country's name"):
        expected_kin(75.0, worlds.SHAPE)
