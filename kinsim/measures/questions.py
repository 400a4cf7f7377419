"""What a scenario asks of its runs, beyond the standard summary."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from kinsim.measures.asked import Asked
from kinsim.measures.series import EVERY, regular_years


@dataclass(frozen=True)
class SeriesPlan:
    every: int = EVERY
    years: list[int] | None = None
    """In rising order, in place of `every`."""
    kin: list[str] | None = None
    """The kinds in `kin.csv`; by default the usual ones."""
    by_group: bool = False

    def years_within(self, start: int, end: int) -> list[int]:
        if self.years is None:
            return regular_years(start, end, self.every)
        return [year for year in self.years if start <= year <= end]


@dataclass(frozen=True)
class Questions:
    series: SeriesPlan | None = SeriesPlan()
    measures: tuple[Asked, ...] = ()
    series_is_asked: bool = False
    """Whether the scenario has a `series` key, and does not just get the default."""

    def wants(self, built_in: str) -> bool:
        return True

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"measures": [asdict(one) for one in self.measures]}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Questions:
        series = saved["series"] and SeriesPlan(**saved["series"])
        measures = tuple(Asked(**one) for one in saved["measures"])
        return cls(series, measures, saved["series_is_asked"])


@dataclass(frozen=True)
class FewQuestions(Questions):
    """Only some of the built-in measures, which spares the others' time and their warnings."""

    only: tuple[str, ...] = ()

    def wants(self, built_in: str) -> bool:
        # Births averted and a nation's figures are worked out from the first two.
        return built_in in ("births", "population", *self.only)
