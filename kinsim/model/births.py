"""Births that are due, and that a behaviour may still decide."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import NOBODY, Bools, Floats, Ids, Ints, Keys, Sex
from kinsim.compiled import Int16s, Int32s, Out, Rows, Salt, ahead, kernel, prefetch
from kinsim.engine.hooks import Hooks, read_only
from kinsim.errors import InputError
from kinsim.population.arguments import as_ids
from kinsim.population.draws import Draws, child_key, uniform
from kinsim.population.people import PREVENTED, RESTS_UNTIL, People

# Counters of a child's draws: one for each prevented birth before it, and this many for a redraw.
_A_REDRAW = 2**20


class Births:
    """The argument of `Behaviour.decide_births`, with a row for each delivery that is due.

    Each method takes `which`, a true or false for every row; by default it acts on all.
    """

    def __init__(
        self,
        people: People,
        draws: Draws,
        mothers: Ids,
        times: Floats,
        sex_ratio: ArrayLike,
        twins: ArrayLike,
        *,
        open_to_change: bool,
    ) -> None:
        self._people, self._draws, self._mothers, self._times = people, draws, mothers, times
        # A second row is for the second of twins, if there could be any.
        some_twins = bool(np.count_nonzero(twins))
        shape = 1 + (some_twins or open_to_change), len(mothers)
        self._keys, numbers = np.empty(shape, np.uint64), np.empty(shape)
        self._attempts = people[PREVENTED].take(mothers).astype(np.intp)
        known = mothers, self._attempts, people.key, people.parity, draws.integer("sex")
        _conceive(*known, self._keys.ravel(), numbers.ravel())
        self._counters = self._attempts.copy()
        self._sex_ratio = np.full(len(mothers), sex_ratio, dtype=float)
        self._female = numbers < 1 / (1 + np.asarray(sex_ratio))
        self._twins = np.zeros(len(mothers), dtype=bool)
        if some_twins:
            self._twins |= draws.uniform("twins", self._keys[0], self._attempts) < np.asarray(twins)
        self._fathers: Ids | None = None
        self._prevented = np.zeros(len(mothers), dtype=bool)

    def __len__(self) -> int:
        return len(self._mothers)

    @property
    def mothers(self) -> Ids:
        """The women's ids."""
        return read_only(self._mothers)

    @property
    def times(self) -> Floats:
        """The dates."""
        return read_only(self._times)

    @property
    def female(self) -> Bools:
        """Whether the child would be a girl. Of twins, this is the first."""
        return read_only(self._female[0].copy())

    @property
    def twins(self) -> Bools:
        """Whether there would be twins."""
        return read_only(self._twins.copy())

    @property
    def counter(self) -> Ints:
        """A number that differs for each birth ever due to a woman, to pass to `chance`."""
        return np.asarray((self._keys[0] >> np.uint64(2)).astype(np.int64) + self._attempts)

    def prevent(self, which: ArrayLike = True, *, wait: float | None = None) -> None:
        """No child is born. The sex of the mother's next is drawn afresh.

        With `wait`, she is at risk again after that many years, in place of `min_interval`.
        """
        rows = self._rows(which)
        self._prevented |= rows
        if wait is not None:
            if not wait >= 0:
                raise InputError(f"wait is in years, so it must be 0 or more, not {wait!r}.")
            if RESTS_UNTIL not in self._people.fields:
                self._people.declare(RESTS_UNTIL, float, np.nan, role="working")
            self._people[RESTS_UNTIL][self._mothers[rows]] = self._times[rows] + wait

    def set_sex(self, sex: Sex, which: ArrayLike = True) -> None:
        """Choose the sex, of both children if there are twins."""
        if sex not in ("female", "male"):
            raise InputError(f"sex must be 'female' or 'male', not {sex!r}.")
        self._female[:, self._rows(which)] = sex == "female"

    def redraw_sex(self, which: ArrayLike = True, *, sex_ratio: ArrayLike | None = None) -> None:
        """Draw the sex anew, at `sex_ratio` boys per girl if that is given."""
        ratio = self._sex_ratio if sex_ratio is None else np.asarray(sex_ratio, dtype=float)
        if not (ratio >= 0).all():
            raise InputError("sex_ratio is boys per girl, so it must be 0 or more.")
        rows = self._rows(which)
        self._counters[rows] += _A_REDRAW
        female = self._draws.uniform("sex", self._keys, self._counters) < 1 / (1 + ratio)
        self._female[:, rows] = female[:, rows]

    def set_father(self, men: ArrayLike) -> None:
        """Give a man's id for each birth, or -1 to leave the father as he is: the husband."""
        people, men = self._people, as_ids(men)
        if men.shape != self._mothers.shape:
            raise InputError(f"Give a father, or -1, for each of the {len(self)} births.")
        unfit = people.lookup("female", men) | ~people.alive(men, self._times)
        if (unfit := unfit & (men != NOBODY)).any():
            raise InputError(f"Person {men[unfit][0]} is not a living man, so cannot be a father.")
        self._fathers = men if self._fathers is None else np.where(men < 0, self._fathers, men)

    def deliver_twins(self, which: ArrayLike = True) -> None:
        """Two children are born. Each one's sex is drawn apart."""
        self._twins |= self._rows(which)

    def _rows(self, which: ArrayLike) -> Bools:
        rows = np.asarray(which)
        if rows.dtype != bool or rows.shape not in ((), self._mothers.shape):
            raise InputError(
                f"Give a true or false for each of the {len(self)} births, such as births.female, "
                f"and not {which!r:.60}."
            )
        return np.broadcast_to(rows, self._mothers.shape)

    def _going_ahead(self, people: People) -> Self:
        """Without those prevented, or whose parents a hook has just killed or sterilised."""
        kept, column = ~self._prevented, people.or_default
        lives = people.died, column("sterilised"), column("born")
        _strike_off(self._mothers, self._times, *lives, people.spouse, people.youngest_child, kept)
        if np.count_nonzero(kept) == len(kept):
            return self
        remaining = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(remaining, name, value[..., kept])
        return remaining

    def _fathers_of_children(self, husbands: Ids) -> Ids:
        if self._fathers is None:
            return husbands
        chosen = self._fathers.repeat(1 + self._twins)
        return np.where(chosen == NOBODY, husbands, chosen)

    def _children(self) -> tuple[Ids, Floats, Keys, Bools, Bools | None]:
        """Each child's mother, date, key and sex, and which if any are the second of twins."""
        if not np.count_nonzero(self._twins):
            return self._mothers, self._times, self._keys[0], self._female[0], None
        rows = np.repeat(np.arange(len(self)), 1 + self._twins)
        second = np.append(False, rows[1:] == rows[:-1])
        places = second.astype(int), rows
        return (
            self._mothers[rows],
            self._times[rows],
            self._keys[places],
            self._female[places],
            second,
        )


