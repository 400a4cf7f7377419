"""The mesa model."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar, get_args

import mesa
import numpy as np
from mesa.agent import AgentSet

from kinsim import supplied
from kinsim.engine.engine import Engine, Order
from kinsim.engine.hooks import TableName
from kinsim.errors import InputError, KinsimError, suggest
from kinsim.model.agents import Couple, Family, Person
from kinsim.model.attaching import attach, set_up
from kinsim.model.behaviour import Behaviour
from kinsim.model.life_events import LifeEvents
from kinsim.model.mesa_clock import MesaClock, check_seed_was_not_dropped
from kinsim.model.own_agents import with_agents
from kinsim.model.starting import LONGEST_BURN_IN, StartingPopulation
from kinsim.model.views import KINDS, AgentsByType, Views
from kinsim.population.draws import Draws
from kinsim.population.register import Register

if TYPE_CHECKING:
    from kinsim.behaviours.burn_in import BurnIn
    from kinsim.population.graph import KinGraph

B = TypeVar("B", bound=Behaviour)

MAX_PEOPLE = 20_000_000
# Nobody is followed past this many years, even under rates that let people live for ever.
_LONGEST_FOLLOW_UP = 150


class FamilyModel(LifeEvents, MesaClock, mesa.Model):  # type: ignore[misc]
    """A population and its behaviours, from 1 January of `start` to 1 January of `end`.

    `burn_in` years are simulated first, to give people kin; the population is then that of `start`.
    With `follow_up` it goes on past `end`, with no new marriages, until both spouses of every
    couple have died. `rng` is another name for `seed`, which `mesa.batch_run` can vary.
    `agent_classes` are your subclasses of `Person`, `Couple` and `Family`, one of each at most.
    With `order="strict"`, events are fired one at a time, which is slower.
    """

    _waits = False

    def __init__(
        self,
        population: StartingPopulation,
        behaviours: Iterable[Behaviour] = (),
        *,
        start: int,
        end: int,
        seed: int | None = None,
        rng: int | None = None,
        replicate: int = 0,
        burn_in: int = 0,
        follow_up: bool = False,
        max_people: int = MAX_PEOPLE,
        require_mortality: bool = True,
        agent_classes: Iterable[type[Person | Couple | Family]] = (),
        order: Order = "batched",
    ) -> None:
        if not isinstance(population, StartingPopulation):
            raise InputError(
                f"Begin with a population, such as kinsim.Cohort(1000), not {population!r:.60}."
            )
        if start != int(start) or end != int(end) or end < start:
            raise InputError(f"start ({start}) and end ({end}) must be whole years, in that order.")
        if order not in get_args(Order):
            raise InputError(f"There is no order {order!r}. {suggest(str(order), get_args(Order))}")
        if seed is not None and rng is not None:
            raise InputError("Give seed or rng, not both.")
        if seed is None and rng is None:
            check_seed_was_not_dropped()
        chosen = next((given for given in (seed, rng) if given is not None), secrets.randbits(32))
        names = population.region_names, population.group_names
        self._open(Register(int(start), int(end), *names), chosen, replicate)
        self.engine.order = order
        self.follow_up = follow_up
        self.max_people = max_people
        self.register.burn_in = _checked_burn_in(burn_in)
        years_before = self.burn_in or population.years_of_history
        self.register.year = self.register.now = self.start - years_before
        self.behaviours = self.engine.actors = attach(with_agents(behaviours, agent_classes), self)
        set_up(self)
        if require_mortality and not any(risk.event == "death" for risk in self.engine.risks):
            raise InputError(
                "No behaviour gives death rates, so nobody would die. Add kinsim.Mortality, "
                "or pass require_mortality=False if a behaviour of yours ends lives."
            )
        self._steering = self._steer_burn_in(population) if burn_in else None
        self._founders = self._steering.founders if self._steering else population
        self._require_mortality = require_mortality
        if not self._waits:
            self._live_past()
            self._begin()

    @classmethod
    def _empty(cls, *arguments: Any, **options: Any) -> Self:
        """Set up, with nobody in it: `_live_past` and `_begin` are still to be called."""
        model = cls.__new__(cls)
        model._waits = True
        cls.__init__(model, *arguments, **options)
        return model

    def _live_past(self) -> None:
        self._founders.populate(self)
        del self._founders
        # A listed population may come with its dead.
        self._deaths = int(np.count_nonzero(~np.isnan(self.people.died)))
        self._separations = int(np.count_nonzero(~np.isnan(self.couples.end)))
        while self.year < self.start:
            self.engine.run_year()

    def _begin(self) -> None:
        if self._steering:
            self._steering.warn_if_missed()
        self.engine.update_acting()
        if self._require_mortality:
            self._check_people_can_die()
        self.running = self._unfinished()

    @classmethod
    def restore(
        cls,
        register: Register,
        *,
        seed: int,
        replicate: int = 0,
        behaviours: Iterable[Behaviour] = (),
    ) -> Self:
        """A saved run, for queries only. `behaviours` are kept just for their input rates."""
        model = cls.__new__(cls)
        model._open(register, seed, replicate)
        model.follow_up = register.now > register.end
        model.max_people = len(register.people)
        register.year = int(register.now)
        model.behaviours = list(behaviours)
        model.running = False
        model._cannot_step = "A saved run cannot be stepped. Build it anew with scenario.model()."
        return model

    def _open(self, register: Register, seed: int, replicate: int) -> None:
        if not isinstance(seed, int | np.integer):
            raise InputError(f"The seed must be a whole number, not {seed!r}.")
        self.draws = Draws(seed, replicate)
        mesa.Model.__init__(self, rng=self.draws.integer("mesa"))
        self.seed, self.replicate = self.draws.seed, self.draws.replicate
        self.register = register
        self.people, self.couples, self.events = register.people, register.couples, register.events
        self.regions, self.groups, self.strata = register.regions, register.groups, register.strata
        self.views = Views(self)
        self.engine = Engine(register, self.draws, self._agent_of)
        self._cannot_step: str | None = None
        # Outside Mesa's wrapper: after an exception, Mesa 3.5 silently stops calling `step`.
        self._mesa_step = self.step
        self.__dict__["step"] = self._guarded_step
        # Collects after each step only: with a row for the start, Mesa 3.3's batch_run would
        # report the last year but one as the result.
        self.datacollector = mesa.DataCollector(
            model_reporters={"year": "year", "people": _living_people, "couples": _intact_couples}
        )

    def _steer_burn_in(self, population: StartingPopulation) -> BurnIn:
        steering = supplied.burn_in(population, self.behaviours, self.start, self.burn_in)
        self.engine.actors = [*attach([steering], self), *self.behaviours]
        return steering

    def _check_people_can_die(self) -> None:
        living = self.people.living(self.start)
        deaths = [risk for risk in self.engine.risks if risk.event == "death"]
        if len(living) and not any(risk.at_risk(living).any() for risk in deaths):
            raise InputError(
                f"{type(deaths[0].owner).__name__} puts nobody at risk of death in {self.start}. "
                "Start the risk in on_arrivals, or in a subclass call super().on_arrivals. "
                "If that is meant, pass require_mortality=False."
            )

    @property
    def start(self) -> int:
        """The first year of the run."""
        return self.register.start

    @property
    def burn_in(self) -> int:
        """The years simulated before `start`, in which nothing is counted."""
        return self.register.burn_in

    @property
    def end(self) -> int:
        """The year on whose 1 January the run stops."""
        return self.register.end

    @property
    def now(self) -> float:
        """1 January of `year`, or inside an object hook the time of the event."""
        return self.register.now

    @property
    def following_up(self) -> bool:
        """Whether the run has reached `end`, after which no marriage begins."""
        return self.year >= self.end

    @cached_property
    def kin(self) -> KinGraph:
        """Parent-to-child links as a read-only `networkx.DiGraph`, with kin queries."""
        from kinsim.population.graph import KinGraph

        return KinGraph(self.register)

    def step(self) -> None:
        """Advance one year. A step past the end moves the end."""
        if self.year == self.end and not self.follow_up:
            self.register.end += 1
        self.engine.run_year()
        self.datacollector.collect(self)
        self.running = self.running and self._unfinished()  # a behaviour may have stopped the run
        if not self.running:
            self.engine.finish()

    def _guarded_step(self) -> None:
        if self._cannot_step:
            raise KinsimError(self._cannot_step)
        self._cannot_step = f"The year {self.year} was broken off. Build the model anew."
        self._mesa_step()
        self._cannot_step = None

    def run(self) -> Self:
        """Step to the end."""
        while self.running:
            self.step()
        return self

    def _unfinished(self) -> bool:
        if not self.follow_up or self.year < self.end:
            return self.year < self.end
        first = self.people.first_living()
        to_follow = np.isnan(self.people.died[first:]) & (self.people.latest_couple[first:] >= 0)
        return bool(to_follow.any()) and self.year < self.end + _LONGEST_FOLLOW_UP

    def person(self, id: int) -> Person:
        """The agent for a row of `people`, living or dead."""
        return self.views.get(Person, _checked_id(id, len(self.people), "person"))

    def couple(self, id: int) -> Couple:
        """The agent for a row of `couples`."""
        return self.views.get(Couple, _checked_id(id, len(self.couples), "couple"))

    def _agent_of(self, table: TableName, id: int) -> Person | Couple:
        return self.views.get(Person, id) if table == "people" else self.views.get(Couple, id)

    def behaviour(self, kind: type[B]) -> B | None:
        """The first behaviour of a class, if there is one."""
        return next((found for found in self.behaviours if isinstance(found, kind)), None)

    # Mesa's view. Each set is new, so changing it in place cannot harm the model.

    @property
    def agents(self) -> AgentSet:
        """Living people, intact couples, families with a living member, and users' own agents."""
        views = [view for kind in KINDS for view in self.views.living(kind)]
        return AgentSet([*views, *self._all_agents], random=self.random)

    @property
    def agents_by_type(self) -> Mapping[type, AgentSet]:
        """The living agents of one class, as in `model.agents_by_type[kinsim.Person]`."""
        return AgentsByType(self)

    @property
    def agent_types(self) -> list[type]:
        return [*self.views.classes.values(), *self._agents_by_type]

    def __repr__(self) -> str:
        return (
            f"<FamilyModel in {self.year} ({self.start}-{self.end}): "
            f"{len(self.people.living(self.now)):,} living of {len(self.people):,}>"
        )


def _living_people(model: FamilyModel) -> int:
    return len(model.people) - model._deaths


def _intact_couples(model: FamilyModel) -> int:
    return len(model.couples) - model._separations


def _checked_burn_in(years: int) -> int:
    if isinstance(years, bool) or years not in range(LONGEST_BURN_IN + 1):
        raise InputError(
            f"burn_in must be whole years, from 0 to {LONGEST_BURN_IN}, not {years!r}."
        )
    return int(years)


def _checked_id(id: int, count: int, kind: str) -> int:
    if not isinstance(id, int | np.integer) or not 0 <= id < count:
        valid = f"Ids run from 0 to {count - 1}." if count else "The model has none."
        raise InputError(f"There is no {kind} {id!r}. {valid}")
    return int(id)
