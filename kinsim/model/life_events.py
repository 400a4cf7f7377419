"""What a behaviour can make happen to people, many at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kinsim.arrays import NOBODY, Floats, Ids, Keys, Times
from kinsim.compiled import Int32s, Out, Rows, ahead, kernel, prefetch
from kinsim.demography.causes import OTHER
from kinsim.demography.schedules import AgeSchedule
from kinsim.engine.engine import Engine
from kinsim.engine.hooks import Group
from kinsim.errors import InputError, PopulationLimitError, suggest
from kinsim.model.births import due_births
from kinsim.model.event_checks import (
    earliest_each,
    require_able_to_bear,
    require_able_to_marry,
    require_once,
)
from kinsim.population.arguments import as_ids, as_times, known
from kinsim.population.couples import DEATH, DIVORCE, Couples
from kinsim.population.draws import Draws, new_keys
from kinsim.population.events import Events
from kinsim.population.people import People
from kinsim.population.register import Register, transition
from kinsim.population.strata import Where


class LifeEvents:
    """The half of `FamilyModel` that changes lives. Each method takes ids and exact times."""

    register: Register
    people: People
    couples: Couples
    events: Events
    regions: tuple[str, ...]
    groups: tuple[str, ...]
    """The names of the groups, such as castes. The column `group` holds positions in it."""
    strata: list[Where]
    draws: Draws
    engine: Engine
    max_people: int
    _deaths = _separations = 0

    @property
    def year(self) -> int:
        """The calendar year that is being simulated, or is next."""
        return self.register.year

    def new_keys(self, origin: str, count: int) -> Keys:
        """Keys for `count` newcomers. Name each batch apart, as in f"immigrants {year}"."""
        return new_keys(origin, count)

    def add_people(
        self,
        keys: Keys,
        times: Times,
        *,
        female: ArrayLike,
        born: Times,
        region: ArrayLike = 0,
        group: ArrayLike = 0,
    ) -> Ids:
        """Bring in people with no known parents. `region` and `group` are positions."""
        self.make_room(len(keys))
        if not np.all(born <= times):
            raise InputError("People cannot arrive before they are born.")
        people = self.people.append(
            len(keys), key=keys, female=female, born=born, entered=times, region=region
        )
        if self.groups:
            self.people["group"][people] = group
        if len(people):
            self.engine.husbands.note_dates(times := as_times(times, people))
            self.engine.hooks.notify_batch("on_arrivals", people, times)
        return people

    def give_birth(
        self, mothers: ArrayLike, times: ArrayLike, *, sex_ratio: Times = 1.05, twins: Times = 0.0
    ) -> Ids:
        """Deliver a child to each, or two with the chance `twins`, and return the children's ids.

        The father is the mother's husband. Behaviours may prevent a birth, so to match the children
        with their mothers, use `people.mother[children]`.
        """
        people, mothers = self.people, as_ids(mothers)
        times = self._dates(times, mothers)
        if not len(mothers):
            return mothers
        require_able_to_bear(people, mothers, times)
        self.make_room(len(mothers))
        births = due_births(
            self.people, self.draws, self.engine.hooks, mothers, times, sex_ratio, twins
        )
        mothers, times, keys, female, second_twin = births._children()
        self.make_room(len(mothers))
        children = people.append(
            len(mothers),
            key=keys,
            female=female,
            born=times,
            entered=times,
            mother=mothers,
            father=births._fathers_of_children(self.couples.spouse(mothers, times)),
            region=people.region.take(mothers) if self.regions else 0,
        )
        if self.groups:
            people["group"][children] = people["group"][mothers]
        people.index_children(children)
        # Second twins come apart, so that no hook meets a mother twice in one call.
        for rows in [slice(None)] if second_twin is None else (~second_twin, second_twin):
            if len(born := children[rows]):
                self.engine.firing.changed(mothers[rows], dates := times[rows])
                self.engine.hooks.notify_batch("on_arrivals", born, dates)
                self.engine.hooks.announce("on_birth", "people", born, dates)
        return children

    def kill(self, people: ArrayLike, times: ArrayLike, *, cause: str | None = None) -> None:
        """End lives, and with them marriages. Those already dead are passed over.

        `cause` is one of `people.causes`, and by default "other".
        """
        table = self.people
        if cause is not None and cause not in table.causes:
            raise InputError(
                f"There is no cause of death {cause!r}. "
                f"{suggest(str(cause), table.causes) + ' ' if table.causes else ''}"
                f"For a new one, write causes_of_death = [{cause!r}] in the behaviour's class."
            )
        people, times = self._each_once(people, times)
        if not self.engine.firing.under_way and (early := self.next_event(people) < times).any():
            raise InputError(
                f"Person {people[early][0]} has an earlier event to come, which a death dated "
                f"{times[early][0]:g} would cancel. For a later date, use add_timer."
            )
        half, marriages = len(people), self.couples
        ids, dates = np.empty(2 * half, np.intp), np.empty(2 * half)
        lives = table.died, table.or_default("born"), table.entered, table.youngest_child
        wedded = table.latest_couple, marriages.or_default("start"), marriages.or_default("end")
        dead, parted = _end_lives(people, times, *lives, *wedded, ids, dates)
        if not dead:
            return
        people, times = ids[:dead], dates[:dead]
        if table.causes:
            # Mortality has written its own already.
            unknown = people[table["cause"][people] < 0]
            table["cause"][unknown] = table.causes.index(cause or OTHER)
        self._deaths += len(people)
        for timer in self.engine.timers:
            timer.cancel(people)
        self.engine.changed(people, times)
        self._separate(ids[half : half + parted], dates[half : half + parted], DEATH)
        self.engine.hooks.announce("on_death", "people", people, times)

    def marry(self, wives: ArrayLike, husbands: ArrayLike, times: ArrayLike) -> Ids:
        """Join living, unmarried women and men, and return the couples' ids."""
        people, wives, husbands = self.people, as_ids(wives), as_ids(husbands)
        if len(wives) != len(husbands):
            raise InputError(f"Got {len(wives)} wives but {len(husbands)} husbands.")
        times = self._dates(times, wives)
        if not len(wives):
            return wives
        spouses, twice = np.concatenate([wives, husbands]), np.concatenate([times, times])
        require_able_to_marry(self.couples, spouses, twice)
        couples = self.couples.append(len(wives), wife=wives, husband=husbands, start=times)
        self.couples.index_spouses(couples)
        self.engine.changed_status(spouses, twice)
        # A behaviour that joins strangers may find a later death on record already.
        deaths = people.died.take(spouses)
        self.engine.hooks.announce("on_marriage", "couples", couples, times)
        if np.count_nonzero(deaths == deaths):
            first_death = np.fmin(*deaths.reshape(2, -1))
            cut_short = ~np.isnan(first_death) & np.isnan(self.couples.end[couples])
            self._separate(couples[cut_short], first_death[cut_short], DEATH)
        return couples

    def divorce(self, couples: ArrayLike, times: ArrayLike) -> None:
        """End marriages. Those already over are passed over."""
        couples, times = self._each_once(couples, times)
        intact = self.couples.intact(couples, times)
        self._separate(couples[intact], times[intact], DIVORCE)

    def sterilise(self, people: ArrayLike, times: ArrayLike) -> None:
        """The dead and the already sterilised are passed over."""
        people, times = self._each_once(people, times)
        able = self.people.alive(people, times) & ~(self.people.sterilised[people] <= times)
        self.people.sterilised[people[able]] = times[able]
        self.events.record("sterilised", people[able], times[able])

    def reverse_sterilisation(self, people: ArrayLike, times: ArrayLike) -> None:
        """Clear `sterilised`; `events` keeps both dates."""
        people, times = self._each_once(people, times)
        able = self.people.alive(people, times) & (self.people.sterilised[people] <= times)
        self.people.sterilised[people[able]] = np.nan
        self.events.record("reversed", people[able], times[able])

    def move(self, people: ArrayLike, times: ArrayLike, region: str | ArrayLike) -> None:
        """Move people to a region, given by name or as positions in `regions`."""
        table, people = self.people, as_ids(people)
        times = self._dates(times, people)
        to = np.broadcast_to(
            self.region_code(region) if isinstance(region, str) else as_ids(region), people.shape
        )
        if len(unknown := to[(to < 0) | (to >= len(self.regions))]):
            raise InputError(f"There is no region at position {unknown[0]} of {self.regions}.")
        require_once(people[people != NOBODY], "move")
        moving = table.alive(people, times) & (table.region[people] != to)
        people, times, to = people[moving], times[moving], to[moving]
        if len(people):
            self.register.moves.append(
                len(people), person=people, time=times, origin=table.region[people], destination=to
            )
            table.region[people] = to
            self.engine.changed(people, times)
            self.engine.reviews.soon(people, times)
            self.engine.hooks.notify_batch("on_moves", people, times)

    def change_group(self, people: ArrayLike, times: ArrayLike, group: str) -> None:
        """Put people in a group. The dead, and those in it already, are passed over."""
        to = self.group_code(group)
        people, times = self._each_once(people, times)
        origins = self.people["group"][people]
        changing = self.people.alive(people, times) & (origins != to)
        people, times, origins = people[changing], times[changing], origins[changing]
        for origin in np.unique(origins):
            own = origins == origin
            self.events.record(transition(self.groups[origin], group), people[own], times[own])
        if len(people):
            self.people["group"][people] = to
            self.engine.changed(people, times)
            self.engine.reviews.soon(people, times)

    def review_hazards(self, people: ArrayLike, times: ArrayLike) -> None:
        """Have `adjust_hazard` asked again for these people at `times`, now or in the future."""
        self.engine.reviews.book(*known(people, times))

    def earliest(self, event: str, people: Ids, times: Times) -> Floats:
        """`times`, or later for those whose `event` some behaviour postpones."""
        return self.engine.hooks.earliest(event, people, as_times(times, people))

    def adjusted_rates(self, event: str, rates: AgeSchedule, group: Group) -> AgeSchedule:
        """`rates` after every behaviour's `adjust_rates`."""
        return self.engine.hooks.adjusted_rates(event, rates, group)

    def next_event(self, people: Ids, event: str | None = None) -> Floats:
        """When something, or a risk of that name, is next due to happen to each; or infinity."""
        times = np.full(len(people), np.inf)
        for timer in self.engine.timers:
            if event in (None, timer.event):
                np.minimum(times, timer.due(people), out=times)
        return times

    def region_code(self, name: str) -> int:
        """A region's position in `regions`, as the column `region` holds it."""
        if name not in self.regions:
            remedy = suggest(name, self.regions) if self.regions else "The model has no regions."
            raise InputError(f"There is no region '{name}'. {remedy}")
        return self.regions.index(name)

    def group_code(self, name: str) -> int:
        """A group's position in `groups`, as the column `group` holds it."""
        if name not in self.groups:
            remedy = suggest(name, self.groups) if self.groups else "The model has no groups."
            raise InputError(f"There is no group '{name}'. {remedy}")
        return self.groups.index(name)

    def make_room(self, count: int) -> None:
        if len(self.people) + count > self.max_people:
            raise PopulationLimitError(
                f"In {self.year} the run passes its limit of {self.max_people:,} lives. Start with "
                "fewer people, shorten the run, or raise max_people (a life takes about 200 bytes)."
            )

    def check_now_is_exact(self) -> None:
        if not self.engine.hooks.now_is_exact:
            raise InputError(
                "In an array hook or a timer's action, model.now is not the date of the events, "
                "so agents cannot act. Pass the hook's own times, as in "
                "model.sterilise(people, times), or use an object hook."
            )

    def _dates(self, given: ArrayLike, ids: Ids) -> Floats:
        """A date for each of `ids`, refusing those that would put events out of order."""
        times = as_times(given, ids)
        if len(times):
            if isinstance(given, int | float) and given == self.register.now:
                self.check_now_is_exact()
            first, last = times.item(times.argmin()), times.item(times.argmax())
            # Founders with a simulated past are all married at the outset, on dates to come.
            if not last <= max(self.year, self.register.start) + 1:
                raise InputError(
                    f"An event is dated {last:g}, but the year is {self.year}. "
                    "For a later date, use add_timer."
                )
            if first < self.year and self.engine.mid_year:
                raise InputError(
                    f"An event is dated {first:g}, but the year is {self.year}. "
                    "Give dates, not ages, and none in the past."
                )
        return times

    def _each_once(self, ids: ArrayLike, times: ArrayLike) -> tuple[Ids, Floats]:
        ids = as_ids(ids)
        return earliest_each(*known(ids, self._dates(times, ids)))

    def _separate(self, couples: Ids, times: Floats, reason: int) -> None:
        if not len(couples):
            return
        couples, times = earliest_each(couples, times)
        ends = self.couples.end.take(couples)
        if np.count_nonzero(ended := ends == ends):
            # A later end came out of turn, and has been announced: only its record is put right.
            self.couples.end[couples[ended]] = times[ended]
            self.couples.end_reason[couples[ended]] = reason
            self._separate(couples[~ended], times[~ended], reason)
            return
        self._separations += len(couples)
        spouses = self.couples.close(couples, times, reason)
        self.engine.husbands.note_dates(times)
        self.engine.changed_status(spouses, np.concatenate([times, times]))
        self.engine.hooks.announce("on_separation", "couples", couples, times)


