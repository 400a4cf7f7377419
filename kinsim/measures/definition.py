"""How a measure declares itself. The summary, the series, the report and the manual read this."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from kinsim.measures.census import Census
from kinsim.measures.periods import Periods
from kinsim.measures.study import has_couples, has_fathers, is_sample_of_couples, seeks_husbands
from kinsim.measures.tally import Tally
from kinsim.model.family_model import FamilyModel

TOPICS = {
    "population": "Population",
    "couples": "Couples and their children",
    "policy": "Births and sterilisations",
    "families": "Family size and marriage",
    "support": "The aged and those of working age",
    "kin": "Living kin",
    "loss": "Loss of kin",
    "own": "Your measures",
}
IN_GROUP = " in group "
"""Joins a measure's own group, such as "female", to one of the model's, such as a caste."""
FOLLOWED = "_followed"
"""The ending of a group whose couples are followed past the end of the run."""


class Applies(NamedTuple):
    """The models that have a measure. Chance and policies must have no say in it."""

    text: str
    test: Callable[[FamilyModel], bool]


ALWAYS = Applies("always", lambda _: True)
WITH_COUPLES = Applies("where there is marriage", has_couples)
WITH_HUSBANDS = Applies("where husbands are sought in the population", seeks_husbands)
WITH_CAUSES = Applies(
    "in a whole population whose deaths have causes",
    lambda model: bool(model.people.causes) and not is_sample_of_couples(model),
)
WHOLE_POPULATION = Applies(
    "in a whole population, not a sample of married women",
    lambda model: not is_sample_of_couples(model),
)


@dataclass(frozen=True, kw_only=True)
class Definition:
    """A measure. Several may share a counting function, which is then called once for all."""

    name: str
    label: str
    unit: str
    """"share" for a share of its `n` units; otherwise words, such as "people" or "years"."""
    meaning: str
    """A full sentence."""
    wording: str | Mapping[str, str]
    """How a sentence names it, as in "the share of {whom} with no living son"; or by group."""
    groups: Mapping[str, str]
    """Whom each group is of. The first is the usual one, and "*" stands for any other."""
    topic: str
    headline: bool = False
    rank: int = 0
    """The highest leads its topic in the findings."""
    is_total: bool = False
    """Whether it is a count that grows with the run's size. In a series, events are per year."""
    caveat: str = ""
    """A sentence to print beside the figure, unless its group is followed past the end."""
    applies: Applies = ALWAYS
    need_fathers: tuple[str, ...] = ()
    """The groups that are left out of a model with no fathers."""
    history: int = 0
    """The years after the founders from which the kin that it rests on are known."""
    at_dates: Callable[[Census], Iterable[Tally]] | None = None
    """Counts the living: for the series, and at the end for the summary."""
    in_periods: Callable[[Periods], Iterable[Tally]] | None = None
    """Counts events, for the series."""
    over_run: Callable[[FamilyModel], Iterable[Tally]] | None = None
    """Gives the summary's rows, if they are not those of `at_dates` at the end."""
    reserved: bool = False
    """Whether a user's function is refused this name. Otherwise it takes the measure's place."""

    @property
    def is_share(self) -> bool:
        return self.unit == "share"

    @property
    def is_own(self) -> bool:
        return self.topic == "own"

    @property
    def timing(self) -> Literal["date", "period"]:
        """Whether it is of the living at a date, or of the events of a period."""
        return "date" if self.at_dates else "period"

    @property
    def in_series(self) -> bool:
        return bool(self.at_dates or self.in_periods)

    @property
    def in_summary(self) -> bool:
        return bool(self.at_dates or self.over_run)

    def whom(self, group: str | None = None) -> str:
        """Whom a group is of; by default the usual one."""
        group = next(iter(self.groups), "all") if group is None else group
        group, joint, name = group.partition(IN_GROUP)
        if joint:
            return self.whom(group) + joint + name
        return self.groups.get(group, self.groups.get("*", "{group}").replace("{group}", group))

    def phrase(self, group: str | None = None) -> str:
        if group and IN_GROUP in group:
            group, joint, name = group.partition(IN_GROUP)
            return f"{self.phrase(group)},{joint}{name}"
        wording = self.wording
        if not isinstance(wording, str):
            wording = wording[group or next(iter(wording))]
        named = "a given cause" if group in (None, "*") else str(group)
        return wording.replace("{group}", named).replace("{whom}", self.whom(group))

    def when(self, start: int, end: int, group: str = "") -> str:
        """The date or period of a figure that runs from 1 January of `start` to that of `end`."""
        if self.timing == "date":
            return f"on 1 January {end}"
        if group.endswith(FOLLOWED) and not self.is_own:
            return f"from {start} until both spouses have died"
        return f"in {start}" if end <= start + 1 else f"in {start}-{end - 1}"

    def applies_to(self, model: FamilyModel) -> bool:
        return bool(applying(model, [self]))

    def wanted(self, tallies: Iterable[Tally], model: FamilyModel) -> list[Tally]:
        """Its own among a counting function's tallies, in the groups that the model has."""
        barred = () if not self.need_fathers or has_fathers(model) else self.need_fathers
        return [one for one in tallies if one.measure == self.name and one.group not in barred]


def applying(model: FamilyModel, wanted: Iterable[Definition]) -> list[Definition]:
    """Those that a model has, in any group."""
    passes = cache(lambda test: test(model))
    return [
        one
        for one in wanted
        if passes(one.applies.test)
        and (set(one.groups) - set(one.need_fathers) or passes(has_fathers))
    ]
