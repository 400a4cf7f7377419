"""The interface through which everything happens to people."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from kinsim.arrays import Bools, Floats, Ids, Ints, Keys
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.hooks import Action, Group
from kinsim.engine.husbands.search import HusbandRules, HusbandSearch
from kinsim.engine.risks import Hazard, Rates, Risk
from kinsim.engine.timers import Timer
from kinsim.errors import InputError
from kinsim.model.births import Births
from kinsim.population.arguments import as_ids
from kinsim.population.couples import Couples
from kinsim.population.people import People

if TYPE_CHECKING:
    from kinsim.model.agents import Couple, Person
    from kinsim.model.family_model import FamilyModel
    from kinsim.model.programmes import Programme


class Column:
    """A column of numbers or flags that a behaviour adds to people or couples.

    With `wealth = Column(float, default=0)` in the class, `self.wealth` is the whole array and
    `person.wealth` one value. It is saved with the results unless `saved` is false.
    """

    def __init__(
        self,
        dtype: DTypeLike = float,
        *,
        default: float = 0,
        of: Literal["people", "couples"] = "people",
        saved: bool = True,
    ) -> None:
        if np.dtype(dtype).kind not in "biuf":
            raise InputError(f"A column holds bool, int or float values, not {dtype}.")
        if of not in ("people", "couples"):
            raise InputError(f"A column is of 'people' or 'couples', not '{of}'.")
        if np.dtype(dtype).kind != "f" and default % 1 != 0:
            raise InputError(f"A column of {np.dtype(dtype)} cannot hold {default}; use float.")
        self.dtype, self.default, self.of, self.saved = dtype, default, of, saved

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, behaviour: None, owner: type) -> Self: ...
    @overload
    def __get__(self, behaviour: Behaviour, owner: type) -> NDArray[Any]: ...
    def __get__(self, behaviour: Behaviour | None, owner: type) -> Self | NDArray[Any]:
        if behaviour is None:
            return self
        if not hasattr(behaviour, "model"):
            raise InputError(
                f"The column '{self.name}' exists only in a model: fill it in on_arrivals. "
                "In a dataclass, give a Column no annotation."
            )
        column: NDArray[Any] = getattr(behaviour.model, self.of)[self.name]
        return column

    def __set__(self, behaviour: Behaviour, values: ArrayLike) -> None:
        self.__get__(behaviour, type(behaviour))[:] = values


class Behaviour:
    """Subclass this and define the hooks you need; the others cost nothing.

    Array hooks get ids and each event's exact time. Object hooks get agents, with `model.now` set
    to the time of the event. Among near kin, events arrive in order of time.
    """

    start: int | None = None
    """The first year it acts in; by default the model's start."""
    end: int | None = None
    """It stops on 1 January of this year; by default never."""
    acts_in_history: ClassVar[bool] = False
    """Whether it also acts in a past that is simulated before the model's start."""
    acts_in_burn_in: ClassVar[bool] = False
    """Whether it also acts in a burn-in, as one that `acts_in_history` does."""

    needs_strict_order: ClassVar[bool] = False
    """Set this if it looks beyond a person's spouse, parents, children and siblings."""
    keeps_to_couple: ClassVar[bool] = False
    """Set this, for speed, if it looks only at the person, the spouse and whom `involves` names.

    A subclass does not inherit it.
    """

    always_involves: ClassVar[bool] = False
    """Set this if a birth or a marriage, too, may concern whom `involves` names."""

    adjusts_at_events: ClassVar[Sequence[str]] = ()
    """For speed, the only hazards that `adjust_hazard` changes, if the passing of time does not.

    It is then asked after events and at `review_hazards`, but not each 1 January. A subclass does
    not inherit it.
    """

    model: FamilyModel

    _programme_name: str | None = None
    _programme: Programme | None = None
    _draws_name: str | None = None
    _next_change: float = np.inf

    def setup(self) -> None:
        """Called once, before anyone exists: add risks and timers here."""

    def on_start(self) -> None:
        """Called when the behaviour begins to act, after `on_arrivals` for everyone alive."""

    def on_change(self, before: Mapping[str, Any]) -> None:
        """Called on 1 January when parameters have changed. `before` has their earlier values.

        Timers, risks and state carry on, and `on_arrivals` and `on_start` are not called again.
        """

    def on_year(self, year: int) -> None:
        """Called on 1 January, before the year's events."""

    def on_finish(self) -> None:
        """Called once when the run is over, if the behaviour has acted in it."""

    # Object hooks

    def on_birth(self, child: Person) -> None:
        """A child has been born."""

    def on_death(self, person: Person) -> None:
        """Someone has died, and their marriage has ended."""

    def on_marriage(self, couple: Couple) -> None:
        """A couple has married."""

    def on_separation(self, couple: Couple) -> None:
        """A marriage has ended, by death or divorce."""

    # Array hooks

    def on_arrivals(self, people: Ids, times: Floats) -> None:
        """Everyone alive when the behaviour starts, and then each newborn and newcomer."""

    def before_births(self, mothers: Ids, times: Floats) -> None:
        """These women are about to give birth; whoever is then their husband is the father."""

    def on_births(self, children: Ids, times: Floats) -> None:
        """Children have been born."""

    def on_deaths(self, people: Ids, times: Floats) -> None:
        """People have died, and their marriages have ended."""

    def on_marriages(self, couples: Ids, times: Floats) -> None:
        """Couples have married."""

    def on_separations(self, couples: Ids, times: Floats) -> None:
        """Marriages have ended, by death or divorce."""

    def on_moves(self, people: Ids, times: Floats) -> None:
        """People have moved to another region."""

    # Changing what other behaviours do

    def decide_births(self, births: Births) -> None:
        """Prevent births that are due, choose or redraw their sex, or make them twins."""

    def adjust_hazard(self, event: str, people: Ids, times: Floats) -> ArrayLike | None:
        """A multiplier for each person's hazard of `event` from now on, or None to leave it.

        Asked again each 1 January, and after any event of the person or their spouse, parent,
        child or sibling.
        """
        return None

    def adjust_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        """The hazard of `event` by age for a whole sex, region and group, in one year."""
        return rates

    def postpone(self, event: str, people: Ids, times: Floats) -> ArrayLike | None:
        """The earliest time at which each may have an event (a "marriage") due at `times`."""
        return times

    def involves(self, people: Ids) -> tuple[Ints, Ids] | None:
        """With `keeps_to_couple`: who else an event of these people may concern.

        Give positions in `people` and a person for each, as `people.children_of` does. It is
        asked before every event but a birth or a marriage, and with `always_involves` those too.
        """
        return None

    # Tools

    def named(self, name: str) -> Self:
        """Give it a name, as `[sterilisation.NAME]` does, and return it.

        Its draws then go with that name. Behaviours of one class and name whose years follow each
        other are spells of one programme, which keeps its timers, risks and state.
        """
        if not isinstance(name, str):
            raise InputError(f"A behaviour's name is text, not {name!r}.")
        object.__setattr__(self, "_programme_name", name)  # it may be a frozen dataclass
        return self

    def own_name(self) -> str:
        """The name of its table, or that given to `named`; or "" if it has none."""
        return self._programme_name or ""

    @property
    def people(self) -> People:
        return self.model.people

    @property
    def couples(self) -> Couples:
        return self.model.couples

    def uniform(self, decision: str, people: ArrayLike, counter: ArrayLike = 0) -> Floats:
        """Each person's own number between 0 and 1. It repeats unless `counter` changes."""
        return self.model.draws.uniform(self.__named(decision), self.__keys(people), counter)

    def normal(self, decision: str, people: ArrayLike, counter: ArrayLike = 0) -> Floats:
        """Each person's own standard normal number."""
        return self.model.draws.normal(self.__named(decision), self.__keys(people), counter)

    def chance(
        self, decision: str, people: ArrayLike, probability: ArrayLike, counter: ArrayLike = 0
    ) -> Bools:
        """True with the given probability."""
        # Not `self.uniform`, a name that a subclass may have given to a parameter.
        return Behaviour.uniform(self, decision, people, counter) < np.asarray(probability)

    def add_timer(self, then: Action) -> Timer:
        """An alarm for each person: `timer.set(people, times)` leads to `then(people, times)`."""
        if self._programme:
            return self._programme.add_timer(then)
        return self.model.engine.add_timer(self, then)

    def add_risk(
        self,
        event: str,
        rates: Rates,
        then: Action,
        *,
        level: Callable[[Ids], Ints] | None = None,
        weight: Callable[[Ids], Floats] | None = None,
        origin: Callable[[Ids], Floats] | None = None,
        decision: str | None = None,
        by_status: bool = False,
    ) -> Risk:
        """A hazard, per year, that runs for people from `risk.start(people, times)`.

        `level` sorts people into further groups for `rates` (parity, say), `weight` multiplies a
        person's hazard, and `origin` is the date that "age" counts from, if not birth.
        `decision` names the draws, if `event` does not tell this risk from its siblings. With
        `by_status`, `rates` is also given the marital status, and is asked again when that changes.
        """
        draws = f"{self._class_and_name()}: {decision or event}"
        hazard = Hazard(event, draws, rates, level, weight, origin, by_status)
        if self._programme:
            return self._programme.add_risk(then, hazard)
        return self.model.engine.add_risk(self, then, hazard)

    def add_husband_search(
        self,
        event: str,
        seeking: Callable[[Ids, Floats], Bools],
        rules: Callable[[Any], HusbandRules],
    ) -> HusbandSearch:
        """A search among the free men: `search.find(women, times)` gives a husband each, or -1.

        It is made at events named `event`, by the single women for whom `seeking(women, times)` is
        true. `rules` says whom they look for in each of `model.strata`: with no groups, a region.
        A woman searches once in a calendar year.
        """
        husbands = self.model.engine.husbands
        search = HusbandSearch(husbands, self, self.__named("age gap"), event, seeking, rules)
        if self._programme:
            return self._programme.shared(f"husbands at {event}", lambda: husbands.add(search))
        return husbands.add(search)

    def _causes_named(self) -> tuple[str, ...]:
        """A subclass lists the causes that it gives to `die` or `kill` as `causes_of_death`."""
        names = getattr(self, "causes_of_death", ())
        return tuple(names) if isinstance(names, tuple | list) else ()

    def _class_and_name(self) -> str:
        # The tables of a list are named by their place in it, on which draws must not depend.
        name = self._programme_name
        return type(self).__name__ + (f" {name}" if name and not name.isdigit() else "")

    def _enter(self, year: int) -> Callable[[], None] | None:
        return self._programme.advance(year) if self._programme else None

    def _defines(self, hook: str) -> bool:
        return getattr(getattr(self, hook), "__func__", None) is not getattr(Behaviour, hook)

    def __keys(self, people: ArrayLike) -> Keys:
        return self.model.people.lookup("key", as_ids(people))

    def __named(self, decision: str) -> str:
        return f"{self._draws_name or self._class_and_name()}: {decision}"
