"""Groups, and rates by marital status or within the year, against the rates that were given."""

import numpy as np
import pytest
import worlds
from worlds import SHAPE, WEDDINGS, assert_count_matches, assert_share_matches, summed

import kinsim
from kinsim import AgeSchedule, ByGroup, ByStatus, InputError, LifeTable
from kinsim.demography.phases import Phased

GROUPS = {"high": 1, "low": 3}


def flat(rate):
    return LifeTable.from_hazard(AgeSchedule([0], [rate]))


def world(*behaviours, size=6000, years=20, mortality=None, groups=GROUPS, **places):
    ages = AgeSchedule.from_counts({"0-39": 1})
    people = kinsim.AgeSexTable(size, female=ages, male=ages, groups=groups, **places)
    deaths = kinsim.Mortality(**(mortality or {"level": 20}))
    return kinsim.FamilyModel(people, [deaths, *behaviours], start=2000, end=2000 + years, seed=3)


def years_married(model, spouses):
    """Each marriage's spouse of one sex, and its first and last date."""
    couples = model.couples
    return getattr(couples, spouses), couples.start, np.fmin(couples.end, model.end)


def test_groups_cross_with_regions_and_each_pair_has_its_own_death_rate():
    rates = {"hill": ByGroup({"high": flat(0.01), "low": flat(0.04)}), "plain": flat(0.02)}
    groups = {"high": {"hill": 1, "plain": 3}, "low": 1}
    model = world(mortality={"rates": rates}, groups=groups, regions={"hill": 1, "plain": 1}).run()
    people = model.people.to_frame()
    assert_share_matches(people.query("region == 'hill'")["group"] == "high", 0.5)
    assert_share_matches(people.query("region == 'plain'")["group"] == "high", 0.75)
    for (region, group), own in people.groupby(["region", "group"]):
        rate = {"high": 0.01, "low": 0.04}[group] if region == "hill" else 0.02
        assert_count_matches(own["died"].count(), rate * (own["died"].fillna(2020) - 2000).sum())


def test_people_take_the_rates_of_a_new_group_from_the_day_they_join_it():
    deaths = {"rates": ByGroup({"high": flat(1e-9), "low": flat(0.5)})}
    falling = kinsim.Transition(origin="high", destination="low", rates=0.1)
    model = world(falling, mortality=deaths, groups={"high": 1, "low": 0}, years=5).run()
    changes, everyone = model.register.transitions, np.arange(6000)
    assert_share_matches(model.people["group"] == 0, np.exp(-0.5))
    assert_share_matches(model.register.group_at(everyone, 2002) == 0, np.exp(-0.2))
    exposed = worlds.last_seen(model, changes.person) - changes.time
    assert_count_matches(np.isfinite(model.people.died).sum(), 0.5 * exposed.sum())
    assert model.person(int(changes.person[0])).group == "low"
    story = str(kinsim.measures.life_story(model, int(changes.person[0])))
    assert "left the group high for low" in story


@pytest.mark.parametrize(
    ("rule", "sons", "daughters"),
    [
        ("mother", "mother", "mother"),
        ("father", "father", "father"),
        ("same-sex-parent", "father", "mother"),
        ("opposite-sex-parent", "mother", "father"),
    ],
)
def test_a_child_takes_its_group_by_the_rule(rule, sons, daughters):
    births = kinsim.Fertility(rates=SHAPE), kinsim.MarriageAtChildbirth(endogamy=-1)
    # Whatever its place in the list, the child's risks are those of its own group.
    model = world(*births, kinsim.ChildGroup(of=rule), size=500, years=8).run()
    people, group = model.people, model.people["group"]
    children = np.flatnonzero(people.father >= 0)
    assert (group[people.mother[children]] != group[people.father[children]]).all()
    parents = np.where(people.female, people[daughters], people[sons])[children]
    assert len(children) > 30
    assert (group[children] == group[parents]).all()


def test_a_newborn_has_the_risks_of_its_own_group_and_not_its_mothers():
    deaths = {"rates": ByGroup({"high": flat(1e-9), "low": flat(500)})}
    behaviours = kinsim.Fertility(rates=SHAPE), kinsim.ChildGroup(always="low")
    model = world(*behaviours, mortality=deaths, groups={"high": 1, "low": 0}, size=300).run()
    children = np.flatnonzero((model.people.mother >= 0) & (model.people.born < 2019))
    assert len(children) > 100
    assert (model.people.died - model.people.born)[children].max() < 0.05


