import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule

WOMEN = AgeSchedule.from_groups({"0-14": 0.02, "15-39": 0.08})
MEN = AgeSchedule.from_groups({"0-14": 0.02, "15+": 0.03})
TABLES = {"village": worlds.west(5), "city": worlds.west(18)}


@pytest.fixture(scope="module")
def model():
    regions = {"village": 3, "city": 1}
    behaviours = [
        kinsim.Mortality(
            **{sex: {name: TABLES[name][sex] for name in regions} for sex in ("female", "male")}
        ),
        kinsim.Fertility(rates=worlds.SHAPE, tfr={"village": 6, "city": 2}),
        kinsim.Migration(origin="village", destination="city", female=WOMEN, male=MEN),
        kinsim.MarriageAtChildbirth(),
        kinsim.Sterilisation(after_children=3, region="city", start=1908),
    ]
    population = kinsim.Stable(40_000, **worlds.west(), fertility=worlds.SHAPE, regions=regions)
    return kinsim.FamilyModel(population, behaviours, start=1900, end=1912, seed=1).run()


def reached_city(model):
    people, moves = model.people, model.register.moves
    times = np.where(people.region == 1, people.entered, np.inf)
    times[moves.person] = moves.time
    return times


def test_adults_move_at_their_rates_by_age_and_sex(model):
    people, moves = model.people, model.register.moves
    for female, rates in (True, WOMEN), (False, MEN):
        own = np.flatnonzero(people.female == female)
        begin = np.maximum(people.entered[own], people.born[own] + 15)
        end = np.minimum(reached_city(model)[own], worlds.last_seen(model, own))
        moved = (people.female[moves.person] == female) & (
            people.age(moves.person, moves.time) > 15
        )
        worlds.assert_count_matches(moved.sum(), worlds.summed(rates, people.born[own], begin, end))


def test_young_children_live_where_their_mothers_do(model):
    people = model.people
    children = people.living(1912)
    children = children[people.alive(people.mother[children], 1912)]
    assert (people.region[children] == people.region[people.mother[children]]).all()
    assert np.isin(children, model.register.moves.person).sum() > 1000


def test_migrants_take_on_the_death_rates_of_their_new_region(model):
    people, moves = model.people, model.register.moves
    expected = 0
    for sex, table in TABLES["city"].items():
        own = people.female[moves.person] == (sex == "female")
        migrants = moves.person[own]
        expected += worlds.summed(
            table.hazard, people.born[migrants], moves.time[own], worlds.last_seen(model, migrants)
        )
    worlds.assert_count_matches((~np.isnan(people.died[moves.person])).sum(), expected)


def test_husbands_are_found_in_the_brides_region(model):
    couples = model.couples
    hers, his = (
        model.register.region_at(s, couples.start) for s in (couples.wife, couples.husband)
    )
    assert np.array_equal(hers, his)


def test_a_policy_keeps_to_its_region_and_years(model):
    women, times = model.events.of_kind("sterilised")
    assert times.min() == 1908
    assert (reached_city(model)[women] <= times).all()
    assert (reached_city(model)[women] == times).any()


def test_rates_must_be_given_for_every_region():
    with pytest.raises(kinsim.InputError, match="tfr is given by region, but not for 'b'"):
        worlds.stable(regions={"a": 1, "b": 1}, fertility={"tfr": {"a": 2}})


def test_closing_one_flow_leaves_the_moves_along_another_as_they_were():
    def movers_from_c(*origins):
        flows = [
            kinsim.Migration(origin=o, destination="b", female=WOMEN, male=MEN) for o in origins
        ]
        run = worlds.stable(*flows, regions={"a": 1, "b": 1, "c": 1}, years=10).run()
        return sorted(run.register.moves.to_frame().query("origin == 'c'")["time"])

    assert movers_from_c("a", "c") == movers_from_c("c") != []
