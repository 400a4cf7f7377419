"""What a scenario asks of its runs, beyond the standard summary."""

from dataclasses import dataclass

from kinsim.measures.definition import Definition
from kinsim.measures.series import EVERY, regular_years


@dataclass(frozen=True)
class SeriesPlan:
    every: int = EVERY
    years: tuple[int, ...] | None = None
    """In rising order, in place of `every`."""
    kin: tuple[str, ...] | None = None
    """The kinds in `kin.csv`; by default the usual ones."""

    def years_within(self, start: int, end: int) -> list[int]:
        if self.years is None:
            return regular_years(start, end, self.every)
        return [year for year in self.years if start <= year <= end]


@dataclass(frozen=True)
class Questions:
    series: SeriesPlan | None = SeriesPlan()
    measures: tuple[Definition, ...] = ()
    """Those of the scenario's own."""
    series_is_asked: bool = False
    """Whether the scenario has a `series` key, and does not just get the default."""