@pytest.mark.parametrize(("endogamy", "within"), [(0, 0.5), (0.75, 0.8), (-0.5, 1 / 3), (1, 1)])
def test_endogamy_sets_the_odds_of_marrying_within_the_group(endogamy, within):
    market = kinsim.MarriageMarket(rates=AgeSchedule([20, 30], [0.1, 0]), endogamy=endogamy)
    model = world(market, groups={"a": 1, "b": 1}, size=40_000, years=2).run()
    same = model.people["group"][model.couples.wife] == model.people["group"][model.couples.husband]
    assert same.all() if within == 1 else assert_share_matches(same, within) is None


def test_the_married_die_at_their_own_rate_from_the_wedding_day():
    deaths = {"rates": flat(0.01), "scale": ByStatus({"married": 20, "others": 1})}
    model = world(kinsim.MarriageMarket(rates=WEDDINGS), mortality=deaths, groups={}).run()
    men, first, last = years_married(model, "husband")
    as_husbands = np.count_nonzero(model.people.died[men] == model.couples.end)
    assert_count_matches(as_husbands, 0.2 * (last - first).sum())
    everyone = np.flatnonzero(~model.people.female)
    unmarried = (worlds.last_seen(model, everyone) - 2000).sum() - (last - first).sum()
    deaths = np.isfinite(model.people.died[everyone]).sum()
    assert_count_matches(deaths - as_husbands, 0.01 * unmarried)


def test_birth_rates_by_marital_status_are_realised_for_brides_too():
    wives, others = SHAPE.scaled(3), SHAPE.scaled(0.3)
    births = kinsim.Fertility(rates=ByStatus({"married": wives, "others": others}))
    # Short marriages, so that most years of marriage are the first.
    parting = kinsim.MarriageMarket(rates=WEDDINGS), kinsim.Divorce(rates=1.0)
    model = world(births, *parting, groups={}, size=12_000).run()
    people, (women, first, last) = model.people, years_married(model, "wife")
    assert_count_matches((people.father >= 0).sum(), summed(wives, people.born[women], first, last))
    girls = np.flatnonzero(people.female)
    lives = people.born[girls], people.entered[girls], worlds.last_seen(model, girls)
    single = summed(others, *lives) - summed(others, people.born[women], first, last)
    assert_count_matches(((people.mother >= 0) & (people.father < 0)).sum(), single)


def test_rates_can_change_within_a_year():
    calm, crisis = AgeSchedule([0], [0.01]), AgeSchedule([0, 20], [3.0, 0.6])
    year = LifeTable.from_hazard(Phased({0: calm, 3: crisis, 5: calm}))
    deaths = {"rates": kinsim.ByYear({2000: flat(0.01), 2001: year, 2003: flat(0.01)})}
    model = world(mortality=deaths, groups={}, size=20_000, years=4).run()
    people = model.people
    for first, last, rates in [
        (2000, 2001.25, calm),
        (2001.25, 2001 + 5 / 12, crisis),
        (2001 + 5 / 12, 2002.25, calm),
        (2002.25, 2002 + 5 / 12, crisis),
        (2002 + 5 / 12, 2004, calm),
    ]:
        deaths = np.count_nonzero((people.died >= first) & (people.died < last))
        assert_count_matches(deaths, summed(rates, people.born, first, np.fmin(people.died, last)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: world(kinsim.Divorce(rates=ByGroup({"high": 1}))), "not for 'low'"),
        (lambda: world(kinsim.ChildGroup(always="hihg")), "Did you mean 'high'"),
        (lambda: world(kinsim.MarriageAtChildbirth(endogamy=1), groups={}), "with groups"),
        (lambda: kinsim.Divorce(rates=ByStatus({"others": 1})), "cannot differ by marital"),
        (lambda: ByStatus({"married": 1}), "lacks 'never-married'"),
        (lambda: world(groups={"a > b": 1}), "group's name"),
    ],
)
def test_what_cannot_be_meant_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
