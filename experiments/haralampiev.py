"""Haralampiev's impact of migration beside kinsim's. Name a PNG file to get the plot too."""

import sys
from pathlib import Path

import pandas as pd

from kinsim import migration_impact
from kinsim.report import plot_migration_impact

PUBLISHED = Path(__file__).parent / "published"


def main() -> None:
    tables = pd.read_csv(PUBLISHED / "haralampiev_life_tables.csv")
    printed = pd.read_csv(PUBLISHED / "haralampiev_conditional_totals.csv")
    impacts, worst = {}, 0.0
    for (area, sex), table in tables.groupby(["area", "sex"], sort=False):
        ours = impacts[f"{area} {sex}"] = migration_impact(table["lx"], table["lx_with_migration"])
        paper = printed[(printed["area"] == area) & (printed["sex"] == sex)]
        paper = paper.set_index("no_migration_through_age").rename_axis("k")[ours.columns]
        both = pd.concat({"paper": paper, "kinsim": ours.loc[paper.index]}, axis=1)
        worst = max(worst, (both["kinsim", "total"] / both["paper", "total"] - 1).abs().max())
        print(f"Bulgaria 1996-1998, {area} {sex}: no migration at ages 0 to k")
        print(both.round(1).to_string(), end="\n\n")
    print(f"The largest gap in the {len(printed)} totals is {worst:.4%}.")
    if len(sys.argv) > 1:
        plot_migration_impact(impacts).savefig(sys.argv[1])


if __name__ == "__main__":
    main()
