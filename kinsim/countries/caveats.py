"""What a user should know before quoting a country's results."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from math import log

LARGE_ERRORS = {"deaths": 2.0, "births": 0.3, "sex_ratio": 0.03}
"""In years of women's life expectancy, births per woman, and boys per girl."""

FAR = 1.25
"""A closed population is far from the UN's if either is this many times the other."""

_WORDING = {
    "deaths": "women's life expectancy is {:.1f} years too {}",
    "births": "total fertility is {:.2f} births too {}",
    "sex_ratio": "the sex ratio at birth is {:.2f} too {}",
}


@cache
def large_errors() -> list[dict[str, str]]:
    """Each five-year period in which a bundled figure is off by more than `LARGE_ERRORS`."""
    text = (files("kinsim.countries") / "data" / "large_errors.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def data_errors(
    name: str, code: str, imported: Mapping[str, Sequence[int]], end: int
) -> Iterator[str]:
    """`imported` are the years of each table that the UN's own files have replaced."""
    faults = []
    for table, wording in _WORDING.items():
        errors = {
            first: float(row["error"])
            for row in large_errors()
            if (row["country"], row["table"]) == (code, table)
            and (first := int(row["from"])) < end
            and not set(range(first, first + 5)) <= set(imported[table])
        }
        if errors:
            first, error = max(errors.items(), key=lambda item: abs(item[1]))
            fault = wording.format(abs(error), "high" if error > 0 else "low")
            periods = f" (the worst of {len(errors)} periods)" if len(errors) > 1 else ""
            faults.append(f"{fault} in {first}-{first + 5}{periods}")
    if faults:
        yield (
            f"The bundled data for {name} depart from the UN's yearly figures: "
            f"{'; '.join(faults)}. `kinsim data download` fetches the yearly figures."
        )


def migration(name: str, sizes: Mapping[int, tuple[float, float]]) -> Iterator[str]:
    """`sizes` are the closed population and the UN's, by year."""
    gaps = {year: abs(log((closed + 1) / (un + 1))) for year, (closed, un) in sizes.items()}
    if far := [year for year, gap in gaps.items() if gap > log(FAR)]:
        worst = max(far, key=gaps.__getitem__)
        closed, un = sizes[worst]
        yield (
            f"Migration is not simulated, and it matters for {name}: without it the population "
            f"is far from the UN's by {far[0]}, and in {worst} is {_people(closed)} against "
            f"{_people(un)}. The results are of the people of {min(sizes)} and their descendants, "
            "as if none had come or left. National numbers apply their shares to the UN's total, "
            "so treat those as rough."
        )


def _people(count: float) -> str:
    if count < 1e6:
        return f"{float(f'{count:.2g}'):,.0f}"
    return f"{count / 1e6:,.{int(count < 1e7)}f} million"
