import numpy as np
import pytest
import worlds

import kinsim
from kinsim.measures import families, policy_outcomes

F, M, _ = "female", "male", None
PARENTS = [(0, F, 1980, _, _, _), (1, M, 1980, 2040, _, _)]
WEDDING = [(0, 1, 2001, _, _)]


def outcomes(model, group="all"):
    return policy_outcomes(model).query("group == @group").set_index("measure")


def happen(model, *events):
    for kind, person, time in events:
        model.events.record_one(kind, person, time)
    return model


@pytest.mark.parametrize(
    ("children", "lost_every_child", "lost_every_son"),
    [
        ([(M, 2002, 2020), (F, 2004, _)], 0, 1),
        ([(M, 2002, 2020), (F, 2004, 2030)], 1, 1),
        ([(M, 2002, 2045), (F, 2004, 2030)], 0, 0),  # he outlives his father
        ([(F, 2002, 2020), (F, 2004, 2030)], 1, np.nan),
        ([(M, 2002, 2003), (F, 2004, _)], 0, np.nan),  # he died before the operation
        ([(M, 2002, 2010), (M, 2008, _)], 0, 0),  # born after a reversal, in time
        ([(M, 2002, 2007), (M, 2008, _)], 1, 1),  # and too late
    ],
)
def test_losses_are_counted_among_couples_who_had_a_child_to_lose(
    recorded, children, lost_every_child, lost_every_son
):
    people = [*PARENTS, *((2 + n, *child, 0, 1) for n, child in enumerate(children))]
    value = outcomes(happen(recorded(people, WEDDING), ("sterilised", 0, 2005)))["value"]
    np.testing.assert_equal(value["sterilised_lost_every_child"], lost_every_child)
    np.testing.assert_equal(value["sterilised_lost_every_son"], lost_every_son)


@pytest.mark.parametrize(
    ("events", "sterilised"),
    [
        ([("sterilised", 1, 2010)], 1),
        ([("sterilised", 0, 1999)], 1),
        ([("sterilised", 0, 2045)], 0),  # as a widow
        ([("sterilised", 0, 1998), ("reversed", 0, 1999)], 0),
        ([("sterilised", 0, 2010), ("reversed", 0, 2012)], 1),
        ([("sterilised", 0, 1998), ("reversed", 0, 1999), ("sterilised", 0, 2010)], 1),
    ],
)
def test_a_couple_is_sterilised_if_a_spouse_is_while_they_are_married(recorded, events, sterilised):
    model = happen(recorded(PARENTS, WEDDING), *events)
    assert outcomes(model)["value"]["couples_sterilised"] == sterilised


def test_couples_sterilised_before_the_run_are_sterilised_but_are_not_its_operations():
    model = worlds.couples(kinsim.AlreadySterilised(shares=[0, 0.5]), years=3, entry=0).run()
    value = outcomes(model)["value"]
    assert value["sterilisations"] == 0
    assert value["couples_sterilised"] == (model.people.sterilised == 2000).sum() / 400 > 0.2


def test_a_follow_up_adds_only_the_sterilisations_of_those_it_follows(recorded):
    model = recorded([*PARENTS, (2, F, 2020, _, 0, 1)], WEDDING, end=2025, now=2060)
    happen(model, ("sterilised", 0, 2026), ("sterilised", 2, 2055))
    assert outcomes(model)["value"]["sterilisations"] == 0
    assert outcomes(model, "all_followed")["value"]["sterilisations"] == 1


def test_births_in_the_simulated_past_are_not_the_runs():
    model = worlds.couples(years=5).run()
    value, born = outcomes(model)["value"], worlds.births(model)["born"]
    assert value["births"] == (born >= 2000).sum() < len(born)
    assert value["births_per_couple"] * value["couples"] == pytest.approx(value["births"])


@pytest.mark.parametrize(("group", "until"), [("all", 1990), ("all_followed", np.inf)])
def test_outcomes_are_those_of_a_count_couple_by_couple(eventful, group, until, monkeypatch):
    monkeypatch.setattr(families, "BATCH", 97)
    people, events = eventful.people, eventful.events.to_frame()
    events = events[events["kind"].isin(["sterilised", "reversed"]) & (events["time"] < until)]
    by_person = {person: list(own.itertuples()) for person, own in events.groupby("person")}
    sterilised, lost = [], []
    for couple in eventful.couples.to_frame().itertuples():
        dates = []
        for spouse in couple.wife, couple.husband:
            own = by_person.get(spouse, [])
            before = [event.kind for event in own if event.time <= couple.start]
            dates += [couple.start] * (before[-1:] == ["sterilised"])
            dates += [e.time for e in own if couple.start < e.time < couple.end]
        sterilised.append(bool(dates))
        sons = (people.mother == couple.wife) & (people.father == couple.husband) & ~people.female
        sons = np.flatnonzero(sons)
        if dates and people.alive(sons, min(dates)).any():
            deaths = [t for t in people.died[sons] if min(dates) < t < min(couple.end, until)]
            lost.append(any(not people.alive(sons, death).any() for death in deaths))
    table = outcomes(eventful, group)
    assert sum(lost) > 5
    assert tuple(table.loc["sterilised_lost_every_son", ["value", "n"]]) == (
        np.mean(lost),
        len(lost),
    )
    value, kinds = table["value"], events["kind"].value_counts()
    assert value["couples_sterilised"] == np.mean(sterilised)
    assert (value["sterilisations"], value["reversals"]) == (kinds["sterilised"], kinds["reversed"])
    assert value["births"] == (worlds.births(eventful)["born"] < until).sum()
    assert value["births_per_couple"] == value["births"] / len(eventful.couples)


def test_the_population_is_its_founders_and_births_less_deaths(eventful):
    value = outcomes(eventful)["value"]
    assert value["population"] == 400 + value["births"] - value["deaths"]
    assert value["marriages_missed"] == len(eventful.events.of_kind("found_no_husband")[0]) > 0
