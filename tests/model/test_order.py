"""Events that reach one person from families which do not wait for each other."""

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim


class Script(kinsim.Behaviour):
    """Deaths, and events that change nothing, on given dates."""

    def __init__(self, deaths, others=None):
        self.deaths, self.others, self.separations = deaths, others or {}, []

    def setup(self):
        self.death = self.add_timer(self.model.kill)
        self.other = self.add_timer(lambda people, times: None)

    def on_start(self):
        for timer, dates in (self.death, self.deaths), (self.other, self.others):
            timer.set(np.array(list(dates), dtype=int), np.array(list(dates.values())))

    def on_separation(self, couple):
        self.separations.append(couple.id)


class OrphansRisk(kinsim.Behaviour):
    """Person 2 runs a risk only once the mother is dead."""

    def setup(self):
        self.dates = []
        self.risk = self.add_risk("grief", 1000.0, lambda people, times: self.dates.extend(times))

    def on_start(self):
        self.risk.start(np.array([2]), 2000)

    def adjust_hazard(self, event, people, times):
        return self.people.died[0] <= times


def unmarried_parents_and_child(*behaviours):
    people = pd.DataFrame(
        {
            "id": [0, 1, 2],
            "sex": ["female", "male", "male"],
            "born": [1960, 1960, 1990],
            "mother": [-1, -1, 0],
            "father": [-1, -1, 1],
        }
    )
    return kinsim.FamilyModel(
        kinsim.ListedPeople(people),
        behaviours,
        start=2000,
        end=2001,
        seed=1,
        require_mortality=False,
    )


@pytest.mark.parametrize(
    "script", [Script({0: 2000.5, 1: 2000.9}), Script({0: 2000.5}, others={1: 2000.2})]
)
def test_a_multiplier_acts_from_the_mothers_death_whatever_befalls_the_father(script):
    risk = OrphansRisk()
    unmarried_parents_and_child(script, risk).run()
    assert risk.dates == [pytest.approx(2000.5, abs=0.02)]


def test_a_marriage_ends_once_when_the_later_death_is_on_record_first():
    class Wedding(Script):
        def on_deaths(self, people, times):
            if people[0] == 1:
                self.model.marry(np.array([0]), np.array([1]), 2000.1)
                self.death.set(np.array([0]), 2000.5)

    script = Wedding({1: 2000.9})
    model = unmarried_parents_and_child(script).run()
    assert (script.separations, model.couple(0).end) == ([0], 2000.5)


def test_grooms_die_at_mens_rates_in_the_rest_of_the_weddings_year():
    market = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    model = worlds.stable(market, size=150_000, years=4, level=1).run()
    grooms, married = model.couples.husband, model.couples.start
    died, year_end = model.people.died[grooms], np.floor(married) + 1
    hazard = worlds.west(1)["male"].hazard
    expected = worlds.summed(hazard, model.people.born[grooms], married, np.fmin(died, year_end))
    worlds.assert_count_matches((died < year_end).sum(), expected)
