"""Whichever key `from.YEAR` changes, the realised rates equal the input in every year."""

import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule

YEARS = range(2002, 2006)
SCENARIO = """
start = 2000
end = 2006
population = { kind = "stable", size = 60000 }
regions = { hill.share = 0.5, plain.share = 0.5 }
mortality.rates = { "0+" = 0.02 }
fertility = { rates = { "15-44" = 0.2 }, min_interval = 2 }
marriage = { kind = "market", rates = { "15-59" = 0.08 }, age_gap = { mean = 2, sd = 3 } }
divorce.rates = { "0+" = 0.3 }

[migration]
origin = "hill"
destination = "plain"
rates = { "0+" = 0.02 }
with_mother_under = 0
"""
FERTILE = AgeSchedule.from_groups({"15-44": 1})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("changes") / "changes.toml"
    path.write_text(SCENARIO)
    scenario = kinsim.Scenario.load(path)
    return lambda changes: scenario.set(changes).model().run()


def years_at(rates, born, begin, end, year):
    return worlds.summed(rates, born, np.maximum(begin, year), np.fmin(end, year + 1))


def in_year(dates, year):
    return np.floor(dates) == year


@pytest.mark.parametrize(
    ("changes", "new_rate"),
    [
        ({"from.2003.min_interval": 0.5}, 0.2),
        ({"from.2003.min_interval": 0}, 0.2),
        ({"min_interval": 0.5, "from.2003.min_interval": 2.5}, 0.2),
        ({"from.2003.min_interval": 1, "variation": 0.5}, 0.2),
        ({"from.2003.rates": {"15-44": 0.3}, "from.2003.min_interval": 1}, 0.3),
        ({"from.2003.tfr": 3}, 0.1),
        ({"from.2003.twins": 0.5}, 0.2),
    ],
    ids=str,
)
def test_births(run, changes, new_rate):
    alone = {"marriage": "off", "divorce": "off", "migration": "off"}
    people = run(alone | {f"fertility.{key}": value for key, value in changes.items()}).people
    women = people.female
    # Twins add to the variance, by (1 + 3 * 0.5) / (1 + 0.5).
    errors = 4 * np.sqrt(5 / 3) if "from.2003.twins" in changes else 4
    for year in YEARS:
        rates = FERTILE.scaled(0.2 if year < 2003 else new_rate)
        expected = years_at(rates, people.born[women], 2000, people.died[women], year)
        worlds.assert_count_matches(in_year(people.born, year).sum(), expected, errors)


@pytest.fixture(scope="module")
def changed(run):
    return run(
        {
            "mortality.from.2003.rates": {"0+": 0.05},
            "fertility.from.2003.sex_ratio": 2,
            "marriage.from.2003.rates": {"15-59": 0.2},
            "marriage.from.2003.divorced_rates": {"15-59": 0.6},
            "marriage.from.2003.widowed_rates": {"15-59": 0},
            "divorce.from.2003.rates": {"0+": 0.1},
            "migration.from.2003.rates": {"0+": 0.06},
        }
    )


@pytest.mark.parametrize("year", YEARS)
def test_deaths_sexes_divorces_and_moves(changed, year):
    people, couples, moves = changed.people, changed.couples, changed.register.moves

    def check(dates, before, after, begin, end):
        rates = AgeSchedule([0], [before if year < 2003 else after])
        expected = years_at(rates, 0, begin, end, year)
        worlds.assert_count_matches(in_year(dates, year).sum(), expected)

    check(people.died, 0.02, 0.05, people.entered, people.died)
    check(couples.end[couples.end_reason == 1], 0.3, 0.1, couples.start, couples.end)
    in_hill = people.region == 0
    in_hill[moves.person] = True
    left = people.died.copy()
    left[moves.person] = moves.time
    check(moves.time, 0.02, 0.06, people.entered[in_hill], left[in_hill])
    girls = people.female[in_year(people.born, year)]
    worlds.assert_share_matches(girls, 1 / (2.05 if year < 2003 else 3))


@pytest.mark.parametrize("year", YEARS)
def test_marriages(changed, year):
    people, couples = changed.people, changed.couples.to_frame().sort_values("start")
    ages = AgeSchedule.from_groups({"15-59": 1})
    women = np.flatnonzero(people.female)
    first = couples.groupby("wife")["start"].min().reindex(women).to_numpy()
    exposed = years_at(ages, people.born[women], 2000, np.fmin(first, people.died[women]), year)
    worlds.assert_count_matches(
        in_year(first, year).sum(), exposed * (0.08 if year < 2003 else 0.2)
    )
    if year >= 2003:
        couples["next"] = couples.groupby("wife")["start"].shift(-1)
        # A second wedding that fell due in 2002 has waited for 1 January.
        assert not (couples.query("end_reason == 'death'")["next"] > 2003).any()
        parted = couples.query("end_reason == 'divorce'")
        wives = parted["wife"].to_numpy()
        until = np.fmin(parted["next"].to_numpy(), people.died[wives])
        exposed = years_at(ages, people.born[wives], parted["end"].to_numpy(), until, year)
        worlds.assert_count_matches(in_year(parted["next"], year).sum(), exposed * 0.6)