@kernel
def _end_lives(
    people: Rows,
    times: Floats,
    died: Out[Floats],
    born: Floats,
    entered: Floats,
    youngest_child: Int32s,
    latest_couple: Int32s,
    start: Floats,
    end: Floats,
    ids: Out[Rows],
    dates: Out[Floats],
) -> tuple[int, int]:
    """Count the dead into the first half of `ids` and `dates`, and marriages into the other."""
    half, dead, parted = len(people), 0, 0
    for row in range(half):
        prefetch(ahead(people, row, 32), (died, entered, youngest_child, latest_couple))
        prefetch(youngest_child[ahead(people, row, 16)], (born,))
        prefetch(latest_couple[ahead(people, row, 16)], (start, end))
        person, time = people[row], times[row]
        if not np.isnan(died[person]):
            continue
        # A behaviour can date a death too early; it must not undo a birth or a wedding.
        child, couple = youngest_child[person], latest_couple[person]
        time = born[child] if born[child] > time else time
        time = start[couple] if start[couple] > time else time
        time = entered[person] if entered[person] > time else time
        died[person] = dates[dead] = dates[half + parted] = time
        ids[dead], ids[half + parted] = person, couple
        dead += 1
        parted += (couple != NOBODY) & (not end[couple] <= time)
    return dead, parted
