import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule


def start_from(population, *behaviours, years=0):
    everything = [kinsim.Mortality(**worlds.west()), *behaviours]
    return kinsim.FamilyModel(population, everything, start=2000, end=2000 + years, seed=1)


def test_a_stable_population_keeps_its_shape():
    model = worlds.stable(size=30_000, years=30).run()
    young = [model.people.age(model.people.living(at), at) < 15 for at in (1900, 1930)]
    share = young[0].mean()
    # Births come in sibships, which at most doubles the variance of the later share.
    assert abs(young[1].mean() - share) < 4 * np.sqrt(3 * share * (1 - share) / 30_000)


def test_an_age_sex_table_gives_its_shares():
    female, male = (
        AgeSchedule.from_counts({"0-9": 10, "10-49": 50}),
        AgeSchedule.from_counts({"20-24": 40}),
    )
    people = start_from(kinsim.AgeSexTable(20_000, female=female, male=male)).people
    worlds.assert_share_matches(people.female, 0.6)
    worlds.assert_share_matches(people.born[people.female] > 1990, 1 / 6)
    assert ((people.born[~people.female] > 1975) & (people.born[~people.female] < 1980)).all()


def test_married_women_start_alive_with_a_past_in_which_children_died():
    model = worlds.couples(size=1000)
    people, couples = model.people.to_frame(), model.couples.to_frame()
    assert (model.year, model.steps, len(couples)) == (2000, 0, 1000)
    assert couples["end"].isna().all()
    assert (couples["start"] - model.people.born[couples["wife"]]).between(15, 30).all()
    children = worlds.births(model)
    assert (children["born"] > couples.set_index("wife")["start"][children["mother"]].values).all()
    assert people["died"].max() < 2000
    assert children["died"].notna().any()


@pytest.fixture
def listed():
    nan = np.nan
    people = pd.DataFrame(
        [
            ("c2", "male", 1999.75, nan, "m", "f2"),
            ("c1", "female", 1990, nan, "m", "f1"),
            ("m", "female", 1970, nan, None, None),
            ("f1", "male", 1965, 1992, None, None),
            ("f2", "male", 1968, nan, None, None),
        ],
        columns=["id", "sex", "born", "died", "mother", "father"],
    ).set_index("id")
    return people, pd.DataFrame({"wife": "m", "husband": ["f2", "f1"], "start": [1995, 1989]})


def test_listed_people_keep_their_order_links_and_marriages(listed):
    model = start_from(kinsim.ListedPeople(*listed))
    mother = model.person(2)
    assert model.people.to_frame()["listed_id"].tolist() == ["c2", "c1", "m", "f1", "f2"]
    assert [child.listed_id for child in mother.children] == ["c1", "c2"]
    assert [(c.husband.listed_id, c.end) for c in mother.marriages] == [("f1", 1992), ("f2", None)]
    assert [child.id for child in mother.family.children] == [0]


def test_a_listed_mother_rests_after_her_last_birth(listed):
    eager = kinsim.Fertility(by_parity=(AgeSchedule.from_groups({"15-49": 100}),), min_interval=2)
    model = start_from(kinsim.ListedPeople(*listed), eager, years=3).run()
    assert model.person(2).all_children[2].born == pytest.approx(2001.75, abs=0.1)


@pytest.mark.parametrize(
    ("id", "column", "value", "message"),
    [
        ("c1", "mother", "f1", "mother of the wrong sex: c1"),
        ("c1", "father", "ghost", "not listed: ghost"),
        ("m", "mother", "c1", "their own descendant: m"),
        ("m", "died", 1996, "after their mother's death: c2"),
        ("f1", "died", np.nan, "two marriages at once: m"),
        ("f1", "died", 1960, "died before they were born: f1"),
        ("c2", "born", 2003, "after the start, 2000: c2"),
        ("c2", "born", np.nan, "no date of birth: c2"),
        ("f2", "sex", "female", "women listed as husbands: f2"),
    ],
)
def test_impossible_links_are_refused_by_id(listed, id, column, value, message):
    people, couples = listed
    people.loc[id, column] = value
    with pytest.raises(kinsim.InputError, match=message):
        start_from(kinsim.ListedPeople(people, couples))


def test_a_runs_own_tables_can_start_another_run():
    first = worlds.stable(
        kinsim.MarriageAtChildbirth(), kinsim.Divorce(rates=AgeSchedule([0], [0.05])), years=100
    ).run()
    second = start_from(kinsim.ListedPeople(first.people.to_frame(), first.couples.to_frame()))
    pd.testing.assert_frame_equal(
        second.people.to_frame().drop(columns="listed_id"), first.people.to_frame()
    )
    assert np.array_equal(second.people.spouse, first.people.spouse)
