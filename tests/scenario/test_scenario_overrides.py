"""Years, arms, `set` and sweeps."""

import numpy as np
import pytest
from scenario_files import REGIONS, e0, every, load, refusal

import kinsim
from kinsim import InputError, KinsimWarning, LifeTable, Scenario

TWO_ARMS = "[arms.control]\n[arms.limit]\nsterilisation.after_children = 2\n"


@pytest.fixture(scope="module")
def india():
    return Scenario.load("india-1976")


def spells(scenario, kind, key, arm=None):
    return [(one.start, one.end, getattr(one, key)) for one in every(scenario, kind, arm)]


def test_set_gives_a_checked_copy_and_leaves_the_original(india):
    assert len(india.set({"population.size": np.int64(50)}).model().couples) == 50
    assert len(india.model().couples) == 2000
    with pytest.raises(InputError, match=r"population\.size: must be 1 or more"):
        india.set({"population.size": 0})
    with pytest.raises(InputError, match="replicates: must be 1 or more"):
        india.set({"replicates": 0})


def test_an_override_holds_in_every_later_year(india):
    years = 1950, 1976, 1985, 2000
    assert [e0(india, year) for year in years] == [32.49, 50.03, 52.53, 60.05]
    assert [e0(india.set({"mortality.e0": 70}), year) for year in years] == [70] * 4
    later = india.set({"mortality.from.1980.e0": 70})
    assert [e0(later, year) for year in years] == [32.49, 50.03, 70, 70]


def test_keys_set_together_do_not_depend_on_their_order(india):
    changed = india.set({"from.1990.mortality.e0": 70, "mortality.e0": 40})
    assert [e0(changed, year) for year in (1989, 1990)] == [40, 70]


def test_an_override_of_one_sex_leaves_the_other(india, tmp_path):
    changed = india.set({"mortality.e0.male": 70})
    assert (e0(changed, 2000), e0(changed, 2000, sex="male")) == (60.05, 70)
    changed = load(tmp_path, settings={"mortality.e0.male": 70})
    assert (e0(changed), e0(changed, sex="male")) == (60, 70)


def test_an_alternative_replaces_the_base_way_in_every_year(india):
    assert e0(india.set({"mortality.level": 13}), 2000) == 50
    expected = round(LifeTable.from_imr(0.08, sex="female").e0, 2)
    assert e0(india.set({"mortality.imr": 0.08}), 2000) == expected


def test_another_kind_drops_the_keys_it_does_not_have(india):
    model = india.set({"marriage.kind": "none", "population.size": 30}).model().run()
    assert len(model.couples) == 30


def test_a_schedule_is_replaced_whole_and_never_in_part(tmp_path):
    scenario = load(tmp_path, settings={"fertility.rates": {"20-24": 0.2}})
    assert every(scenario, kinsim.Fertility)[0].expected_rates(2000).total == 1
    assert "leaves out '20-29'" in refusal(tmp_path, settings={"fertility.rates.15-19": 0})


def test_an_option_of_a_file_can_be_changed_alone(india):
    changed = india.set({"fertility.rates.column": "marital_fertility"})
    (fertility,), (before,) = every(changed, kinsim.Fertility), every(india, kinsim.Fertility)
    assert fertility.expected_rates(1950) == before.expected_rates(1980)


def test_tables_can_be_set_as_objects(tmp_path):
    scenario = load(tmp_path, settings={"mortality.rates": LifeTable.from_imr(0.08)})
    assert e0(scenario) == round(LifeTable.from_imr(0.08).e0, 2)
    assert Scenario.from_manifest(scenario.to_manifest()).fingerprint == scenario.fingerprint


def test_a_policy_that_changes_becomes_successive_policies(tmp_path):
    more = "[sterilisation]\nstart = 2002\nafter_children = 3\nfrom.2010.after_children = 2\n"
    scenario = load(tmp_path, more, {"from.2015.sterilisation": "off"})
    assert spells(scenario, kinsim.Sterilisation, "after_children") == [
        (2002, 2010, 3),
        (2010, 2015, 2),
    ]
    scenario = load(tmp_path, "[spacing]\nfrom.2010.until_age = 3")
    assert spells(scenario, kinsim.Spacing, "until_age") == [(2010, None, 3)]


def test_a_decline_in_mortality_goes_on_across_a_change(tmp_path):
    more = "[mortality_change]\nyearly_decline = 0.1\nfrom.2002.yearly_decline = 0.05"
    changes = every(load(tmp_path, more), kinsim.MortalityChange)
    assert [change.factor for change in changes] == pytest.approx([1, 0.81])


@pytest.mark.parametrize(
    "off", ['sterilisation = "off"', "sterilisation = false", 'sterilisation.after_sons = "off"']
)
def test_an_arm_can_switch_a_policy_off(tmp_path, off):
    more = f"[sterilisation]\nafter_sons = 1\nstart = 2005\n[arms.on]\n[arms.none]\n{off}"
    scenario = load(tmp_path, more)
    assert [len(every(scenario, kinsim.Sterilisation, arm)) for arm in scenario.arms] == [1, 0]


