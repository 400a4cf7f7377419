"""Choosing, for dates that are known only roughly, days that put a family's events in order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from kinsim.arrays import NOBODY, Floats, Ints
from kinsim.model.listed_people import OLDEST_MOTHER, POSTHUMOUS, YOUNGEST_PARENT

# A pass takes a rule one link further. Only someone who is their own ancestor needs more.
_MOST_PASSES = 300
# Far above the rounding of a sum of years, and far below a day.
_MARGIN = 1e-9


class Order(NamedTuple):
    """That each event of `after` is at least `years` later than its event of `before`."""

    before: Ints
    after: Ints
    years: float = 0


@dataclass
class Events:
    """The events of a list, numbered: everyone's birth, then deaths, weddings and endings."""

    mother: Ints
    father: Ints
    wife: Ints
    husband: Ints

    def __post_init__(self) -> None:
        ends = np.cumsum([len(self.mother)] * 2 + [len(self.wife)] * 2)
        self.birth, self.death, self.wedding, self.ending = np.split(np.arange(ends[-1]), ends[:-1])

    def necessary_order(self) -> list[Order]:
        """What a list of people is refused without."""
        birth, death, wedding, ending = self.birth, self.death, self.wedding, self.ending
        rules = [Order(birth, death), Order(wedding, ending)]
        for parents, posthumous in (self.mother, 0), (self.father, POSTHUMOUS):
            child = np.flatnonzero(parents != NOBODY)
            rules.append(Order(birth[parents[child]], birth[child], YOUNGEST_PARENT))
            rules.append(Order(birth[child], death[parents[child]], -posthumous))
        child = np.flatnonzero(self.mother != NOBODY)
        rules.append(Order(birth[child], birth[self.mother[child]], -OLDEST_MOTHER))
        for spouse in self.wife, self.husband:
            rules += [Order(birth[spouse], wedding), Order(wedding, death[spouse])]
            rules.append(Order(ending, death[spouse]))
        return rules

    def successive_marriages(self, times: Floats) -> tuple[Ints, Ints, Ints]:
        """Each marriage of someone who married again, the spouse in it, and the next marriage."""
        spouse, other = np.append(self.wife, self.husband), np.append(self.husband, self.wife)
        couple = np.tile(np.arange(len(self.wife)), 2)
        order = np.lexsort((times[self.ending][couple], times[self.wedding][couple], spouse))
        again = spouse[order[1:]] == spouse[order[:-1]]
        earlier, later = order[:-1][again], order[1:][again]
        return couple[earlier], other[earlier], couple[later]

    def settle(self, earliest: Floats, likeliest: Floats, latest: Floats) -> Floats:
        """Times near the likeliest that are in a possible order. NaN is an event that never was.

        No time leaves its own bounds, so dates that contradict each other still do.
        """
        times = likeliest.copy()
        # A marriage is taken to have ended before the next began, where the dates allow it.
        couple, spouse, following = self.successive_marriages(times)
        end = np.where(
            np.isnan(times[self.ending[couple]]), self.death[spouse], self.ending[couple]
        )
        again = self.wedding[following]
        can = earliest[end] <= latest[again]
        end, again = end[can], again[can]
        np.minimum.at(times, end, np.maximum(times[again], earliest[end]))
        np.maximum.at(times, again, np.minimum(times[end], latest[again]))

        rules = self.necessary_order()
        backwards = [Order(after, before, years) for before, after, years in rules]
        last = -_put_off(-latest, -earliest, backwards)
        return _put_off(np.minimum(times, last), latest, rules)


def settle_years(people: pd.DataFrame, couples: pd.DataFrame, at: float) -> int:
    """Move each year alone from 1 January as far as the order needs, and count those moved."""
    ids = pd.Index(people["id"])
    if not ids.is_unique:
        return 0
    links = people["mother"], people["father"], couples["wife"], couples["husband"]
    events = Events(*(ids.get_indexer(pd.Index(link)) for link in links))
    if (events.wife == NOBODY).any() or (events.husband == NOBODY).any():
        return 0
    columns = [(people, "born"), (people, "died"), (couples, "start"), (couples, "end")]
    given = np.concatenate([frame[name].to_numpy(dtype=float) for frame, name in columns])
    latest = np.where(given % 1 == 0, np.clip(at, given, given + 364 / 365), given)
    times = events.settle(given, given, latest)
    kinds = events.birth, events.death, events.wedding, events.ending
    for (frame, name), kind in zip(columns, kinds, strict=True):
        frame[name] = times[kind]
    return int(np.count_nonzero(times > given))


def _put_off(times: Floats, latest: Floats, rules: list[Order]) -> Floats:
    """The times, each made as much later as the rules need and its own bound allows."""
    times = times.copy()
    for _ in range(_MOST_PASSES):
        moved = False
        for before, after, years in rules:
            early = (times[after] - times[before] < years) & (times[after] < latest[after])
            if early.any():
                due = times[before[early]] + years + (_MARGIN if years else 0)
                np.maximum.at(times, after[early], np.minimum(due, latest[after[early]]))
                moved = True
        if not moved:
            break
    return times
