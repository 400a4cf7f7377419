"""The series of a run under Sweden's rates of 1900-2018, beside DemoKin's exact kin of women.

FOLDER holds two files that kinsim may not distribute; docs/validation/sweden.md describes them.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import kinsim
from kinsim import measures

YEARS = 1950, 2015
OLDEST = 90
KINDS = {
    "daughters": ["d"],
    "granddaughters": ["gd"],
    "great_granddaughters": ["ggd"],
    "mother": ["m"],
    "grandmothers": ["gm"],
    "great_grandmothers": ["ggm"],
    "sisters": ["os", "ys"],
    "nieces": ["nos", "nys"],
    "aunts": ["oa", "ya"],
    "cousins.female": ["coa", "cya"],
}
# With no marriage, kin run through women only, and with no least interval births are Poisson.
SCENARIO = """
start = 1950
end = 2016
burn_in = 170
series.years = [1950, 1951, 2015, 2016]
population.kind = "stable"
mortality.rates = { file = "deaths.csv" }
fertility = { rates = { file = "births.csv" }, min_interval = 0, sex_ratio = 1.04 }
"""


def exact_by_age(folder: Path, column: str) -> pd.DataFrame:
    """A row for each year and age, and a column for each kind."""
    table = pd.read_csv(folder / "sweden_continuous_1sex.csv").query("view == 'period'")
    by_code = table.pivot_table(column, ["year", "age_focal"], "kin")
    return pd.DataFrame({kind: by_code[codes].sum(axis=1) for kind, codes in KINDS.items()})


def expected_living(exact: pd.DataFrame, model: kinsim.FamilyModel, year: int) -> dict:
    """The exact means at the ages of the run's own women, by kind and age group."""
    living, table = model.people.living(year), exact.loc[year if year in YEARS else year - 1]
    ages = model.people.age(living[model.people.female[living]], year)
    return {
        f"{kind} {age}": np.interp(ages[ages // 5 == age // 5], table.index, table[kind])
        for kind in KINDS
        for age in range(0, OLDEST, 5)
    }


def losses(exact: pd.DataFrame, model: kinsim.FamilyModel, since: int, until: int) -> dict:
    """Kin lost per woman in a year: simulated, and exact at the run's own person-years."""
    if (since, until) not in [(year, year + 1) for year in YEARS]:
        return {}
    options = {"since": since, "until": until, "sex": "female", "width": 1, "open_age": OLDEST}
    by_age = measures.kin_loss_by_age(model, KINDS, warn=False, **options).query("age < @OLDEST")
    rates = {}
    for kind, rows in by_age.groupby("kind"):
        years = rows["person_years"].sum()
        expected = rows["person_years"].to_numpy() @ exact.loc[since][kind].to_numpy()[:OLDEST]
        rates[kind] = rows["losses"].sum() / years, years
        rates[f"{kind} exact"] = expected / years, years
    return rates


def simulate(
    folder: Path, size: int, replicates: int, workers: int | None = None
) -> kinsim.Results:
    rates = pd.read_csv(folder / "sweden_rates.csv").assign(qx=lambda table: 1 - table["px"])
    with tempfile.TemporaryDirectory() as name:
        place = Path(name)
        rates[["year", "age", "qx"]].to_csv(place / "deaths.csv", index=False)
        births = rates.rename(columns={"fx": "asfr"}).query("10 <= age < 60")
        births[["year", "age", "asfr"]].to_csv(place / "births.csv", index=False)
        (place / "sweden.toml").write_text(SCENARIO, encoding="utf-8")
        settings = {"population.size": size, "series.kin": list(KINDS)}
        scenario = kinsim.Scenario.load(place / "sweden.toml", settings=settings)
    own = {
        "expected": partial(expected_living, exact_by_age(folder, "living")),
        "losses": partial(losses, exact_by_age(folder, "deaths")),
    }
    return kinsim.run(scenario, replicates=replicates, workers=workers, measures=own)


def _with_errors(results: kinsim.Results, table: pd.DataFrame) -> pd.DataFrame:
    spread = stats.t.isf(0.025, results.manifest["replicates"] - 1)
    return table.assign(error=(table["high"] - table["estimate"]) / spread)


def living_kin(results: kinsim.Results) -> pd.DataFrame:
    """By year, kind and age. The exact kin are at mid-year, so two 1 Januaries are averaged."""
    kin = _with_errors(results, results.kin.query("sex == 'female' and age < @OLDEST"))
    kin["group"] = kin["kind"] + " " + kin["age"].astype(str)
    exact = results.series.query("measure == 'expected'").rename(columns={"estimate": "exact"})
    table = kin.merge(exact[["year", "group", "exact"]])
    table["year"] -= ~table["year"].isin(YEARS)
    return table.groupby(["year", "kind", "age"])[["estimate", "exact", "error", "n"]].mean()


def kin_deaths(results: kinsim.Results) -> pd.DataFrame:
    """By year and kind, per woman under 90."""
    rows = _with_errors(results, results.series.query("measure == 'losses'"))
    table = rows.set_index(["year", "group"]).rename_axis(["year", "kind"])
    simulated = table.query("kind in @KINDS")
    exact = [table.loc[(year, f"{kind} exact"), "estimate"] for year, kind in simulated.index]
    return simulated.assign(exact=exact)[["estimate", "exact", "error", "n"]]


def scores(table: pd.DataFrame) -> pd.Series:
    """Gaps in standard errors, where the runs expect enough kin for a mean to be near normal."""
    telling = table[(table["exact"] * table["n"] > 100) & (table["error"] > 0)]
    return (telling["estimate"] - telling["exact"]) / telling["error"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", type=int, default=40_000)
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    results = simulate(given.folder, given.size, given.replicates, given.workers)
    living, deaths = living_kin(results), kin_deaths(results)
    totals = living[["estimate", "exact"]].mul(living["n"], axis=0).groupby(["year", "kind"]).sum()
    print("Living kin per woman under 90")
    print(totals.div(living["n"].groupby(["year", "kind"]).sum(), axis=0).round(4))
    print("\nKin lost in the year, per 1,000 women")
    print((1000 * deaths[["estimate", "exact", "error"]]).round(2))
    for name, found in ("living kin by age", scores(living)), ("kin deaths", scores(deaths)):
        print(
            f"{name}: {len(found)} figures, mean gap {found.mean():+.2f} standard errors, "
            f"root mean square {np.sqrt((found**2).mean()):.2f}, largest {found.abs().max():.1f}"
        )


if __name__ == "__main__":
    main()
