"""Births that behaviours decide, and twins."""

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, Behaviour

BOYS = 1.05 / 2.05


def deciding(decide):
    return type("Decider", (Behaviour,), {"decide_births": decide})()


def born_under(*behaviours, size=4000, years=15, **fertility):
    return worlds.births(
        worlds.stable(*behaviours, size=size, years=years, fertility=fertility).run()
    )


def test_a_prevented_birth_leaves_no_child_and_the_others_keep_their_dates():
    def no_girls(self, births):
        births.prevent(births.female)

    all_born, boys = born_under(), born_under(deciding(no_girls))
    assert set(boys["sex"]) == {"male"}
    assert set(boys["born"]) < set(all_born["born"])
    # A woman whose girl was prevented is not stuck with that draw.
    worlds.assert_share_matches(all_born["born"].isin(boys["born"]), BOYS)


def test_the_counter_gives_each_due_birth_its_own_chance():
    def half(self, births):
        births.prevent(self.chance("stops", births.mothers, 0.5, births.counter))

    worlds.assert_share_matches(born_under()["born"].isin(born_under(deciding(half))["born"]), 0.5)


def test_a_sex_can_be_chosen():
    def girls_to_the_young(self, births):
        births.set_sex("female", self.people.age(births.mothers, births.times) < 25)

    model = worlds.stable(deciding(girls_to_the_young), size=4000, years=15).run()
    children = worlds.births(model)
    young = children["born"] - model.people.born[children["mother"]] < 25
    assert set(children["sex"][young]) == {"female"}
    worlds.assert_share_matches(children["sex"][~young] == "male", BOYS)


@pytest.mark.parametrize(("sex_ratio", "second_try"), [(None, BOYS), (4.0, 0.8)])
def test_redrawing_the_girls_twice_leaves_the_share_that_theory_gives(sex_ratio, second_try):
    def try_again(self, births):
        for _ in range(2):
            births.redraw_sex(births.female, sex_ratio=sex_ratio)

    girls = born_under(deciding(try_again), size=12_000)["sex"] == "female"
    worlds.assert_share_matches(girls, (1 - BOYS) * (1 - second_try) ** 2)


def test_a_later_behaviour_is_not_asked_about_a_prevented_birth():
    asked = []
    first = deciding(lambda self, births: births.prevent(births.female))
    children = born_under(first, deciding(lambda self, births: asked.extend(births.times)))
    assert sorted(asked) == sorted(children["born"])


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda self, births: births.prevent(births.mothers), "a true or false for each"),
        (lambda self, births: births.set_sex("boy"), "'female' or 'male'"),
        (lambda self, births: births.redraw_sex(sex_ratio=-1), "0 or more"),
        (lambda self, births: births.female, "call births.prevent"),
        (lambda self, births: births.female.fill(True), "read-only"),
    ],
)
def test_a_slip_in_deciding_is_an_error(decide, message):
    with pytest.raises(kinsim.BehaviourError, match=message):
        born_under(deciding(decide), size=300)


@pytest.mark.parametrize("action", ["sterilise", "kill", "sterilise the husband"])
def test_no_child_is_born_to_parents_stopped_in_before_births(action):
    class Stops(Behaviour):
        def before_births(self, mothers, times):
            people = self.couples.spouse(mothers, times) if "husband" in action else mothers
            getattr(self.model, action.split()[0])(people, times)

    assert not (worlds.births(worlds.couples(Stops()).run())["born"] >= 2000).any()


@pytest.mark.parametrize(("action", "reason"), [("die", "is dead"), ("sterilise", "is sterilised")])
def test_a_birth_to_a_dead_or_sterilised_woman_is_an_error_that_says_so(action, reason):
    model = worlds.couples()
    getattr(wife := model.couple(0).wife, action)()
    with pytest.raises(kinsim.InputError, match=f"Person {wife.id} cannot give birth.*{reason}"):
        model.give_birth([wife.id], model.now)


