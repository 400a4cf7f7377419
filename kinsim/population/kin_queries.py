"""Questions about kin, for one person or for everyone at once."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from kinsim.arrays import Bools, Floats, Ids, Sex, Times, reuse_freed_memory
from kinsim.errors import InputError, KinsimWarning, suggest
from kinsim.population import kin_gaps
from kinsim.population.kin_kinds import Kind, parse_kind
from kinsim.population.kin_walk import Links, Walk
from kinsim.population.people import People
from kinsim.population.register import Register
from kinsim.population.relationship import name_relationship

# Enough that what is fetched from memory serves several. Distant kin are many, so it is a quarter.
_PEOPLE_AT_ONCE = 32_768
_NEAR_STEPS = 3


class Filters(TypedDict, total=False):
    """Which relatives count. Ages run from the first bound up to, not including, the second."""

    sex: Sex | None
    age: tuple[float | None, float | None] | None
    line: Sex | None
    status: Literal["living", "dead", "all"]


@dataclass(frozen=True)
class Question:
    """A checked query: which kinds, of whom, when, and through which filters."""

    register: Register
    kinds: dict[str, Kind]
    people: Ids
    at: Times
    filters: Filters

    def walk(self, part: slice | Ids) -> Walk:
        at = self.at[part] if isinstance(self.at, np.ndarray) else self.at
        line, known = self.filters.get("line"), self._everyone_is_born
        return Walk(self.register, self.people[part], at, line, everyone_is_born=known)

    @cached_property
    def _everyone_is_born(self) -> bool:
        """Worth finding out only for a question about many."""
        born = self.register.people.born
        return 100 * len(self.people) > len(born) and bool(born.max() <= np.min(self.at))

    def parts(self) -> Iterator[slice]:
        """Slices of `people`: at least one, so that a query about nobody has an answer too."""
        reuse_freed_memory()
        steps = max(len(route) for kind in self.kinds.values() for route in kind.routes())
        size = _PEOPLE_AT_ONCE if steps <= _NEAR_STEPS else _PEOPLE_AT_ONCE // 4
        for first in range(0, max(len(self.people), 1), size):
            yield slice(first, first + size)

    def answers(self) -> Iterator[tuple[str, slice, Links]]:
        """Each kind's relatives, for one slice of `people` after another."""
        takes_all = self.filters.get("status") == "all" and not (
            self.filters.get("sex") or self.filters.get("age")
        )
        for part in self.parts():
            walk = self.walk(part)
            for name, kind in self.kinds.items():
                yield name, part, walk.kin(kind, None if takes_all else self.wanted)

    def wanted(self, ids: Ids, at: Times) -> Bools:
        people, status = self.register.people, self.filters.get("status", "living")
        if status == "all":
            kept = np.ones(len(ids), dtype=bool)
        else:
            kept = (people.died.take(ids) <= at) == (status == "dead")
        if (sex := self.filters.get("sex")) is not None:
            kept &= people.female.take(ids) == (sex == "female")
        if (bounds := self.filters.get("age")) is not None:
            kept &= within(age_reached(people, ids, at), bounds)
        return kept


class KinQueries:
    """The kin queries of `model.kin`.

    `of` is the people asked about: ids or `Person`s, by default everyone alive. `at` is a date, by
    default the latest of the study, or one date for each of `of`. Only the living count as kin
    unless `status` says otherwise, though links run through the dead.
    """

    register: Register
    _said_fathers_are_absent = False

    def counts(
        self,
        kinds: str | Iterable[str],
        *,
        of: Any = None,
        at: Any = None,
        warn: bool = True,
        **filters: Unpack[Filters],
    ) -> pd.DataFrame:
        """Numbers of kin: a row a person, indexed by id, and a column a kind."""
        question = self.question(kinds, of, at, filters, warn=warn)
        counts = {name: np.empty(len(question.people), dtype=np.int32) for name in question.kinds}
        for name, part, links in question.answers():
            counts[name][part] = np.bincount(links.rows, minlength=len(question.people[part]))
        return pd.DataFrame(counts, index=pd.Index(question.people, name="id"), copy=False)

    def pairs(
        self,
        kinds: str | Iterable[str],
        *,
        of: Any = None,
        at: Any = None,
        warn: bool = True,
        **filters: Unpack[Filters],
    ) -> pd.DataFrame:
        """A row a relative, with the columns `person`, `relative` and `kind`."""
        return _pairs(self.question(kinds, of, at, filters, warn=warn), with_ages=False)

    def ages(
        self,
        kinds: str | Iterable[str],
        *,
        of: Any = None,
        at: Any = None,
        warn: bool = True,
        **filters: Unpack[Filters],
    ) -> pd.DataFrame:
        """`pairs`, with `person_age` and `relative_age`: at the date, or at death if earlier."""
        return _pairs(self.question(kinds, of, at, filters, warn=warn), with_ages=True)

    def relatives(
        self, person: Any, kind: str, *, at: float | None = None, **filters: Unpack[Filters]
    ) -> list[int]:
        """The ids of one person's kin of one kind, in rising order."""
        question = self.question([kind], [person], at, filters, warn=False)
        ids: list[int] = next(question.answers())[2].ids.tolist()
        return ids

    def relationship(self, person: Any, relative: Any, *, at: float | None = None) -> str:
        """What `relative` is to `person`, such as "aunt" or "first cousin once removed"."""
        own, other = _checked_ids(self.register, [person, relative]).tolist()
        return name_relationship(self.register, own, other, checked_date(self.register, at))

    def question(
        self, kinds: str | Iterable[str], of: Any, at: Any, filters: Filters, *, warn: bool
    ) -> Question:
        """Check a query, and warn of kin that the run cannot know. For kinsim's own measures."""
        register = self.register
        names = (
            list(kinds) if isinstance(kinds, Iterable) and not isinstance(kinds, str) else [kinds]
        )
        if not names:
            raise InputError("Name at least one kind of kin, such as 'siblings'.")
        parsed = dict(zip(names, [parse_kind(name) for name in names], strict=True))
        _check_filters(filters)
        dates: Times
        if np.ndim(at) == 0:
            dates = checked_date(register, at)
            people = register.people.living(dates) if of is None else _checked_ids(register, of)
        else:
            people = _checked_ids(register, [] if of is None else of)
            dates = _checked_dates(register, at, len(people))
        question = Question(register, parsed, people, dates, filters)
        if warn and len(people):
            self._warn(question)
        return question

    def _warn(self, question: Question) -> None:
        count = len(question.people)
        sample = np.linspace(0, count - 1, min(count, kin_gaps.PEOPLE_SAMPLED)).astype(np.intp)
        walk, living = question.walk(sample), question.filters.get("status", "living") == "living"
        messages = [kin_gaps.too_short(walk, question.kinds, living=living)]
        if not self._said_fathers_are_absent:
            messages.append(kin_gaps.no_fathers(walk, question.kinds))
            self._said_fathers_are_absent = messages[-1] is not None
        for message in filter(None, messages):
            warnings.warn(message, KinsimWarning, stacklevel=4)


