"""Blocks of monthly rates, and the rules by which a missing block is filled."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kinsim.arrays import Floats
from kinsim.demography.schedules import AgeSchedule
from kinsim.formats.rate_table import from_months
from kinsim.formats.socsim_job.directives import GROUP, OLDEST, Setting, number, one_of
from kinsim.formats.socsim_job.statements import Statement

STATUSES = ("single", "divorced", "widowed", "married")
"""A missing block of group 1 is filled from the status before."""
PARITIES = 10
NEVER = AgeSchedule([0], [0])

_CERTAIN = 1 - 1e-9
_OLDEST_MOTHER = 12 * 70
_SEX, _STATUS = one_of("F", "M"), one_of(*STATUSES, "cohabiting")
_LAST_WORD = {"birth": Setting(0, 0, PARITIES - 1, whole=True), "transit": GROUP}


class Heading(NamedTuple):
    event: str
    group: int
    sex: str
    status: str
    number: int = 0
    """The parity of a birth, or the group that a transit leads to."""


class Block(NamedTuple):
    statement: Statement
    hazard: AgeSchedule
    """Per year."""


def read_block(statement: Statement) -> tuple[Heading, Block]:
    event = statement.name
    parts = [GROUP, _SEX, _STATUS, *filter(None, [_LAST_WORD.get(event)])]
    heading = Heading(event, *(one.read(statement, place) for place, one in enumerate(parts, 1)))
    bounds, monthly = _rows(statement)
    if event == "birth":  # births can repeat, so theirs is a rate; the others are chances
        hazard = from_months(bounds, 12 * np.append(monthly, 0))
    else:  # whoever outlives a block of death rates dies there
        chances = np.minimum(np.append(monthly, event == "death"), _CERTAIN)
        hazard = from_months(bounds, -12 * np.log1p(-chances))
    if event == "birth" and heading.sex == "M":
        raise statement.fault(f"{statement} gives birth rates to men. Write F.")
    if event == "birth" and hazard.total > hazard.cumulative(_OLDEST_MOTHER / 12):
        raise statement.fault(f"{statement} has births from age 70. End it with a rate of 0.")
    if event == "transit" and heading.number == heading.group and hazard.total:
        raise statement.fault(f"{statement} leads to the group that it leaves. Name another.")
    if (event, heading.status) == ("marriage", "married") and hazard.total:
        raise statement.fault(f"{statement} means polygamy, which is not supported. Give 0.")
    return heading, Block(statement, hazard)


def _rows(statement: Statement) -> tuple[list[int], list[float]]:
    """The bounds of the age groups in months, from 0, and a monthly figure for each group."""
    bounds, monthly = [0], []
    for line, words in statement.rows:
        years, months, rate = map(number, words) if len(words) == 3 else [np.nan] * 3
        if not (years >= 0 and months >= 0 and years % 1 == months % 1 == 0 and rate == rate):
            message = (
                "give three numbers: an age group's end in whole years and months, and a rate."
            )
            raise statement.fault(message, line)
        if not bounds[-1] <= (bound := 12 * years + months) <= OLDEST:
            message = f"ages must rise from row to row, and end by {OLDEST // 12} years."
            raise statement.fault(message, line)
        if not 0 <= rate <= 1:
            raise statement.fault(f"the monthly rate is {rate:g}; it must be from 0 to 1.", line)
        if bound > bounds[-1]:
            bounds.append(int(bound))
            monthly.append(rate)
    if not monthly:
        raise statement.fault(f"{statement} has no rates. Put them on the lines beneath it.")
    return bounds, monthly


class Rates:
    """One segment's hazards per year, for anyone."""

    def __init__(self, blocks: Mapping[Heading, Block], bint: int) -> None:
        self.blocks = blocks
        self._hazards = {one: block.hazard for one, block in blocks.items() if one.event != "birth"}
        self._hazards |= dict(_of_able_women(blocks, bint))

    def hazard(self, heading: Heading) -> AgeSchedule:
        found = self.source(heading)
        if found is None and heading.event == "death":
            return from_months([0, OLDEST], [0, -12 * np.log1p(-_CERTAIN)])
        return NEVER if found is None else self._hazards[found]

    def source(self, heading: Heading) -> Heading | None:
        """The block that stands in for a heading, or None if nothing does."""
        while heading not in self._hazards:
            event, group, _, status, parity = heading
            stops = ("single", "married") if event in ("birth", "divorce") else ("single",)
            if event == "transit":
                return None
            if group > 1:
                heading = heading._replace(group=group - 1)
            elif parity:
                heading = heading._replace(number=parity - 1)
            elif status in stops:
                return None
            else:
                heading = heading._replace(status=STATUSES[STATUSES.index(status) - 1])
        return heading


def _of_able_women(
    blocks: Mapping[Heading, Block], bint: int
) -> Iterator[tuple[Heading, AgeSchedule]]:
    """Birth rates are of all women, so SOCSIM raises them for those who are not within `bint`.

    Where there are rates by parity, those within it are the mothers of the parity before.
    """
    given = {one: block for one, block in blocks.items() if one.event == "birth"}
    for first in {one._replace(number=0) for one in given}:
        parities = [given.get(first._replace(number=parity)) for parity in range(PARITIES)]
        # One parity more is made, as those who reach it had their last birth at the same rates.
        for parity in range(2, PARITIES):
            if parities[parity - 1] and not parities[parity]:
                parities[parity] = parities[parity - 1]
                break
        for parity, block in enumerate(parities):
            if block is None:
                continue
            if (before := parities[max(parity - 1, 0)]) is None:
                raise block.statement.fault(
                    f"{block.statement} follows no block of parity {parity - 1}. Add that."
                )
            childless = parity == 0 and parities[1] is not None
            hazard = block.hazard if childless else _raised(block.hazard, before.hazard, bint)
            if hazard is None:
                raise block.statement.fault(
                    f"the rates of {block.statement} are too high for a `bint` of {bint} months. "
                    "They are births per month."
                )
            yield first._replace(number=parity), hazard


@lru_cache(maxsize=64)
def _raised(rates: AgeSchedule, before: AgeSchedule, bint: int) -> AgeSchedule | None:
    ages = (np.arange(_OLDEST_MOTHER) + 0.5) / 12
    monthly = rates.at(ages) / 12
    had: Floats = np.append(np.zeros(bint + 1), np.cumsum(-np.expm1(-before.at(ages) / 12)))
    able = 1 - (had[bint:-1] - had[: len(ages)])
    if (able[monthly > 0] <= 0).any():
        return None
    # With no interval, SOCSIM gives a mother the whole of the month again.
    monthly = monthly / np.where(monthly > 0, able, 1) if bint else np.expm1(monthly)
    # Means within each year of age leave the births by every birthday as they are.
    own = np.round(12 * rates.ages).astype(int)
    bounds = np.union1d(np.arange(0, len(ages) + 1, 12), own[own < len(ages)])
    means = np.add.reduceat(monthly, bounds[:-1]) / np.diff(bounds)
    return from_months(bounds, np.append(np.round(12 * means, 12), 0))
