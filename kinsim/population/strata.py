"""Who shares a set of rates: people of one region, group and marital status."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple, TypeAlias, get_args

from kinsim.errors import InputError

Status: TypeAlias = Literal["never-married", "married", "widowed", "divorced"]
STATUSES: tuple[Status, ...] = get_args(Status)
MOST_GROUPS = 100


class Stratum(NamedTuple):
    """None stands for a distinction that is not made."""

    region: str | None = None
    group: str | None = None
    status: Status | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.region, self.group and f"group {self.group}", self[2])))


Where: TypeAlias = Stratum | str | None
"""A stratum; or, where neither groups nor marital status matter, just its region."""

_EVERYONE = Stratum()


def stratum(where: Where) -> Stratum:
    if where is None:
        return _EVERYONE
    return where if isinstance(where, Stratum) else Stratum(where)


def simplest(region: str | None, group: str | None, status: Status | None = None) -> Where:
    return region if group is None and status is None else Stratum(region, group, status)


def of_status(where: Where, status: Status | None) -> Where:
    return simplest(*stratum(where)[:2], status)


def crossed(regions: Sequence[str], groups: Sequence[str]) -> list[Where]:
    """Every group in every region, in the order of `People.stratum`."""
    each: list[Sequence[str | None]] = [names or (None,) for names in (regions, groups)]
    return [simplest(region, group) for region, group in product(*each)]


def check_group_names(names: Sequence[str]) -> None:
    if len(names) > MOST_GROUPS:
        raise InputError(f"There are {len(names):,} groups; the most is {MOST_GROUPS}.")
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"[\w-]+( [\w-]+)*", name):
            raise InputError(
                f"A group's name is letters, digits, hyphens and spaces, not {name!r}."
            )
