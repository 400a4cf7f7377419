"""How well alignment realises the input rates, and the presets that rest on it against the UN.

Prints the figures in docs/family-planning.md and docs/validation/family-planning.md. Name parts to
run only those: limit, large, india-today, china-one-child. The presets are saved in results/.
"""

import sys
import time
from functools import partial
from statistics import fmean

import numpy as np
import pandas as pd

import kinsim

RATES = {"15-19": 0.05, "20-24": 0.16, "25-29": 0.18, "30-34": 0.12, "35-39": 0.07, "40-44": 0.02}
YEARS = 1970, 1980, 1990, 2000, 2010, 2020, 2050


def limit() -> None:
    """A two-child limit that 60% follow from 2010, where the rates give a TFR of 3 throughout."""
    settings = {
        "start": 2000,
        "end": 2040,
        "burn_in": 40,
        "population.size": 60_000,
        "fertility": {"rates": RATES, "align": True},
        "marriage": "off",
        "series": {"every": 10, "kin": ["children"]},
        "birth_limit": {"children": 2, "compliance": 0.6, "start": 2010},
        "arms.no-limit.birth_limit": "off",
    }
    scenario = kinsim.Scenario.for_country("India", settings=settings)
    results = kinsim.run(scenario, replicates=4, workers=1)
    assert results.series is not None
    tfr = results.series.query("measure == 'tfr' and group == 'all'")
    print(tfr[["arm", "year", "estimate", "low", "high"]].round(3).to_string(index=False))


def large() -> None:
    """China's steep falls and sudden limits, with enough people to show the pilot's own error."""
    settings = {"population.size": 100_000, "marriage": "off", "measures": "off", "series": "off"}
    scenario = kinsim.Scenario.load("china-one-child", settings=settings)
    country, counts = kinsim.countries.load("China"), np.zeros((2, 15))
    for replicate in range(3):
        people = scenario.model(replicate=replicate).run().people
        born, died = people.born[people.female], np.nan_to_num(people.died[people.female], nan=3000)
        counts[0] += np.histogram(people.born, range(1950, 2101, 10))[0]
        for year in range(1950, 2100):
            rates, alive = country.fertility.at(year), (died > year) & (born > year - 60)
            ages = year - born[alive], np.minimum(died[alive], year + 1) - born[alive]
            asked = rates.cumulative(ages[1]) - rates.cumulative(ages[0])
            counts[1, (year - 1950) // 10] += asked.sum()
    table = {"gap %": 100 * (counts[0] / counts[1] - 1), "SE %": 100 / np.sqrt(counts[1])}
    print(pd.DataFrame(table, index=range(1950, 2100, 10)).round(2).T.to_string())
    print(f"In all: {counts[0].sum() / counts[1].sum() - 1:+.2%} of {counts[0].sum():,.0f} births")


def preset(name: str) -> None:
    results = kinsim.run(name, out=f"results/{name}", workers=1)
    nation, series, factors = results.scenario.country(), results.series, results.alignment
    if nation is None or series is None or factors is None:
        sys.exit(f"{name} is not an aligned country with a series.")
    country = kinsim.countries.load(nation.name)
    given = {
        "tfr": lambda year: country.fertility.at(year).total,
        "sex_ratio_at_birth": country.sex_ratio.at,
    }
    for measure, of_year in given.items():
        rows = series.query("measure == @measure and group == 'all'")
        table = rows.pivot(index="year", columns="arm", values="estimate")[results.arms].dropna()
        base = rows[rows["arm"] == results.arms[0]].set_index("year")
        table.insert(0, "UN", [fmean(map(of_year, range(y, y + 10))) for y in table.index])
        table["margin"] = (base["high"] - base["low"]) / 2
        gaps = table[results.arms[0]] / table["UN"] - 1
        print(f"\n{measure}\n{table.loc[list(YEARS)].round(3).to_string()}")
        print(f"Gap over all decades: mean {gaps.mean():+.2%}, largest {np.abs(gaps).max():.2%}")
    print(f"\nLargest factor {factors['factor'].max():.1f}; notes: {results.notes}")
    columns = ["arm", "group", "estimate", "low", "high", "difference"]
    columns += ["difference_low", "difference_high"]
    own = [name for name, about in results.definitions.items() if about.is_own]
    for measure in *own, "aged_without_child", "national_population":
        print(f"\n{measure}")
        if len(
            cohorts := results.summary.query("measure == @measure and group.str.contains('born')")
        ):
            print(cohorts[columns].round(4).to_string(index=False))
        else:
            rows = series.query(
                "measure == @measure and group == 'all' and year in (2020, 2050, 2080)"
            )
            print(rows[["year", *columns]].round(4).to_string(index=False))


if __name__ == "__main__":
    pd.set_option("display.width", 160)
    for part in sys.argv[1:] or ["limit", "large", "india-today", "china-one-child"]:
        began = time.process_time()
        {"limit": limit, "large": large}.get(part, partial(preset, part))()
        print(f"{part}: {time.process_time() - began:.0f} s of processor time in this process\n")
