"""Run every country from 1950 to 2100 at a small size, and hold it against its exact projection.

Usage: python experiments/every_country.py [SIZE]
"""

import sys
import time
import warnings

import pandas as pd

import kinsim


def run(code, size):
    country, began = kinsim.countries.load(code), time.process_time()
    row = {"country": country.name, "warnings": " ".join(country.warnings())}
    try:
        scenario = kinsim.Scenario.for_country(code, settings={"population.size": size})
        model = scenario.model().run()
    except Exception as error:  # one country's failure must not hide the next one's
        return row | {"error": repr(error)}
    first, last = (len(model.people.living(year)) for year in (1950, 2100))
    closed = country.closed_population()
    return row | {
        "error": "",
        "at_start": first / size,
        "growth": last / first,
        "projected": closed.at(2100) / closed.at(1950),
        "seconds": time.process_time() - began,
    }


def main(size):
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    rows = []
    for code in kinsim.countries.names():
        rows.append(run(code, size))
        print(*(value for key, value in rows[-1].items() if key != "warnings"), flush=True)
    table = pd.DataFrame(rows).set_index("country")
    failed = table[table["error"] != ""]
    table["over_projected"] = table["growth"] / table["projected"]
    print(table[["at_start", "growth", "over_projected", "seconds"]].describe().round(3))
    print(f"{table['warnings'].str.contains('Migration').sum()} are warned of migration.")
    print(f"{len(table) - len(failed)} of {len(table)} countries ran to 2100.")
    return 1 if len(failed) else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 500))
