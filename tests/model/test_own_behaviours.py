"""What a researcher might write from the manual either works or fails with a clear message."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import Behaviour, Column


def behaviour(**members):
    return type("Mine", (Behaviour,), members)()


def immortals(*behaviours, size=10, years=5):
    return kinsim.FamilyModel(
        kinsim.Cohort(size),
        behaviours,
        start=2000,
        end=2000 + years,
        seed=1,
        require_mortality=False,
    )


@pytest.mark.parametrize(
    "form", [list, tuple, pd.Index, np.uint32, lambda ids: pd.Series(ids, index=[9, 0])]
)
def test_ids_may_come_in_any_kind_of_sequence(form):
    model = immortals(mine := Behaviour())
    model.sterilise(form([3, 1]), pd.Series([2000.0, 2000.0], index=[5, 6]))
    model.events.record("seen", form([3, 1]), [2000, 2000])
    model.kill(form([3, 1]), 2000)
    model.kill([], 2000)
    people = model.people.to_frame()
    assert people.dropna(subset=["died", "sterilised"]).index.tolist() == [1, 3]
    assert model.events.of_kind("seen")[0].tolist() == [3, 1]
    assert model.people.count_children(form([3, 1]), 2000).tolist() == [0, 0]
    by_array = mine.uniform("luck", np.array([3, 1]), np.array([1, 2]))
    assert mine.uniform("luck", form([3, 1]), form([1, 2])).tolist() == by_array.tolist()


def test_an_unknown_person_is_never_taken_for_the_last_row():
    class Fathers(Behaviour):
        def setup(self):
            self.alarm = self.add_timer(lambda people, times: rung.extend(people))
            self.risk = self.add_risk("luck", 50, lambda people, times: rung.extend(people))

        def on_start(self):
            unknown = self.people.father[:2]
            self.alarm.set([9], 2001.5)
            self.alarm.stop(unknown)
            self.alarm.set(unknown, 2020)
            self.risk.start(unknown, 2000)
            self.model.events.record("father", unknown, 2000)

    rung = []
    model = immortals(Fathers()).run()
    assert rung == [9]
    assert model.events.to_frame().empty


def test_a_timer_added_in_the_course_of_a_year_rings_in_that_year():
    def on_year(self, year):
        if year == 2002:
            self.add_timer(lambda *_: rung.append(self.model.year)).set([0], 2002.5)

    rung = []
    immortals(behaviour(on_year=on_year)).run()
    assert rung == [2002]


def test_a_risk_takes_plain_numbers_by_year():
    class Luck(Behaviour):
        def setup(self):
            rates = kinsim.ByYear({2000: 0, 2002: np.float32(0.5)})
            self.risk = self.add_risk("luck", rates, lambda people, times: dates.extend(times))

        def on_arrivals(self, people, times):
            self.risk.start(people, times)

    dates = []
    immortals(Luck(), size=2000, years=3).run()
    assert min(dates) > 2002
    worlds.assert_share_matches(np.arange(2000) < len(dates), 1 - np.exp(-0.5))


@pytest.mark.parametrize("options", [{"frozen": True}, {"slots": True}])
def test_a_behaviour_may_be_any_dataclass_with_fields_named_like_its_tools(options):
    @dataclass(**options)
    class Quota(Behaviour):
        people: int = 3
        uniform: bool = True

        def on_year(self, year):
            living = self.model.people.living(year)
            self.model.kill(living[self.chance("drawn", living, 1.0)][: self.people], year)

    quota = Quota()
    for _ in range(2):
        assert len(immortals(quota, years=2).run().people.living(2002)) == 4


def test_a_hook_may_be_given_to_the_instance():
    mine, years = Behaviour(), []
    mine.on_year = years.append
    immortals(mine, years=2).run()
    assert years == [2000, 2001]


def shift_times(self, people, times):
    times += 1


def start_at_birth(self, people, times):
    self.add_risk("luck", 1, print).start(people, self.people.born[people])


FAULTS = {
    "not true and false": {"on_births": lambda b, ids, at: b.model.kill(ids > 0, at)},
    "whole numbers": {"on_birth": lambda b, child: b.model.kill([child], b.model.now)},
    "ids but": {"on_births": lambda b, ids, at: b.model.kill(ids[:0], at)},
    "add_timer": {"on_arrivals": lambda b, ids, at: b.model.kill(ids, at + 70)},
    "dates, not ages": {"on_births": lambda b, ids, at: b.model.sterilise(ids, 30)},
    "earlier event": {"on_year": lambda b, y: b.model.kill(b.people.living(y), y + 0.9)},
    "array hook": {"on_births": lambda b, ids, at: b.model.person(ids[0]).mother.sterilise()},
    "hook's own times": {"on_deaths": lambda b, ids, at: b.model.kill(ids, b.model.now)},
    "read-only": {"on_arrivals": shift_times},
    "cannot begin": {"on_arrivals": start_at_birth},
    "'female' or 'male'": {"on_births": lambda b, i, at: b.people.count_children(i, at, sex="F")},
    "counter": {"on_births": lambda b, ids, at: b.uniform("luck", ids, at)},
    "-7 is not an id": {"on_year": lambda b, year: b.model.kill([-7], year)},
    "would never act": {"start": 15, "end": 49},
    "calendar year": {"start": lambda b: None},
    "whole calendar year": {"start": 2003.5},
    "another name": {"model": "west"},
    "on_year": {"step": lambda b: None},
    "underscore": {"on_something": lambda b: None},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_slip_that_would_give_wrong_results_is_refused(message):
    with pytest.raises(kinsim.KinsimError, match=message):
        worlds.couples(behaviour(**FAULTS[message]), size=100, years=3).run()


def test_a_column_is_checked_where_it_is_declared():
    @dataclass
    class Annotated(Behaviour):
        land: float = Column(float)

    with pytest.raises(kinsim.InputError, match="no annotation"):
        Annotated()
    with pytest.raises(kinsim.InputError, match="cannot hold"):
        Column(int, default=np.nan)


def test_a_subclass_that_puts_nobody_at_risk_of_death_is_refused():
    class Forgetful(kinsim.Mortality):
        def on_arrivals(self, people, times): ...

    with pytest.raises(kinsim.InputError, match=r"super\(\)"):
        kinsim.FamilyModel(kinsim.Cohort(5), [Forgetful(**worlds.west())], start=0, end=5)


def test_a_behaviour_can_stop_the_run():
    def on_year(self, year):
        self.model.running = year < 2002

    assert immortals(behaviour(on_year=on_year)).run().year == 2003


def test_land_handed_down_at_death_is_neither_made_nor_lost():
    class Inheritance(Behaviour):
        land = Column(float)
        unclaimed = 0

        def on_start(self):
            self.land = 1

        def on_death(self, person):
            heirs = [heir for heir in person.sons if np.isnan(self.people.died[heir.id])]
            for heir in heirs:
                heir.land += person.land / len(heirs)
            self.unclaimed += 0 if heirs else person.land
            person.land = 0

    rule = Inheritance()
    model = worlds.stable(kinsim.MarriageAtChildbirth(), rule, years=60).run()
    assert rule.land[model.people.living(1960)].sum() + rule.unclaimed == pytest.approx(500)
    assert 0 < rule.unclaimed < 500


def test_twins_share_a_birthday_and_a_father():
    class Twins(Behaviour):
        def on_birth(self, child):
            if child.mother.parity == 1:
                self.model.give_birth([child.mother.id], self.model.now)

    children = worlds.births(worlds.stable(kinsim.MarriageAtChildbirth(), Twins()).run())
    first, second = (children.groupby("mother").nth(n).set_index("mother") for n in (0, 1))
    assert first[["born", "father"]].equals(second[["born", "father"]])
    assert children["key"].is_unique


def test_a_birth_from_another_behaviour_counts_for_parity_and_the_least_interval():
    def on_year(self, year):
        if year == 2020:
            living = self.people.living(year)
            self.model.give_birth(living[self.people.female[living]], year)

    none, high = worlds.SHAPE.scaled(0), worlds.SHAPE.scaled(50)
    births = kinsim.Fertility(by_parity=[none, high, none], min_interval=2)
    children = worlds.births(immortals(births, behaviour(on_year=on_year), years=30).run())
    gaps = children.groupby("mother")["born"].diff().dropna()
    assert len(gaps) == children["mother"].nunique() > 0
    assert (gaps >= 2).all()


def test_a_widow_married_by_an_earlier_behaviour_leaves_the_market_and_can_divorce():
    class Levirate(Behaviour):
        def on_separations(self, couples, times):
            for wife, time in zip(self.couples.wife[couples], times, strict=True):
                men = np.flatnonzero(~self.people.female & np.isnan(self.people.died))
                men = men[self.couples.free_to_marry(men, time)]
                if len(men) and self.people.alive(wife, time):
                    arranged.extend(self.model.marry([wife], men[:1], time))

    arranged = []
    market = kinsim.MarriageMarket(rates=worlds.WEDDINGS)
    divorce = kinsim.Divorce(rates=kinsim.AgeSchedule([0], [0.2]))
    model = worlds.stable(Levirate(), market, divorce, size=200, years=15).run()
    assert (model.couples.to_frame()["end_reason"][arranged] == "divorce").any()
