from collections import Counter

import numpy as np
import pytest

from kinsim import InputError
from kinsim.measures import families, survived_by, surviving_children

F, M, _ = "female", "male", None


def figure(frame, kind="child", group="all"):
    row = frame.set_index(["measure", "group"]).loc[f"survived_by_{kind}", group]
    return (None if np.isnan(row["value"]) else row["value"]), row["n"]


@pytest.mark.parametrize(
    ("parents", "sons", "daughters"),
    [("first", 1, 1), ("father", 1, 1), ("mother", 0, 1), ("last", 0, 1), ("both", 0, 1)],
)
def test_a_son_who_dies_between_his_parents_survives_only_the_first(
    recorded, parents, sons, daughters
):
    people = [
        (0, F, 1960, 2030, _, _),
        (1, M, 1958, 2010, _, _),
        (2, M, 1985, 2020, 0, 1),
        (3, F, 1987, _, 0, 1),
        (4, M, 1989, 1990, 0, 1),
    ]
    model = recorded(people, [(0, 1, 1980, _, _)])
    assert figure(survived_by(model, parents=parents), "son") == (sons, 1)
    assert figure(survived_by(model, parents=parents), "both_sexes") == (sons, 1)
    table = surviving_children(model, parents=parents)
    assert table.to_numpy().tolist() == [["all", sons, daughters, 1, 1.0]]


@pytest.mark.parametrize("died", [1995, 2000])
def test_a_death_that_came_with_the_list_is_not_the_runs(recorded, died):
    model = recorded([(0, F, 1960, 2030, _, _), (1, M, 1958, died, _, _)], [(0, 1, 1980, _, _)])
    assert figure(survived_by(model)) == (None, 0)
    assert figure(survived_by(model, parents="last")) == (0, 1)


def test_deaths_after_the_end_count_only_in_the_followed_groups(recorded):
    people = [(0, F, 1990, 2070, _, _), (1, M, 1990, 2060, _, _), (2, F, 2020, _, 0, 1)]
    table = survived_by(recorded(people, [(0, 1, 2015, _, _)], now=2071))
    assert figure(table) == figure(table, group="entrants") == (None, 0)
    assert figure(table, group="all_followed") == figure(table, group="entrants_followed") == (1, 1)


def test_a_wedding_dated_at_the_start_makes_no_entrants(recorded):
    model = recorded([(0, F, 1960, _, _, _), (1, M, 1958, 2010, _, _)], [(0, 1, 2000, _, _)])
    assert figure(survived_by(model)) == (0, 1)
    assert figure(survived_by(model), group="entrants") == (None, 0)


def test_divorced_couples_and_stepchildren_count_only_on_request(recorded):
    people = [
        (0, F, 1970, 2030, _, _),
        (1, M, 1970, _, _, _),
        (2, M, 1970, _, _, _),
        (3, M, 1995, _, 0, 1),
    ]
    model = recorded(people, [(0, 1, 1992, 2005, "divorce"), (0, 2, 2010, _, _)])
    assert figure(survived_by(model)) == (0, 1)
    assert figure(survived_by(model, stepchildren=True)) == (1, 1)
    assert figure(survived_by(model, divorced=True)) == (0.5, 2)


@pytest.mark.parametrize("parents", ["first", "father", "mother", "last"])
@pytest.mark.parametrize("stepchildren", [False, True])
def test_the_distribution_is_that_of_a_count_couple_by_couple(
    eventful, parents, stepchildren, monkeypatch
):
    monkeypatch.setattr(families, "BATCH", 97)
    people, expected = eventful.people, Counter()
    for couple in eventful.couples.to_frame().query("end_reason == 'death'").itertuples():
        his, hers = people.died[couple.husband], people.died[couple.wife]
        moment = {"first": min(his, hers), "last": max(his, hers), "father": his, "mother": hers}
        of_each = people.mother == couple.wife, people.father == couple.husband
        theirs = np.any(of_each, axis=0) if stepchildren else np.all(of_each, axis=0)
        alive = theirs & (people.born <= moment[parents]) & ~(people.died <= moment[parents])
        children = (alive & ~people.female).sum(), (alive & people.female).sum()
        expected["all_followed", *children] += 1
        expected["all", *children] += moment[parents] < 1990
    table = surviving_children(eventful, parents=parents, stepchildren=stepchildren)
    table = table[table["group"].str.startswith("all")]
    assert table.set_index(["group", "sons", "daughters"])["couples"].to_dict() == +expected
    with_son = table.query("group == 'all' and sons > 0")["share"].sum()
    shares = survived_by(eventful, parents=parents, stepchildren=stepchildren)
    assert figure(shares, "son")[0] == pytest.approx(with_son)


def test_regions_and_earlier_dates_hold_parts_of_the_whole(eventful):
    whole = figure(survived_by(eventful))[1]
    assert sum(figure(survived_by(eventful, region=r))[1] for r in eventful.regions) == whole
    ended = eventful.couples.to_frame().query("end_reason == 'death' and end < 1950.5")
    assert 0 < figure(survived_by(eventful, until=1950.5))[1] == len(ended) < whole


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parents": "dad"}, "'father'"),
        ({"until": 1800}, "from 1900"),
        ({"region": "hill"}, "Did you mean 'hills'"),
    ],
)
def test_a_bad_option_is_refused_with_the_choices(eventful, options, message):
    with pytest.raises(InputError, match=message):
        survived_by(eventful, **options)
