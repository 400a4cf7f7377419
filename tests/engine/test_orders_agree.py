"""The batched order against the strict one, on random small worlds."""

import os
from dataclasses import replace
from unittest.mock import patch

import kin_plugins
import pytest
import worlds
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import kinsim
from kinsim import AgeGap, AgeSchedule, ByGroup, ByStatus

# KINSIM_WORLDS=2000 makes a long search, with fresh worlds each time.
WORLDS = int(os.environ.get("KINSIM_WORLDS", 0))
search = settings(
    max_examples=WORLDS or 20,
    derandomize=not WORLDS,
    deadline=None,
    database=None,
    print_blob=True,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("ignore:No hazard can reach", "error:.*came out of order")

YEARS_LIVED = 4000 if WORLDS else 1500
OFTEN = AgeSchedule([0], [0.15])
REGIONS = {"hill": 1, "plain": 2}
GROUPS = {"high": 1, "low": 2}
gaps = st.sampled_from([AgeGap(2, 3), AgeGap(5, 0), AgeGap(0, 12)])
searches = {
    "age_gap": gaps,
    "cousins": st.booleans(),
    "youngest_husband": st.sampled_from([15, 20]),
}
market = st.builds(
    kinsim.MarriageMarket,
    rates=st.sampled_from([worlds.WEDDINGS, worlds.WEDDINGS.scaled(8)]),
    at_childbirth=st.booleans(),
    widowed_rates=st.sampled_from([None, AgeSchedule([15], [2.0])]),
    **searches,
)
queues = st.builds(
    kinsim.MarriageQueues,
    rates=st.just(worlds.WEDDINGS.scaled(4)),
    male_rates=st.sampled_from([worlds.WEDDINGS, worlds.WEDDINGS.scaled(20)]),
    choice=st.sampled_from(["distribution", "preference"]),
    at_childbirth=st.booleans(),
    emptied=st.booleans(),
    **searches,
)
at_childbirth = st.builds(kinsim.MarriageAtChildbirth, **searches)
entry = st.builds(kinsim.MarriageEntry, share=st.just(0.08), bride_ages=st.just(worlds.BRIDES))
marriage = st.one_of(
    st.tuples(market),
    st.tuples(at_childbirth),
    st.tuples(queues),
    st.tuples(entry),
    st.tuples(market, at_childbirth),
    st.tuples(entry, at_childbirth),
)
POLICIES = (
    lambda: kinsim.Divorce(rates=OFTEN),
    lambda: kinsim.Divorce(rates=OFTEN.scaled(8)),
    lambda: kinsim.Sterilisation(after_children=2, reversal_success=0.8, compliance=0.8),
    lambda: kinsim.Sterilisation(after_sons=1, at_age=35, of="husband", yearly_rate=1.0),
    lambda: kinsim.Spacing(until_age=2.5),
    lambda: kinsim.Stopping(
        children=[0.1, 0.4, 0.5], sons=1, ceiling=3, sterilised=0.4, failure=0.2
    ),
    lambda: kinsim.Stopping(children=2, sterilised=0.7, of="husband", replace=0.5),
    lambda: kinsim.BirthLimit(children=1, one_more_if=["no-son", "either-only-child"]),
    lambda: kinsim.SexSelection(from_birth=1, most_abortions=2, delay=0.1, compliance=0.8),
    lambda: kinsim.Contraception(uptake=1, discontinuation=2, failure=worlds.WEDDINGS).named(
        "pill"
    ),
    lambda: kinsim.Contraception(uptake=2, uptake_by_parity=[0, 1], of="married-women"),
    lambda: kinsim.Men(never_partner=0.2, unsettled=0.5, leaving_rate=1, repartnering=2),
    lambda: kinsim.MarriageAge(female=19, male=23, compliance=0.7),
    lambda: kinsim.MortalityChange(factor=6, start=2005, end=2008),
    lambda: kinsim.Migration(origin="hill", destination="plain", female=OFTEN, male=OFTEN),
    lambda: kinsim.Migration(
        origin="plain", destination="hill", female=OFTEN, male=OFTEN, with_mother_under=22
    ),
    lambda: kinsim.Transition(origin="high", destination="low", rates=OFTEN),
    lambda: kinsim.Transition(origin="low", destination="high", rates=2, status="widowed"),
    lambda: kinsim.Divorce(rates=0.0, male_rates=OFTEN),
    lambda: kinsim.RandomFathers(most_gap=60),
    lambda: kinsim.FertilityMultipliers(alpha=0.5),
    lambda: kinsim.ChildGroup(of="same-sex-parent"),
)


@st.composite
def world(draw, plugins):
    """A function that builds the same model in either order."""
    weddings = draw(marriage)
    makers = draw(st.lists(st.sampled_from(POLICIES), unique=True, max_size=5)) + draw(plugins)
    regions = REGIONS if any(isinstance(make(), kinsim.Migration) for make in makers) else {}
    of_groups = kinsim.Transition, kinsim.ChildGroup
    groups = GROUPS if any(isinstance(make(), of_groups) for make in makers) else {}
    if groups:
        endogamy = ByGroup({"high": draw(st.sampled_from([1, 0.7])), "low": -0.5})
        keys = {"endogamy": endogamy, "age_gap": ByGroup({"high": AgeGap(6, 1), "low": AgeGap()})}
        weddings = [replace(one, **keys) if hasattr(one, "endogamy") else one for one in weddings]
    tables = worlds.west(draw(st.sampled_from([2, 12])))
    # Deaths at every age, so that events often meet in one family.
    flat = kinsim.LifeTable.from_hazard(AgeSchedule([0], [0.04]))
    mortality = {
        sex: {"hill": flat, "plain": table} if regions else draw(st.sampled_from([flat, table]))
        for sex, table in tables.items()
    }
    fertility = {
        "rates": worlds.SHAPE.scaled(1.7),
        "min_interval": draw(st.sampled_from([0, 1])),
        "twins": draw(st.sampled_from([0, 0.2])),
        "of": draw(st.sampled_from(["all-women", "all-women", "married-women"])),
    }
    if draw(st.booleans()):
        mortality["scale"] = ByStatus({"married": 2, "widowed": 10, "others": 1})
        births = ByStatus({"married": worlds.SHAPE.scaled(2.5), "others": worlds.SHAPE})
        by_parity = births.map(lambda rates: [rates, rates.scaled(2)])
        fertility |= draw(
            st.sampled_from([{"rates": births}, {"rates": None, "by_parity": by_parity}])
        )
    places = {"regions": regions, "groups": groups}
    if fertility["rates"] and draw(st.booleans()):
        by_marriage = fertility["of"] == "married-women" or "scale" in mortality
        fertility |= {"parity_factors": [1, 1.6, 0.4], "align": by_marriage or draw(st.booleans())}
    size = draw(st.sampled_from([30, 80, 150]))
    if isinstance(weddings[0], kinsim.MarriageEntry):
        ages = AgeSchedule.from_counts({"15-24": 1})
        people = kinsim.MarriedWomen(size // 4, ages=ages, bride_ages=worlds.BRIDES, **places)
    else:
        people = kinsim.Stable(size, **tables, fertility=worlds.SHAPE, **places)
    options = {"start": 2000, "end": 2000 + 2400 // size, "seed": draw(st.integers(0, 10**6))}
    options["end"] = min(options["end"], 2045)

    def build(order):
        behaviours = [kinsim.Mortality(**mortality), kinsim.Fertility(**fertility), *weddings]
        behaviours += [make() for make in makers]
        return kinsim.FamilyModel(people, behaviours, order=order, **options)

    return build


def assert_orders_agree(build, as_if_large):
    batched, strict = build("batched"), build("strict")
    lived = 0
    while batched.running and lived < YEARS_LIVED:
        lived += len(batched.people.living(batched.year))
        with patch("kinsim.engine.rounds.is_small", return_value=not as_if_large):
            batched.step()
        strict.step()
    worlds.assert_same_lives(batched, strict)


@search
@given(world(st.just([])), st.booleans())
def test_built_in_behaviours_give_the_same_lives_in_both_orders(build, as_if_large):
    assert_orders_agree(build, as_if_large)


@search
@given(
    world(st.lists(st.sampled_from(kin_plugins.ALL), unique=True, min_size=1, max_size=3)),
    st.booleans(),
)
def test_behaviours_that_look_at_near_kin_give_the_same_lives_in_both_orders(build, as_if_large):
    assert_orders_agree(build, as_if_large)


class SterilisedFirst(kinsim.Behaviour):
    """Listed first, it keeps some mothers from the search that they were about to make."""

    keeps_to_couple = True

    def before_births(self, mothers, times):
        stopped = self.chance("labour", mothers, 0.5)
        self.model.sterilise(mothers[stopped], times[stopped])


@pytest.mark.parametrize(("of", "first"), [("married-women", []), ("all-women", [SterilisedFirst])])
def test_a_woman_whose_birth_brings_no_search_may_still_search_later_that_year(of, first):
    def build(order):
        tables = worlds.west(12)
        behaviours = [
            kinsim.Mortality(**tables),
            kinsim.Fertility(rates=worlds.SHAPE.scaled(4), of=of),
            *(make() for make in first),
            kinsim.MarriageMarket(rates=worlds.WEDDINGS.scaled(8), age_gap=AgeGap(0, 12)),
            kinsim.MarriageAtChildbirth(age_gap=AgeGap(5, 0)),
        ]
        people = kinsim.Stable(2500, **tables, fertility=worlds.SHAPE)
        return kinsim.FamilyModel(people, behaviours, start=2000, end=2001, seed=1, order=order)

    assert_orders_agree(build, as_if_large=True)
