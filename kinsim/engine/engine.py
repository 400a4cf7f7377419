"""Runs a year."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from kinsim.arrays import Floats, Ids
from kinsim.engine.firing import Firing
from kinsim.engine.hooks import Action, Actor, Hooks, TableName
from kinsim.engine.husbands.search import Husbands
from kinsim.engine.reach import Reach
from kinsim.engine.reviews import Reviews
from kinsim.engine.risks import Hazard, Risk
from kinsim.engine.rounds import Rounds
from kinsim.engine.strict import fire_one_by_one
from kinsim.engine.timers import Timer
from kinsim.population.draws import Draws
from kinsim.population.register import Register

Order: TypeAlias = Literal["batched", "strict"]


class Engine:
    """Not public: behaviours reach it through `Behaviour` and `FamilyModel`."""

    def __init__(
        self, register: Register, draws: Draws, agent_of: Callable[[TableName, int], object]
    ) -> None:
        self._register, self._draws = register, draws
        self.hooks = Hooks(register, agent_of)
        self.reviews = Reviews(register, self.hooks)
        self._reach = Reach(register.people, self.hooks)
        self.firing = Firing(register, self.hooks, self.reviews, self._reach)
        self.timers, self.risks = self.firing.timers, self.firing.risks
        self.husbands = Husbands(register, draws, self.hooks, self._reach)
        self._rounds = Rounds(register, self.firing, self.reviews, self._reach, self.husbands)
        self.order: Order = "batched"
        self.actors: list[Any] = []
        self._acting: list[Actor] = []
        self._to_finish: list[Any] = []
        self.mid_year = self._adjuster_changed = False

    def add_timer(self, owner: Actor, then: Action) -> Timer:
        self.timers.append(timer := Timer(self._register, len(self.timers), owner, then))
        return timer

    def add_risk(self, owner: Actor, then: Action, hazard: Hazard) -> Risk:
        taken = {risk.decision for risk in self.risks}
        while hazard.decision in taken:  # two behaviours of one class must not share their draws
            hazard = hazard._replace(decision=hazard.decision + "'")
        services = self._draws, self.hooks, self.reviews
        risk = Risk(self._register, len(self.timers), owner, then, hazard, *services)
        self.timers.append(risk)
        self.risks.append(risk)
        return risk

    def update_acting(self) -> None:
        """Start, change and stop behaviours whose year has come."""
        changed = [(actor, actor._enter(self._register.year)) for actor in self.actors]
        self._start_and_stop()
        for actor, announce in changed:
            if announce:
                self._adjuster_changed |= actor._defines("adjust_hazard")
                self._watch(actor)
                announce()

    def _watch(self, actor: Actor) -> None:
        """An onlooker that starts or changes may bring events that upset the rounds."""
        has_timers = any(actor is timer.owner for timer in self.timers)
        looks_on = any(actor is one for one in self._reach.onlookers)
        if looks_on and (has_timers or actor._defines("adjust_hazard")):
            self._rounds.pace.put_on_trial()

    def _start_and_stop(self) -> None:
        people, hooks = self._register.people, self.hooks
        acting = [actor for actor in self.actors if self._acts(actor)]
        before = {id(actor) for actor in self._acting}
        if before == {id(actor) for actor in acting}:
            return
        adjusting = self.reviews.matter
        self._acting = acting
        hooks.listen(acting)
        self.husbands.update_acting()
        self._reach.update(acting, [timer.owner for timer in self.timers])
        everyone = np.flatnonzero(np.isnan(people.died))
        times = np.maximum(people.entered[everyone], self._register.year)
        for timer in self.timers:
            if not self._acts(timer.owner):
                timer.stop(everyone)
        starting = [actor for actor in acting if id(actor) not in before]
        self._to_finish += starting
        for actor in starting:
            self._watch(actor)
        for actor in starting if len(everyone) else ():
            hooks.call_with_batch(actor, actor.on_arrivals, everyone, times)
        for actor in starting:
            hooks.call(actor, actor.on_start)
        if adjusting or self.reviews.matter:
            self.reviews.soon(everyone, times)

    def run_year(self) -> None:
        year = self._register.year
        self.mid_year = True
        self.update_acting()
        for timer in self.timers:
            timer.begin_year()
        self.hooks.notify("on_year", year)
        self.firing.begin_year(review_everyone=self.reviews.are_yearly or self._adjuster_changed)
        self._adjuster_changed = False
        if self.husbands.acting:
            self.husbands.list_men()
        if self.order == "strict" or any(actor.needs_strict_order for actor in self._acting):
            fire_one_by_one(self.firing, self._register.people)
        else:
            self._rounds.fire_all()
        self.mid_year = self.firing.under_way = False
        self._register.people.forget(self._register.people.first_living())
        self._register.year = self._register.now = year + 1

    def changed(self, people: Ids, times: Floats) -> None:
        """Take note that these people have died, married, parted, moved or given birth."""
        self.husbands.withdraw(people)
        self.firing.changed(people, times)

    def changed_status(self, people: Ids, times: Floats) -> None:
        """`changed`, for those who have married or parted."""
        self.changed(people, times)
        if any(risk.by_status for risk in self.risks):
            self.reviews.soon(people, times)

    def finish(self) -> None:
        """Tell each behaviour that has acted that the run is over, once."""
        begun, self._to_finish = {id(actor) for actor in self._to_finish}, []
        for actor in self.actors:
            if id(actor) in begun:
                self.hooks.call(actor, actor.on_finish)

    def _acts(self, actor: Actor) -> bool:
        year, first = self._register.year, actor.start
        acts_early = actor.acts_in_history or (actor.acts_in_burn_in and self._register.burn_in)
        if year < self._register.start and not acts_early:
            return False
        return (first is None or first <= year) and (actor.end is None or year < actor.end)
