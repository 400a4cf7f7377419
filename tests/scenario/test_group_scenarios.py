"""`[groups.NAME]`, and tables by marital status."""

import numpy as np
import pytest
import worlds

import kinsim
from kinsim.population.strata import Stratum

SCENARIO = """
start = 2000
end = 2015
population = { kind = "stable", size = 1500 }
child_group.of = "father"
marriage = { kind = "market", rates = { "18-49" = 0.2 }, endogamy = 0.8 }

[mortality]
e0 = 60
widowed.scale = 2

[fertility]
rates = { "15-44" = 0.02 }
married.rates = { "15-44" = 0.16 }

[regions.hill]
share = 1
mortality.e0 = 50
groups.high = { share = 3, mortality.e0 = 55 }

[regions.plain]
share = 1

[groups.high]
share = 1
mortality.from.2010.e0 = 75
fertility.married.tfr = 3

[groups.low]
share = 3

[transition.up]
origin = "low"
destination = "high"
rates = { "15-24" = 0.05 }
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "castes.toml").write_text(SCENARIO)
    return lambda **keys: kinsim.Scenario.load(tmp_path / "castes.toml", settings=keys)


def built(scenario, kind, arm=None):
    return next(one for one in scenario.behaviours(arm) if isinstance(one, kind))


def test_a_group_overrides_a_region_and_a_status_overrides_both(load):
    mortality = built(load(), kinsim.Mortality)
    for year, region, group, e0 in [
        (2000, "plain", "low", 60),
        (2000, "hill", "low", 50),
        (2000, "plain", "high", 60),
        (2010, "plain", "high", 75),
        (2010, "hill", "high", 55),
    ]:
        wives, widows = (
            mortality.table("female", year, Stratum(region, group, status))
            for status in ("married", "widowed")
        )
        assert wives.e0 == pytest.approx(e0, abs=0.01)
        assert widows.hazard.at(70) == pytest.approx(2 * wives.hazard.at(70))
    totals = [
        built(load(), kinsim.Fertility).expected_rates(2000, Stratum("hill", *who)).total
        for who in (("high", "married"), ("low", "married"), ("high", "divorced"))
    ]
    assert totals == pytest.approx([3, 4.8, 0.6])


def test_an_arm_can_switch_a_status_off(load):
    scenario = load(**{"arms.alike.mortality.widowed": "off"})
    assert built(scenario, kinsim.Mortality).differs_by_status
    assert not built(scenario, kinsim.Mortality, "alike").differs_by_status


@pytest.mark.filterwarnings("ignore:Founders have no known kin")
def test_groups_are_saved_with_a_run_that_has_a_burn_in(load, tmp_path):
    scenario = load(burn_in=60)
    results = kinsim.run(scenario, out=tmp_path / "out", workers=1, report=False)
    saved, fresh = kinsim.load(tmp_path / "out").model(), scenario.model().run()
    worlds.assert_same_run(saved, fresh)
    living = fresh.people.living(2000)
    assert len(living) == pytest.approx(1500, abs=5 * 1500**0.5)
    then = saved.register.group_at(living, 2000)
    assert np.array_equal(then, fresh.register.group_at(living, 2000))
    assert (then != saved.people["group"][living]).any()
    again = kinsim.Scenario.from_manifest(results.scenario.to_manifest())
    worlds.assert_same_run(again.model().run(), fresh)


@pytest.mark.filterwarnings("ignore:Founders have no known kin")
def test_the_series_by_group_matches_counts_by_condition_and_adds_up(load):
    asked = {"measures.high.share": "group == 'high'", "measures.old.mean": "age"}
    scenario = load(**asked, **{"series.by_group": True})
    results = kinsim.run(scenario, workers=1)
    table = results.series.set_index(["measure", "group", "year"])["estimate"].sort_index()
    high, low = "all in group high", "all in group low"
    for measure in "population", "births", "deaths":
        assert np.allclose(table[measure, high] + table[measure, low], table[measure, "all"])
    assert np.allclose(table["population", high] / table["population", "all"], table["high", "all"])
    assert (table["high", high] == 1).all()
    assert table["tfr", high].mean() < table["tfr", "all"].mean() < table["tfr", low].mean()
    assert "Status" in scenario.describe()
    rows = results.series.query("measure == 'completed_family_size'")
    born = (rows["estimate"] * rows["n"]).groupby(rows["group"]).sum()
    parts = born["female in group high"], born["female in group low"]
    assert sum(parts) == pytest.approx(born["female"])
    assert min(parts) > 0


def test_realised_rates_are_held_against_those_of_each_group_and_status(load):
    model = load(**{"population.size": 6000, "mortality.widowed.scale": 8}).model().run()
    rates = kinsim.measures.rates_by_age(model, period=None, by_region=False)
    for event in "death", "birth":
        own = rates[rates["event"] == event]
        worlds.assert_count_matches(own["events"].sum(), (own["input"] * own["exposure"]).sum())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transition.up.origin": "lo"}, "there is no group 'lo'. Did you mean 'low'"),
        ({"child_group.always": "mid"}, "there is no group 'mid'"),
        ({"groups.mid.mortality.e0": 50}, r"groups.mid.share: is missing"),
        ({"regions.hill.groups.mid.share": 1}, "there is no such group"),
        ({"groups.low.fertility.of": "married-women"}, "cannot differ by group"),
        ({"fertility.married.twins": 0.1}, "cannot differ by marital status"),
        ({"mortality.widowed.scal": 2}, "Did you mean 'scale'"),
        ({"mortality.widowed.scale": -2}, "mortality.widowed.scale: must be"),
        ({"groups": "off", "regions": "off", "transition": "off"}, "there are no groups"),
    ],
)
def test_a_fault_is_told_by_its_key(load, keys, message):
    with pytest.raises(kinsim.InputError, match=message):
        load(**keys)