def test_one_of_several_policies_can_be_changed_or_switched_off(tmp_path):
    more = "[[spacing]]\nuntil_age = 2\n[[spacing]]\nuntil_age = 3\n"
    for settings, ages in [
        ({"spacing.2.until_age": 4}, [2, 4]),
        ({"spacing.1": "off"}, [3]),
        ({"spacing.1": "off", "spacing.2": "off"}, []),
        ({"spacing": [{"until_age": 9}]}, [9]),
    ]:
        assert [
            one.until_age for one in every(load(tmp_path, more, settings), kinsim.Spacing)
        ] == ages
    assert "name one of 1, 2" in refusal(tmp_path, more, {"spacing.until_age": 4})
    assert "name one of 1, 2" in refusal(tmp_path, more, {"spacing.3": "off"})


def test_a_policy_key_in_the_base_reaches_only_the_arms_with_that_policy(india):
    changed = india.set({"sterilisation.compliance": 0.5})
    assert not every(changed, kinsim.Sterilisation, "control")
    assert every(changed, kinsim.Sterilisation, "after-3")[0].compliance == 0.5
    with pytest.raises(InputError, match="would do nothing"):
        india.set({"arms.control.sterilisation.compliance": 0.5})


def test_set_adds_and_removes_arms(india, tmp_path):
    changed = india.set({"arms.spaced.spacing.until_age": 4, "arms.after-4": None})
    assert changed.arms == ["control", "after-2", "after-3", "spaced"]
    assert india.set({"arms": "off"}).arms == ["base"]
    assert load(tmp_path).set({"arms.spaced.spacing.until_age": 4}).arms == ["base", "spaced"]
    assert load(tmp_path).set({"arms": {"a": {}, "b": {"seed": 2}}}).arms == ["a", "b"]


def test_a_change_that_an_arm_or_a_region_overrides_is_told(tmp_path):
    with pytest.warns(KinsimWarning, match=r"set arms\.low-fertility\.population\.size"):
        Scenario.load("netherlands-1986").set({"population.size": 500})
    scenario = load(tmp_path, settings={**REGIONS, "regions.north.mortality.level": 13})
    with pytest.warns(KinsimWarning, match="not changed in the region 'north'"):
        changed = scenario.set({"mortality.e0": 70})
    assert (e0(changed, region="north"), e0(changed, region="south")) == (50, 70)


def test_an_arm_that_changes_nothing_is_told(tmp_path):
    with pytest.warns(KinsimWarning, match="'b' make no difference"):
        load(tmp_path, "[arms.a]\n[arms.b]\nmortality.e0 = 60")


def test_a_sweep_crosses_its_keys(tmp_path):
    more = '[sweep]\nmortality.level = [13, 23]\n"sterilisation.after_children" = ["off", 2]'
    scenario = load(tmp_path, more)
    assert scenario.arms[:2] == ["level=13,after_children=off", "level=13,after_children=2"]
    assert scenario.sweep.to_dict("list") == {
        "mortality.level": [13, 13, 23, 23],
        "sterilisation.after_children": ["off", 2, "off", 2],
    }
    assert [e0(scenario, arm=arm) for arm in scenario.arms] == [50, 50, 75, 75]
    assert [len(every(scenario, kinsim.Policy, arm)) for arm in scenario.arms] == [0, 1, 0, 1]
    assert {scenario.baseline(arm) for arm in scenario.arms} == {scenario.arms[0]}
    own_level = scenario.set({"sweep.baseline": {"sterilisation.after_children": "off"}})
    assert own_level.baseline(scenario.arms[3]) == scenario.arms[2]
    assert scenario.set({"sweep": "off"}).sweep is None


def test_an_arm_names_its_own_baseline_at_its_own_point_of_a_sweep(tmp_path):
    more = f'{TWO_ARMS}[arms.both]\nbaseline = "limit"\nspacing.until_age = 3\n'
    assert load(tmp_path, more).baseline("both") == "limit"
    scenario = load(tmp_path, more, {"sweep.fertility.from.2010.tfr": [2, 3]})
    assert scenario.baseline("both,tfr=3") == "limit,tfr=3"
    assert scenario.baseline("limit,tfr=3") == "control,tfr=2"
    assert scenario.sweep.loc["both,tfr=3"].tolist() == [3, "both"]


def test_a_swept_key_is_not_also_set_elsewhere(tmp_path):
    assert "undo the sweep" in refusal(
        tmp_path, f"{TWO_ARMS}[sweep]\nsterilisation.after_children = [1, 3]"
    )
    assert "undone by the sweep" in refusal(
        tmp_path, "[sweep]\nmortality.level = [1, 3]", {"mortality.e0": 50}
    )
