import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, ByYear, Causes, InputError, LifeTable, MortalityChange

TABLES = worlds.west(14)
CANCER = AgeSchedule.from_groups({"0-39": 0.05, "40+": 0.3})
CAUSES = Causes({"cancer": CANCER, "injury": {"female": 0.05, "male": 0.2}})


def lives(*more, causes=CAUSES, tables=TABLES, size=20_000, regions=None):
    """A cohort born in 2000, to its last death."""
    behaviours = [kinsim.Mortality(**tables, causes=causes), *more]
    cohort = kinsim.Cohort(size, regions=regions or {})
    people = kinsim.FamilyModel(cohort, behaviours, start=2000, end=2150, seed=1).run().people
    return people.to_frame().eval("age = died - born")


@pytest.fixture(scope="module")
def baseline():
    return lives()


def assert_e0(people, tables):
    for sex, ages in people.groupby("sex")["age"]:
        assert ages.notna().all()
        assert ages.mean() == pytest.approx(tables[sex].e0, abs=4 * ages.sem())


def test_naming_causes_changes_nobodys_life(baseline):
    pd.testing.assert_frame_equal(baseline.drop(columns="cause"), lives(causes=None))


def test_deaths_have_the_shares_of_their_age_and_sex(baseline):
    for chosen, cause, share in [
        ("age < 40", "cancer", 0.05),
        ("age >= 40", "cancer", 0.3),
        ("sex == 'female'", "injury", 0.05),
        ("sex == 'male'", "injury", 0.2),
        ("sex == 'male' and age >= 40", "other", 0.5),
    ]:
        worlds.assert_share_matches(baseline.query(chosen)["cause"] == cause, share)


def test_shares_follow_the_year_and_the_region():
    north = ByYear({2000: Causes({"flu": 0.5}), 2060: Causes({"heart": ByYear({0: 0.2, 2075: 1})})})
    people = lives(causes={"north": north, "south": None}, regions={"north": 3, "south": 1})
    assert (people.query("region == 'south'")["cause"] == "other").all()
    people = people.query("region == 'north'")
    worlds.assert_share_matches(people.query("died < 2060")["cause"] == "flu", 0.5)
    worlds.assert_share_matches(people.query("2060 <= died < 2075")["cause"] == "heart", 0.2)
    assert (people.query("died >= 2075")["cause"] == "heart").all()


def test_the_cause_deleted_table_has_the_hazard_that_is_left():
    constant = LifeTable.from_hazard(AgeSchedule([0], [0.02]))
    deleted = Causes({"cancer": AgeSchedule([50], [0.5])}).scaled(
        constant, {"cancer": 0}, sex="male"
    )
    assert deleted.e0 == pytest.approx((1 - np.exp(-1)) / 0.02 + np.exp(-1) / 0.01)


@pytest.mark.parametrize("factor", [0, 0.5, 3])
def test_with_a_cause_scaled_e0_is_its_life_tables_and_no_other_death_moves(baseline, factor):
    arm = lives(MortalityChange(cause="cancer", factor=factor))
    assert_e0(arm, {sex: CAUSES.scaled(TABLES[sex], {"cancer": factor}, sex=sex) for sex in TABLES})
    moved = arm["died"] != baseline["died"]
    assert (arm["cause"] == baseline["cause"])[~moved].all()
    assert ((arm["died"] > baseline["died"]) == (factor < 1))[moved].all()
    assert ((baseline if factor < 1 else arm)["cause"][moved] == "cancer").all()
    if factor == 0:
        assert "cancer" not in set(arm["cause"])


def test_a_change_names_just_the_deaths_that_it_adds(baseline):
    war = {"factor": 20, "start": 2020, "end": 2025, "sex": "male", "ages": "18-40"}
    arm = lives(MortalityChange(**war, adds_cause="war"))
    fallen = arm["cause"] == "war"
    pd.testing.assert_frame_equal(arm[~fallen], baseline[~fallen])
    then = (arm["sex"] == "male") & arm["died"].between(2020, 2025)
    assert not fallen[~then].any()
    worlds.assert_share_matches(fallen[then], 19 / 20)
    soldiers = then | ((arm["sex"] == "male") & (arm["died"] > 2025))
    hazard = np.diff(TABLES["male"].hazard.cumulative([20, 25]))[0]
    worlds.assert_share_matches(then[soldiers], 1 - np.exp(-20 * hazard))

    peace = lives(MortalityChange(cause="war", factor=0), MortalityChange(**war, adds_cause="war"))
    pd.testing.assert_frame_equal(peace, baseline)


