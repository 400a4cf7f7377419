"""Measure the bundled countries' error against the UN's five-year figures.

    python experiments/country_errors.py FOLDER [--write]

FOLDER has wpp2024_e0F5.txt, wpp2024_tfr5.txt and wpp2024_sexRatio5.txt, tables of the R package
wpp2024. `--write` renews the list of large errors from which kinsim warns.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from kinsim import AgeSchedule, LifeTable
from kinsim.countries import caveats, hazards, naming, store
from kinsim.countries.archive import YEARS
from kinsim.files import write_file

FILES = {"deaths": "e0F5", "births": "tfr5", "sex_ratio": "sexRatio5"}
PERIODS = range(1950, 2020, 5)


def by_period(yearly):
    """The UN's periods run from 1 July to 1 July."""
    weights = np.array([0.5, 1, 1, 1, 1, 0.5]) / 5
    return np.array([weights @ yearly[first - 1950 : first - 1944] for first in PERIODS])


def womens_e0(deaths):
    rows = hazards.graduate(by_period(deaths[:, 0]), "female")
    return np.array([LifeTable.from_hazard(AgeSchedule(hazards.AGES, row)).e0 for row in rows])


def log_interpolated(deaths):
    weights = np.array([np.interp(YEARS, YEARS[::10], one) for one in np.eye(len(YEARS[::10]))])
    return np.exp(np.tensordot(weights.T, np.log(deaths[::10]), axes=1))


def errors(folder):
    """By table, ours less the UN's: a row for each country and a column for each period."""
    columns = [f"{first}-{first + 5}" for first in PERIODS]
    theirs = {
        table: pd.read_csv(folder / f"wpp2024_{name}.txt", sep="\t", index_col=0)[columns]
        for table, name in FILES.items()
    }
    theirs["log interpolation"] = theirs["deaths"]
    found = {table: {} for table in theirs}
    for place in store.bundled().places:
        figures = store.bundled().figures(place)
        ours = {
            "deaths": womens_e0(figures.deaths),
            "log interpolation": womens_e0(log_interpolated(figures.deaths)),
            "births": by_period(5 * figures.births.sum(axis=1)),
            "sex_ratio": by_period(figures.sex_ratio),
        }
        for table, values in ours.items():
            found[table][place.iso3] = values - theirs[table].loc[place.number].to_numpy()
    return {table: pd.DataFrame(rows, index=PERIODS).T for table, rows in found.items()}


def large(found):
    rows = [
        (code, table, first, round(error, 3))
        for table, limit in caveats.LARGE_ERRORS.items()
        for (code, first), error in found[table].stack().items()
        if abs(error) > limit
    ]
    return pd.DataFrame(sorted(rows), columns=["country", "table", "from", "error"])


def main(folder, write):
    found = errors(folder)
    names = {place.iso3: naming.common_name(place) for place in store.bundled().places}
    for table, frame in found.items():
        sizes, limit = frame.abs(), caveats.LARGE_ERRORS.get(table, caveats.LARGE_ERRORS["deaths"])
        worst = sizes.max(axis=1).sort_values(ascending=False)
        print(
            f"{table}: median {sizes.stack().median():.3f}, mean {sizes.stack().mean():.3f}, "
            f"root mean square {(sizes.stack() ** 2).mean() ** 0.5:.3f}, most {worst.iloc[0]:.3f}; "
            f"{(worst > limit).sum()} countries beyond {limit}:"
        )
        for code in worst[worst > limit].index:
            first = sizes.loc[code].idxmax()
            print(f"  {names[code]} {frame.loc[code, first]:+.2f} in {first}-{first + 5}")
    if write:
        path = Path(caveats.__file__).parent / "data" / "large_errors.csv"
        write_file(path, large(found).to_csv(index=False, lineterminator="\n"), overwrite=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--write" in sys.argv)
