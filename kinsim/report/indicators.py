"""Which measures a set of results has, how each is worded, and which of them lead.

All of it comes from the measures' definitions, so a new measure needs nothing here.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from kinsim.errors import InputError, suggest
from kinsim.experiment.national import NATIONAL_POPULATION
from kinsim.experiment.results import Results
from kinsim.measures.definition import FOLLOWED, TOPICS, Definition

Measures: TypeAlias = str | Iterable[str] | None

_OF_POLICIES = ("couples", "policy")
_BACKGROUND = ("support", "population")
_MOST_ARMS_AS_LINES = 7
_IN_A_PLAN = {"start", "end", "population", "behaviours", "changes"}


class Indicator(NamedTuple):
    """One measure in one group."""

    measure: str
    group: str


class Indicators(ABC):
    """What the summary and the series have in common."""

    indicators: list[Indicator]

    def __init__(self, results: Results) -> None:
        if not isinstance(results, Results):
            raise InputError("Give the results of an experiment, from kinsim.run or kinsim.load.")
        manifest = results.manifest
        self.arms = results.arms
        self.definitions = results.definitions
        self.replicates: int = manifest["replicates"]
        self.parts = results.parts
        self.run = "part" if self.parts else "replicate"
        """What one run is called."""
        self.baselines = {arm["name"]: arm["baseline"] for arm in manifest["arms"]}
        self.points: dict[str, dict[str, Any]] = {a["name"]: a["sweep"] for a in manifest["arms"]}
        self.plans = _plans(results)
        self.compared = [arm for arm in self.arms if self.baselines[arm] != arm]
        self.first_baseline: str = self.baselines[self.arms[0]]
        self.has_country = NATIONAL_POPULATION.name in self.definitions
        summary = results.summary
        measured = [self.definitions[name] for name in set(summary["measure"])]
        happened = [self.definitions[n] for n in set(summary["measure"][summary["estimate"] > 0])]
        self.is_whole_population = any(one.topic == "support" for one in measured)
        """As against a sample of couples."""
        pairs = zip(summary["measure"], summary["group"], strict=True)
        self._knows_fathers = any(
            group in self.definitions[name].need_fathers for name, group in pairs
        )
        self._policy_acted = any(one.topic == "policy" and one.in_series for one in happened)

    @abstractmethod
    def values_in(self, arm: str, indicator: Indicator) -> list[float]:
        """Every estimate that an arm has of it."""

    def values(self, indicator: Indicator) -> list[float]:
        return [value for arm in self.arms for value in self.values_in(arm, indicator)]

    def baselines_have(self, indicator: Indicator) -> bool:
        """Where they count none of a thing, the differences would only repeat the values."""
        if not self.about(indicator).is_total:
            return True
        baselines = {self.baselines[arm] for arm in self.compared}
        return any(value for arm in baselines for value in self.values_in(arm, indicator))

    def has(self, indicator: Indicator) -> bool:
        return bool(self.values(indicator))

    def about(self, indicator: Indicator) -> Definition:
        return self.definitions[indicator.measure]

    def label(self, indicator: Indicator) -> str:
        return self.about(indicator).label

    def is_share(self, indicator: Indicator) -> bool:
        return self.about(indicator).is_share

    def phrase(self, indicator: Indicator) -> str:
        """Such as "the share of women aged 65 and over with no living son"."""
        about = self.about(indicator)
        return about.phrase(indicator.group) if self._says_whom(indicator) else about.label

    def whom(self, indicator: Indicator) -> str:
        """What must be added to its label to say whom it is of."""
        about = self.about(indicator)
        if not self._says_whom(indicator):
            return ""
        in_short = isinstance(about.wording, str)
        return about.whom(indicator.group) if in_short else self.phrase(indicator)

    def heading(self, indicator: Indicator, *, with_whom: bool = False) -> str:
        """For a column in the terminal."""
        about = self.about(indicator)
        sign = " %" if about.is_share else ", millions" * (self.scale(indicator) != 1)
        if about.is_own and not self._says_whom(indicator):
            return about.label + sign
        if about.is_total and about.timing == "period":  # of everyone, which goes without saying
            with_whom = False
        if with_whom and not about.is_share:
            return self.phrase(indicator).removeprefix("the ") + sign
        if with_whom:
            return self.phrase(indicator).replace("the share", "%", 1)
        return about.label[:1].lower() + about.label[1:] + sign

    def is_background(self, indicator: Indicator) -> bool:
        return self.about(indicator).topic in _BACKGROUND

    def caveat(self, indicator: Indicator) -> str:
        """None is needed once couples have been followed to the end, whichever group is shown."""
        followed = any(group.endswith(FOLLOWED) for group in self.groups(indicator.measure))
        return "" if followed else self.about(indicator).caveat

    def groups(self, measure: str) -> list[str]:
        """In the order of its definition, whose first is the usual one."""
        found = [one.group for one in self.indicators if one.measure == measure]
        declared = self.definitions[measure].groups if found else ()
        return list(dict.fromkeys([*(group for group in declared if group in found), *found]))

    def indicator(self, measure: str, group: str | None = None) -> Indicator:
        """A measure in the group asked for, or else in its usual one, followed up if it was."""
        if not (groups := self.groups(measure)):
            names = dict.fromkeys(one.measure for one in self.indicators)
            raise InputError(f"{self._lacks(measure)} {suggest(measure, names)}")
        if group is None and "mothers" in groups and not self._knows_fathers:
            group = "mothers"  # so that the measures of support are all of the same people
        elif group is None:
            group = groups[0] + FOLLOWED if groups[0] + FOLLOWED in groups else groups[0]
        elif group not in groups:
            raise InputError(f"'{measure}' has no group '{group}'. {suggest(group, groups)}")
        return Indicator(measure, group)

    def chosen(self, measures: Measures, group: str | None) -> list[Indicator]:
        """Those that a user asks for, or by default the main ones that have the group."""
        if measures is None:
            main = [one.measure for one in self.main()]
            measures = [name for name in main if group in (None, *self.groups(name))] or main
        names = [measures] if isinstance(measures, str) else list(measures)
        if not names:
            raise InputError("Name at least one measure, such as 'survived_by_son'.")
        return [self.indicator(name, group) for name in names]

    def headlines(self) -> dict[str, list[Indicator]]:
        """By topic, the headline measures that fit the scenario; what matters most comes first."""
        by_topic: dict[str, list[Indicator]] = {topic: [] for topic in self._topics()}
        present = {one.measure for one in self.indicators}
        if NATIONAL_POPULATION.name in present:  # beside which the sample's own totals confuse
            present -= {"population", "births", "deaths"}
        for about in sorted(self.definitions.values(), key=lambda about: -about.rank):
            if about.headline and about.name in present and about.topic in by_topic:
                indicator = self.indicator(about.name)
                values = self.values(indicator)
                # A policy that no arm has is no headline, but a population of none is.
                if any(values) if about.topic == "policy" else values:
                    by_topic[about.topic].append(indicator)
        return {topic: found for topic, found in by_topic.items() if found}

    def leads(self) -> list[Indicator]:
        """The first headline of each topic."""
        return [found[0] for found in self.headlines().values()]

    def main(self) -> list[Indicator]:
        """The headlines that are worth a plot each."""
        return [one for found in self.main_by_topic().values() for one in found]

    def main_by_topic(self) -> dict[str, list[Indicator]]:
        """Of the topics that only set the scene, the lead and the vital rates are enough."""
        aside = (*_BACKGROUND, "couples") if self.is_whole_population else _BACKGROUND
        return {
            topic: [
                one
                for one in found
                if topic not in aside
                or one is found[0]
                or (topic == "population" and not self.about(one).is_total)
            ]
            for topic, found in self.headlines().items()
        }

    def plotted_arms(self) -> list[str]:
        """As many as can be told apart by colour: the first baseline, and those set against it."""
        if len(self.arms) <= _MOST_ARMS_AS_LINES:
            return self.arms
        against = [arm for arm in self.compared if self.baselines[arm] == self.first_baseline]
        return [self.first_baseline, *(against or self.arms[1:])][:_MOST_ARMS_AS_LINES]

    def scale(self, indicator: Indicator) -> float:
        """What it is multiplied by for reading: a nation's totals are told in millions."""
        large = self.about(indicator).is_total and max(self.values(indicator), default=0) >= 2e6
        return 1e-6 if large else 1

    def unit(self, indicator: Indicator, *, of_difference: bool = False) -> str:
        """What follows a figure."""
        if self.is_share(indicator):
            return " points" if of_difference else "%"
        return " million" * (self.scale(indicator) != 1)

    def decimals(self, indicator: Indicator) -> int:
        """Enough for three significant figures in the largest value; a share has one."""
        if self.is_share(indicator):
            return 1
        values = [abs(value) * self.scale(indicator) for value in self.values(indicator)]
        if all(value.is_integer() for value in values):
            return 0
        return max(0, 2 - math.floor(math.log10(max(values))))

    def _topics(self) -> list[str]:
        others = [topic for topic in TOPICS if topic not in ("own", *_OF_POLICIES, *_BACKGROUND)]
        if not self.is_whole_population:
            return ["own", *_OF_POLICIES, *others]
        return ["own", *others, *(_OF_POLICIES if self._policy_acted else ()), *_BACKGROUND]

    def _says_whom(self, indicator: Indicator) -> bool:
        """A user's function is of whomever it likes."""
        return self.about(indicator).whom(indicator.group) != "all"

    def _lacks(self, measure: str) -> str:
        return f"These results have no measure '{measure}'."


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _plans(results: Results) -> dict[str, dict[str, Any]]:
    """Each arm's settings as saved, which need no rebuilding of the scenario."""
    try:
        plans = {plan["name"]: plan for plan in results.manifest["scenario"]["arms"]}
        if all(plans[arm].keys() >= _IN_A_PLAN for arm in results.arms):
            return plans
    except (LookupError, TypeError, AttributeError):
        pass
    raise InputError(
        f"The scenario saved in {results.folder} is damaged, so its results cannot be described. "
        "Run the same command again, or restore manifest.json from a copy."
    )
