"""Behaviours that look at a person's spouse, parents, children and siblings, and no further."""

import numpy as np

import kinsim


class Colds(kinsim.Behaviour):
    """A risk that does nothing."""

    def setup(self):
        self.cold = self.add_risk("cold", 0.2, then=self.on_arrivals)

    def on_arrivals(self, people, times):
        self.cold.start(people, times)


class MarriageProtects(kinsim.Behaviour):
    def __init__(self, factor=0.3):
        self.factor = factor

    def adjust_hazard(self, event, people, times):
        if event == "death":
            return np.where(self.couples.spouse(people, times) >= 0, self.factor, 1.0)
        return None


class Grief(kinsim.Behaviour):
    """A sibling's or parent's death raises the death rate, by a multiplier that fades."""

    def adjust_hazard(self, event, people, times):
        if event != "death":
            return None
        table = self.people
        rows, siblings = table.children_of(table.mother[people])
        loss = np.full(len(people), -np.inf)
        for whose, kin in (rows, siblings), (np.arange(len(people)), table.father[people]):
            died = table.lookup("died", kin)
            np.maximum.at(loss, whose, np.where(died <= times[whose], died, -np.inf))
        return 1 + 8 * np.maximum(1 - (times - loss) / 2, 0)


class Heirs(kinsim.Behaviour):
    """Records what each hook sees, and hands a sum to the eldest son."""

    wealth = kinsim.Column(float, default=1)
    sons_at_death = kinsim.Column(int, default=-1)
    wed_siblings = kinsim.Column(int, default=-1)

    def on_death(self, person):
        person.sons_at_death = len(person.sons)
        if person.sons:
            person.sons[0].wealth += person.wealth

    def on_marriage(self, couple):
        for spouse in couple.wife, couple.husband:
            siblings = spouse.mother.children if spouse.mother else []
            spouse.wed_siblings = sum(bool(sibling.spouse) for sibling in siblings)


class ReplaceDeadChild(kinsim.Behaviour):
    def setup(self):
        self.due = self.add_timer(self.bear)

    def on_death(self, child):
        mother = child.mother
        if mother and mother.alive and mother.age < 45 and child.age < 10:
            self.due.set([mother.id], self.model.now + 0.3)

    def bear(self, mothers, times):
        able = ~(self.people.sterilised[mothers] <= times)
        self.model.give_birth(mothers[able], times[able])


class ElderSisterFirst(kinsim.Behaviour):
    """A woman's hazard of marrying is small while her next elder sibling is a single woman."""

    def adjust_hazard(self, event, people, times):
        if event != "marriage":
            return None
        elder = self.people.older_by_mother[people]
        waiting = self.people.lookup("female", elder) & self.couples.free_to_marry(elder, times)
        return np.where(waiting, 0.1, 4.0)


class DivorceAfterDaughters(kinsim.Behaviour):
    def on_birth(self, child):
        couple = child.mother.couple
        if couple and len(couple.daughters) >= 2 and not couple.sons:
            couple.divorce()


class Mourning(kinsim.Behaviour):
    """Nobody marries within half a year of their father's death."""

    def postpone(self, event, people, times):
        died = self.people.lookup("died", self.people.father[people])
        return np.where(died <= times, died + 0.5, times)


class SonPreference(kinsim.Behaviour):
    def decide_births(self, births):
        sonless = self.people.count_children(births.mothers, births.times, sex="male") == 0
        willing = self.chance("selects", births.mothers, 0.5, births.counter)
        births.prevent(births.female & sonless & willing)
        births.deliver_twins(self.chance("twins", births.mothers, 0.1, births.counter))


class Census(kinsim.Behaviour):
    """Everyone has an event at the same moment, whose order within a couple shows."""

    asked = kinsim.Column(int)

    def setup(self):
        self.visit = self.add_timer(self.ask)

    def on_year(self, year):
        if year % 5 == 0:
            self.visit.set(self.people.living(year), year + 0.5)

    def ask(self, people, times):
        self.asked[people] = self.people.lookup("asked", self.people.spouse[people]) + 1


ALL = (
    Colds,
    MarriageProtects,
    Grief,
    Heirs,
    ReplaceDeadChild,
    ElderSisterFirst,
    DivorceAfterDaughters,
    Mourning,
    SonPreference,
    Census,
)