def age_reached(people: People, ids: Ids, at: Times) -> Floats:
    """Age at a date, or at death if that came first."""
    ages: Floats = np.fmin(people.died.take(ids), at) - people.born.take(ids)
    return ages


def within(ages: Floats, bounds: tuple[float | None, float | None]) -> Bools:
    low, high = bounds
    return (ages >= (-np.inf if low is None else low)) & (ages < (np.inf if high is None else high))


def checked_date(register: Register, at: Any) -> float:
    if at is None:
        return register.census_date
    if not isinstance(at, numbers.Real):
        raise InputError(f"The date must be a decimal year, such as {register.start}, not {at!r}.")
    date = float(at)
    first = register.start if date >= register.start else _first_date(register)
    if not min(first, register.now) <= date <= register.now:
        raise InputError(
            f"The date {date:g} is outside the run, which so far covers "
            f"{_first_date(register):g} to {register.now:g} (1 January)."
        )
    return date


def check_choice(name: str, value: Any, choices: tuple[str | None, ...]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(
            f"{name} cannot be {value!r}. {suggest(str(value), filter(None, choices))}"
        )


def check_ages(name: str, bounds: Any) -> None:
    paired = isinstance(bounds, tuple | list) and len(bounds) == 2
    if paired and all(isinstance(bound, numbers.Real | None) for bound in bounds):
        low, high = bounds
        if (0 if low is None else low) < (np.inf if high is None else high):
            return
    raise InputError(
        f"{name} must be a lower and a higher bound, such as (20, 65) or (65, None), "
        f"not {bounds!r}."
    )


def _first_date(register: Register) -> float:
    return float(register.people.entered.min(initial=register.start))


def _checked_dates(register: Register, at: Any, count: int) -> Floats:
    dates = np.asarray(at)
    if dates.shape != (count,) or dates.dtype.kind not in "iuf":
        raise InputError("Give `at` one decimal year, or one for each of the people in `of`.")
    for extreme in (dates.min(), dates.max()) if count else ():
        checked_date(register, extreme)
    return dates.astype(float)


def _checked_ids(register: Register, of: Any) -> Ids:
    if not isinstance(of, np.ndarray | pd.Index | pd.Series):
        given = of if isinstance(of, Iterable) else [of]
        of = [person.id if hasattr(person, "born") else person for person in given]
    ids, count = np.asarray(of), len(register.people)
    if ids.ndim != 1 or (len(ids) and ids.dtype.kind not in "iu"):
        raise InputError(
            f"People are given as whole-number ids or as Person objects, not as {ids.flat[0]!r}."
        )
    if (unknown := (ids < 0) | (ids >= count)).any():
        raise InputError(f"There is no person {ids[unknown][0]}. Ids run from 0 to {count - 1}.")
    return ids.astype(np.intp)


def _check_filters(filters: Filters) -> None:
    for name in filters:
        if name not in Filters.__annotations__:
            hint = suggest(name, [*Filters.__annotations__, "at"])
            raise InputError(f"There is no filter '{name}'. {hint}")
    check_choice("sex", filters.get("sex"), ("female", "male", None))
    check_choice("line", filters.get("line"), ("female", "male", None))
    check_choice("status", filters.get("status", "living"), ("living", "dead", "all"))
    if filters.get("age") is not None:
        check_ages("age", filters["age"])


def _pairs(question: Question, *, with_ages: bool) -> pd.DataFrame:
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in question.kinds}
    asked = question.people.astype(np.int32)
    for name, part, links in question.answers():
        ids = {"person": asked[part].take(links.rows), "relative": links.ids}
        piece: dict[str, Any] = dict(ids)
        if with_ages:
            people, dates = question.register.people, question.walk(part).dates(links)
            piece |= {f"{role}_age": age_reached(people, ids[role], dates) for role in ids}
        found[name].append(piece)
    pieces = [piece for of_kind in found.values() for piece in of_kind]
    columns: dict[str, Any] = {
        column: np.concatenate([piece[column] for piece in pieces]) for column in pieces[0]
    }
    sizes = [sum(len(piece["person"]) for piece in of_kind) for of_kind in found.values()]
    codes = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(-len(sizes))), sizes)
    columns["kind"] = pd.Categorical.from_codes(codes, pd.Index(list(found)), validate=False)
    return pd.DataFrame(columns, copy=False)
