"""Kesarwani's (2015) figures beside kinsim's."""

import warnings

import pandas as pd

from kinsim import KinsimWarning, LifeTable
from kinsim.demography.coefficients import published
from kinsim.demography.kesarwani import regression

IMRS = (0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.10, 0.125, 0.15)


def compare(imr: float, region: str, sex: str) -> dict[str, float]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", KinsimWarning)
        table = LifeTable.from_imr(imr, region=region, sex=sex)
    ex = regression(imr, region, sex)
    return {
        "imr": imr,
        "repaired": any("repaired" in str(warning.message) for warning in caught),
        "warned": bool(caught),
        "e0 gap": abs(table.e0 - ex[0]),
        "e15 gap": abs(table.expectancy(15) - ex[4]),
        "e60 gap": abs(table.expectancy(60) - ex[13]),
    }


def main() -> None:
    table = LifeTable.from_imr(0.10)
    print("India, both sexes, IMR 0.10")
    example = {"paper": [56.02, 61.24], "kinsim": [table.e0, table.expectancy(1)]}
    print(pd.DataFrame(example, index=["e0", "e1"]).round(2).to_string())

    models = published("kesarwani_2015_coefficients.csv", age="0")
    rows = pd.DataFrame(compare(imr, row["region"], row["sex"]) for imr in IMRS for row in models)
    print(
        f"\nOf the {len(models)} models: tables repaired, and the largest gaps from the regressions"
    )
    totals = {name: "max" if "gap" in name else "sum" for name in rows.columns[1:]}
    print(rows.groupby("imr").agg(totals).round(2).to_string())


if __name__ == "__main__":
    main()
