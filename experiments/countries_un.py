"""India and Japan as simulated from 1950, beside the UN's figures of its 2024 revision."""

import pandas as pd

import kinsim

SIZE = 20_000
UN = [
    ("India", "aged_share", "parents", 1950, 0.031),
    ("India", "aged_share", "parents", 2020, 0.064),
    ("Japan", "aged_share", "parents", 1950, 0.049),
    ("Japan", "aged_share", "parents", 2020, 0.289),
    ("India", "population", "all", 2020, SIZE * 1403 / 346),
    ("India", "tfr", "all", 1975, 4.96),
    ("India", "tfr", "all", 2005, 2.77),
    ("India", "e0", "female", 1975, 51.8),
    ("India", "e0", "female", 2005, 67.6),
]


def main():
    settings = {
        "end": 2020,
        "population.size": SIZE,
        "series": {"years": [1950, 1975, 1980, 2005, 2010, 2020], "kin": ["mother"]},
        "arms": {"India": {}, "Japan": {"country": "Japan"}},
    }
    results = kinsim.run(
        kinsim.Scenario.for_country("India", settings=settings), keep="none", workers=1
    )
    table = pd.DataFrame(UN, columns=["arm", "measure", "group", "year", "un"]).merge(
        results.series
    )
    print(table.loc[:, :"high"].to_string(index=False))


if __name__ == "__main__":
    main()
