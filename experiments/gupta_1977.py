"""Gupta's (1977) survivorship probabilities beside kinsim's."""

from pathlib import Path

import pandas as pd

from kinsim import LifeTable, survived_by

PUBLISHED = Path(__file__).parent / "published" / "gupta_1977_survivorship.csv"


def percent(cells: pd.DataFrame, *, closed: bool, skip_first_year: bool) -> list[float]:
    tables = {}
    for level in cells["level"].unique():
        pair = {sex: LifeTable.coale_demeny(level=level, sex=sex) for sex in ("female", "male")}
        tables[level] = {sex: t.closed_at(80) if closed else t for sex, t in pair.items()}
    return [
        100
        * survived_by(
            [child.split(":") for child in cell.children.split()],
            parents=cell.parents,
            mother_age=cell.mother_age,
            father_age=cell.father_age,
            skip_first_year=skip_first_year,
            **tables[cell.level],
        )
        for cell in cells.itertuples()
    ]


def main() -> None:
    cells = pd.read_csv(PUBLISHED).rename(columns={"percent": "paper"})
    conventions = {
        "both conventions": (True, True),
        "closed at 80 only": (True, False),
        "first year skipped only": (False, True),
        "neither (default)": (False, False),
    }
    for name, (closed, skip) in conventions.items():
        cells[name] = percent(cells, closed=closed, skip_first_year=skip)
    sound = cells[cells["suspect"] == 0]
    gaps = sound[list(conventions)].sub(sound["paper"], axis=0)

    print("Per cent survived: mother 23, father 27, one newborn son")
    example = sound.query("mother_age == 23 and children == 'son:0' and level in (10, 18, 24)")
    example = example.drop_duplicates(["level", "parents"])
    print(example[["level", "parents", "paper", *conventions]].round(2).to_string(index=False))
    print(f"\nkinsim less the paper, in points, over the {len(sound)} cells not marked suspect")
    summary = {
        "% within 0.3": 100 * (gaps.abs() <= 0.3).mean(),
        "mean": gaps.mean(),
        "lowest": gaps.min(),
        "highest": gaps.max(),
    }
    print(pd.DataFrame(summary).round(2).to_string())
    print("\nThe default less the paper, by level")
    by_level = gaps["neither (default)"].groupby(sound["level"]).agg(["mean", "min"])
    print(by_level.round(2).to_string())


if __name__ == "__main__":
    main()
