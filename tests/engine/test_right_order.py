"""Behaviours whose right answer is known, and that an order of firing could get wrong."""

import kin_plugins
import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, Behaviour

FLAT = kinsim.LifeTable.from_hazard(AgeSchedule([0], [0.04]))


def deadly(*behaviours, size, years, **options):
    """Everyone dies at 0.04 a year, so that many grooms would die in the year of their wedding."""
    people = kinsim.Stable(size, female=FLAT, male=FLAT, fertility=worlds.SHAPE.scaled(2))
    rates = kinsim.Mortality(female=FLAT, male=FLAT), kinsim.Fertility(rates=worlds.SHAPE.scaled(2))
    return kinsim.FamilyModel(
        people, [*rates, *behaviours], start=2000, end=2000 + years, seed=1, **options
    ).run()


@pytest.mark.parametrize("factor", [0, 0.5])
def test_a_grooms_hazard_changes_on_his_wedding_day(factor):
    market = kinsim.MarriageMarket(rates=AgeSchedule([15], [0.8]))
    model = deadly(market, kin_plugins.MarriageProtects(factor), size=90_000, years=1)
    couples = model.couples
    died = (model.people.died[couples.husband] == couples.end).sum()
    if factor:
        worlds.assert_count_matches(
            died, 0.04 * factor * (np.fmin(couples.end, 2001) - couples.start).sum()
        )
    else:
        assert len(couples) > 10_000
        assert died == 0


def test_on_death_sees_the_son_born_earlier_in_the_year():
    model = deadly(kinsim.MarriageAtChildbirth(), kin_plugins.Heirs(), size=6000, years=6)
    people = model.people
    dead = np.flatnonzero(~np.isnan(people.died))
    sons = people.count_children(dead, people.died[dead], sex="male")
    wed = model.couples.lookup("start", people.latest_couple[dead])
    assert ((sons > 0) & ~people.female[dead] & (wed // 1 == people.died[dead] // 1)).any()
    assert (people["sons_at_death"][dead] == sons).all()


def test_a_risk_that_does_nothing_changes_no_life_and_no_id():
    plain, with_colds = (
        worlds.stable(kinsim.MarriageMarket(rates=worlds.WEDDINGS), *extra, size=1000).run()
        for extra in ([], [kin_plugins.Colds()])
    )
    worlds.assert_same_run(plain, with_colds)


@pytest.mark.parametrize("as_if_large", [False, True])
@pytest.mark.parametrize("plugins", [[], [kin_plugins.Heirs]])
def test_a_crowded_year_agrees_with_the_strict_order(plugins, as_if_large, monkeypatch):
    """Large enough for the shortcuts that the small random worlds never take."""
    monkeypatch.setattr("kinsim.engine.rounds.is_small", lambda people: not as_if_large)

    def run(order):
        weddings = kinsim.MarriageMarket(rates=worlds.WEDDINGS), kinsim.MarriageAtChildbirth()
        return deadly(
            *weddings,
            *(plugin() for plugin in plugins),
            kinsim.Divorce(rates=AgeSchedule([0], [0.3])),
            size=5000,
            years=3,
            order=order,
        )

    worlds.assert_same_lives(run("batched"), run("strict"))


class Diary(Behaviour):
    def setup(self):
        self.dates = []

    def on_birth(self, child):
        self.dates.append(self.model.now)

    on_death = on_marriage = on_birth


class StrictDiary(Diary):
    needs_strict_order = True


@pytest.mark.parametrize(
    ("diary", "order", "in_order"),
    [(Diary, "strict", True), (StrictDiary, "batched", True), (Diary, "batched", False)],
)
def test_strangers_come_in_order_of_time_only_in_the_strict_order(diary, order, in_order):
    model = deadly(kinsim.MarriageAtChildbirth(), diary(), size=1000, years=2, order=order)
    dates = model.behaviour(Diary).dates
    assert (dates == sorted(dates)) == in_order


def test_the_order_is_a_key_of_scenarios():
    scenario = kinsim.Scenario.load("india-1976").set({"population.size": 30, "end": 1980})
    strict = scenario.set({"order": "strict"})
    models = [one.model(behaviours=[Diary()]).run() for one in (scenario, strict)]
    worlds.assert_same_lives(*models)
    assert models[1].behaviour(Diary).dates != models[0].behaviour(Diary).dates
    with pytest.raises(kinsim.InputError, match="Did you mean 'strict'"):
        worlds.stable(order="strikt")


def test_a_behaviour_that_reaches_too_far_for_the_rounds_gets_a_warning():
    class Contagion(Behaviour):
        def setup(self):
            self.infection = self.add_timer(lambda people, times: None)

        def on_deaths(self, people, times):
            self.infection.set((people + 1) % 2000, times)

    with pytest.warns(kinsim.KinsimWarning, match='under Contagion.*order = "strict"'):
        deadly(Contagion(), size=2000, years=20)