def test_a_second_call_delivers_a_twin_though_the_first_led_to_sterilisation():
    model = worlds.couples(kinsim.Sterilisation(after_children=1))
    wife = next(c.wife for c in model.agents_by_type[kinsim.Couple] if not c.wife.parity)
    for _ in range(2):
        model.give_birth([wife.id], model.now)
    assert (wife.parity, wife.sterilised) == (2, True)


@pytest.fixture(scope="module")
def with_twins():
    fertility = {"twins": 0.25, "min_interval": 1.5}
    weddings = kinsim.MarriageAtChildbirth()
    return worlds.stable(weddings, size=30_000, years=12, fertility=fertility).run()


def test_the_rates_count_children_and_the_share_counts_deliveries(with_twins):
    people, children = with_twins.people, worlds.births(with_twins)
    deliveries = children.groupby(["mother", "born"]).size()
    assert set(deliveries) == {1, 2}
    worlds.assert_share_matches(deliveries == 2, 0.25)
    women = np.flatnonzero(people.female)
    seen = people.entered[women], worlds.last_seen(with_twins, women)
    expected = worlds.summed(worlds.SHAPE, people.born[women], *seen)
    # Pairs raise the variance by (1 + 3 * 0.25) / (1 + 0.25).
    worlds.assert_count_matches(len(children), expected, errors=4 * np.sqrt(1.4))


def test_twins_are_siblings_with_one_father_and_their_own_keys_and_sexes(with_twins):
    children = worlds.births(with_twins)
    twins = children[children.duplicated(["mother", "born"], keep=False)]
    first, second = twins.iloc[::2], twins.iloc[1::2]
    assert len(set(with_twins.people.key)) == len(with_twins.people)
    assert first["father"].tolist() == second["father"].tolist()
    worlds.assert_share_matches(
        first["sex"].values == second["sex"].values, 1 - 2 * BOYS * (1 - BOYS)
    )
    for one, other in zip(first.index[:20], second.index[:20], strict=True):
        assert other in with_twins.kin.relatives(one, "siblings", status="all")


def test_twins_by_parity_give_the_tfr_asked_for():
    hazards = [AgeSchedule.from_groups({"20-39": rate}) for rate in (0.3, 0.3, 0.02)]
    fertility = kinsim.Fertility(by_parity=hazards, tfr=2.2, twins=0.4)
    model = worlds.cohort(fertility, size=12_000, years=40).run()
    founders = np.arange(12_000)
    women = founders[model.people.female[founders] & np.isnan(model.people.died[founders])]
    parity = model.people.parity[women]
    assert abs(parity.mean() - 2.2) < 4 * parity.std() / np.sqrt(len(parity))


def test_a_behaviour_can_deliver_twins_and_hooks_meet_each_mother_once_a_call():
    class Twins(Behaviour):
        seen = kinsim.Column(int)

        def decide_births(self, births):
            births.deliver_twins()

        def on_births(self, children, times):
            self.seen[self.people.mother[children]] += 1

    model = worlds.stable(Twins(), size=500, years=10).run()
    assert set(worlds.births(model).groupby(["mother", "born"]).size()) == {2}
    mothers = model.people.female
    assert (model.people["seen"][mothers] == model.people.parity[mothers]).all()


@pytest.mark.parametrize("suffix", ["ged", "csv"])
def test_twins_survive_an_export_and_being_read_back(tmp_path, suffix):
    model = worlds.stable(kinsim.MarriageAtChildbirth(), size=200, fertility={"twins": 0.5}).run()
    target = tmp_path / ("people.ged" if suffix == "ged" else "tables")
    kinsim.export_population(model, target, format="gedcom" if suffix == "ged" else "csv")
    listed = kinsim.read_people(target if suffix == "ged" else target / "people.csv", at=1940)
    again = kinsim.FamilyModel(
        kinsim.ListedPeople(*listed), start=1940, end=1940, require_mortality=False
    )
    sizes = [worlds.births(m).groupby(["mother", "born"]).size() for m in (model, again)]
    pd.testing.assert_series_equal(*(size.value_counts().sort_index() for size in sizes))