def due_births(
    people: People,
    draws: Draws,
    hooks: Hooks,
    mothers: Ids,
    times: Floats,
    sex_ratio: ArrayLike,
    twins: ArrayLike,
) -> Births:
    """The births that go ahead, once every behaviour has had its say."""
    hooks.notify_batch("before_births", mothers, times)
    deciders = hooks.listeners("decide_births")
    births = Births(people, draws, mothers, times, sex_ratio, twins, open_to_change=bool(deciders))
    if hooks.listeners("before_births"):
        births = births._going_ahead(people)
    for actor in deciders:
        if len(births):
            decide = partial(_decide, actor, births)
            hooks.call_with_batch(actor, decide, births.mothers, births.times)
            births = births._going_ahead(people)
    if len(births) < len(mothers):
        people[PREVENTED][mothers] += 1
    people[PREVENTED][births._mothers] = 0
    return births


def _decide(actor: Any, births: Births, mothers: Ids, times: Floats) -> None:
    if actor.decide_births(births) is not None:
        raise TypeError("decide_births returns nothing; to stop a birth, call births.prevent")


@kernel
def _conceive(
    mothers: Rows,
    attempts: Rows,
    keys: Keys,
    parity: Int16s,
    salt: Salt,
    child_keys: Out[Keys],
    numbers: Out[Floats],
) -> None:
    """The key of each one's next child and the draw for its sex; and if there is room, a twin's."""
    for place in range(len(child_keys)):
        twin = place >= len(mothers)
        row = place - twin * len(mothers)
        prefetch(ahead(mothers, row), (keys, parity))
        child_keys[place] = child_key(keys[mothers[row]], parity[mothers[row]] + 1 + twin)
        numbers[place] = uniform(child_keys[place], salt, attempts[row])


@kernel
def _strike_off(
    mothers: Rows,
    times: Floats,
    died: Floats,
    sterilised: Floats,
    born: Floats,
    spouses: Int32s,
    youngest_child: Int32s,
    kept: Out[Bools],
) -> None:
    for row in range(len(mothers)):
        prefetch(ahead(mothers, row, 32), (died, sterilised, spouses))
        prefetch(spouses[ahead(mothers, row, 16)], (sterilised,))
        mother, time = mothers[row], times[row]
        barred = (sterilised[mother] <= time) | (sterilised[spouses[mother]] == time)
        # The second of twins comes all the same.
        if died[mother] <= time or (barred and born[youngest_child[mother]] != time):
            kept[row] = False