def test_a_change_to_all_causes_multiplies_the_added_deaths_too():
    arm = lives(MortalityChange(factor=2, adds_cause="plague"), MortalityChange(factor=1.5))
    assert_e0(arm, {sex: table.scaled(3) for sex, table in TABLES.items()})
    worlds.assert_share_matches(arm["cause"] == "plague", 0.5)


def test_a_hazard_that_a_behaviour_adds_to_death_is_added_once():
    class Smog(kinsim.Behaviour):
        def adjust_rates(self, event, rates, group):
            return AgeSchedule(rates.ages, rates.values + 0.01)

    arm = lives(Smog(), MortalityChange(factor=2, adds_cause="flu", start=2140), size=500)
    assert np.array_equal(arm["died"], lives(Smog(), size=500)["died"])


def test_a_behaviour_can_end_lives_by_a_cause_of_its_own_which_hooks_see():
    class Childbirth(kinsim.Behaviour):
        causes_of_death = ("childbirth",)

        def setup(self):
            self.seen = []

        def on_birth(self, child):
            if child.mother.chance("dies", 0.2, counter=child.mother.parity):
                child.mother.die("childbirth")

        def on_death(self, person):
            self.seen.append(person.cause)

    behaviour = Childbirth()
    model = worlds.stable(behaviour, years=20).run()
    causes = model.people.to_frame()["cause"]
    assert set(behaviour.seen) == {"childbirth", "other"}
    assert sorted(behaviour.seen) == sorted(causes.dropna())
    living = model.person(model.people.living(model.now)[0])
    assert living.cause is None
    with pytest.raises(InputError, match="Did you mean 'childbirth'"):
        living.die("childbrith")
    with pytest.raises(InputError, match="not among the causes that the death rates"):
        worlds.stable(Childbirth(), MortalityChange(cause="childbirth", factor=0))


def test_the_strict_order_gives_the_same_deaths_and_causes():
    def run(order):
        behaviours = [
            kinsim.Mortality(**TABLES, causes=CAUSES),
            kinsim.Fertility(rates=worlds.SHAPE),
            kinsim.MarriageAtChildbirth(),
            MortalityChange(cause="other", factor=0.2),
            MortalityChange(adds_cause="war", factor=5, start=2010),
        ]
        people = kinsim.Stable(200, **TABLES, fertility=worlds.SHAPE)
        return kinsim.FamilyModel(people, behaviours, start=2000, end=2030, seed=1, order=order)

    strict, batched = run("strict").run(), run("batched").run()
    worlds.assert_same_lives(strict, batched)
    assert set(strict.people.to_frame()["cause"].dropna()) == set(batched.people.causes)


def test_a_model_with_no_causes_has_no_such_column():
    model = worlds.stable(years=1).run()
    assert model.people.causes == ()
    assert "cause" not in model.people.to_frame()
    assert model.person(0).cause is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Causes({"cancer": 25}), "from 0 to 1"),
        (lambda: Causes({"a": CANCER, "b": ByYear({0: 0, 1990: 0.8})}), "age 40 in 1990 add up"),
        (lambda: Causes({"other": 0.1}), "cannot be called"),
        (lambda: Causes({"cancer": {"0-39": 0.1}}), "from_groups"),
        (lambda: kinsim.Mortality(**TABLES, causes={"cancer": 0.1}), "Causes"),
        (lambda: MortalityChange(factor=0.5, adds_cause="war"), "adds no deaths"),
        (lambda: MortalityChange(factor=2, adds_cause="war", cause="flu"), "not both"),
        (lambda: lives(MortalityChange(factor=0, cause="cancre")), "Did you mean 'cancer'"),
        (lambda: lives(MortalityChange(factor=2, cause="war"), causes=None), "use adds_cause"),
    ],
)
def test_causes_that_make_no_sense_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_removing_every_cause_is_refused():
    with pytest.raises(kinsim.KinsimError, match="nobody would ever die"):
        lives(MortalityChange(factor=0, cause="age"), causes=Causes({"age": 1}), size=10)
