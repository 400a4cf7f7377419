"""Small models for tests, and the estimates that are held against their inputs."""

import numpy as np
import pandas as pd

import kinsim
from kinsim import AgeSchedule, LifeTable

SHAPE = AgeSchedule.from_groups(
    {"15-19": 0.05, "20-24": 0.16, "25-29": 0.18, "30-34": 0.12, "35-39": 0.07, "40-44": 0.02}
)
WEDDINGS = AgeSchedule.from_groups({"15-19": 0.1, "20-29": 0.2, "30-59": 0.05})
BRIDES = AgeSchedule.from_counts({"15-19": 6, "20-24": 3, "25-29": 1})


def west(level=14):
    return {
        sex: LifeTable.coale_demeny(family="west", level=level, sex=sex)
        for sex in ("female", "male")
    }


def stable(*behaviours, size=500, years=40, level=14, regions=None, fertility=None, **options):
    """A whole population from 1900. `fertility` holds arguments of Fertility."""
    tables = west(level)
    population = kinsim.Stable(size, **tables, fertility=SHAPE, regions=regions)
    births = kinsim.Fertility(**{"rates": SHAPE, **(fertility or {})})
    everything = [kinsim.Mortality(**tables), births, *behaviours]
    options = {"seed": 1, **options}
    return kinsim.FamilyModel(population, everything, start=1900, end=1900 + years, **options)


def couples(*behaviours, size=400, years=25, level=10, entry=0.05, **options):
    """Married women with a past, and new couples each year, from 2000."""
    ages = AgeSchedule.from_counts({"15-39": 1})
    everything = [
        kinsim.Mortality(**west(level)),
        kinsim.Fertility(rates=SHAPE.scaled(1.6), of="married-women", min_interval=1.5),
        kinsim.MarriageEntry(share=entry, bride_ages=BRIDES),
        *behaviours,
    ]
    population = kinsim.MarriedWomen(size, ages=ages, bride_ages=BRIDES)
    options = {"seed": 1, **options}
    return kinsim.FamilyModel(population, everything, start=2000, end=2000 + years, **options)


def cohort(*behaviours, size=20_000, years=50, level=25, **options):
    """Newborns of the year 2000."""
    everything = [kinsim.Mortality(**west(level)), *behaviours]
    options = {"seed": 1, **options}
    return kinsim.FamilyModel(
        kinsim.Cohort(size), everything, start=2000, end=2000 + years, **options
    )


def births(model):
    """A row for each child with a known mother, in her order of births."""
    people = model.people.to_frame()
    return people[people["mother"] >= 0].sort_values(["mother", "born"])


def assert_same_run(one, other):
    pd.testing.assert_frame_equal(one.people.to_frame(), other.people.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(
        one.couples.to_frame(), other.couples.to_frame(), check_exact=True
    )


def by_key(model):
    """The people, couples, events and moves, with keys in place of ids and in a fixed order."""
    keys = np.append(model.people.key, np.uint64(0))
    tables = model.people, model.couples, model.events, model.register.moves
    for frame in (table.to_frame() for table in tables):
        for link in {"mother", "father", "wife", "husband", "person"} & set(frame):
            frame[link] = keys[frame[link].to_numpy(dtype=int)]
        yield frame.sort_values(list(frame), ignore_index=True)


def assert_same_lives(one, other):
    for ours, theirs in zip(by_key(one), by_key(other), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def assert_count_matches(observed, expected, errors=4):
    """Events against their summed hazard, whose variance is at most that of a Poisson count."""
    assert np.all(np.asarray(expected) > 100), "too few events to tell"
    assert np.all(np.abs(observed - np.asarray(expected)) < errors * np.sqrt(expected))


def assert_share_matches(outcomes, share, errors=4):
    assert len(outcomes) > 100, "too few to tell"
    assert abs(np.mean(outcomes) - share) < errors * np.sqrt(share * (1 - share) / len(outcomes))


def summed(rates, born, begin, end):
    """The hazard that people born at `born` live through between two dates."""
    end = np.maximum(begin, end)
    return (rates.cumulative(end - born) - rates.cumulative(begin - born)).sum()


def last_seen(model, ids):
    return np.fmin(model.people.died[ids], model.year)


def births_by_age(model, first, last, rates, *, region=None, married=False):
    """The children born in some years by the mother's age group, and those that `rates` ask for."""
    people, couples, edges = model.people, model.couples, np.arange(15, 46, 5)
    here = np.ones(len(people), bool) if region is None else people.region == region
    children = np.flatnonzero((people.mother >= 0) & (people.born // 1 >= first) & here)
    children = children[people.born[children] < last]
    born = np.histogram(people.age(people.mother[children], people.born[children]), edges)[0]
    women = couples.wife if married else np.flatnonzero(people.female)
    begin, end = (couples.start, couples.end) if married else (people.entered, people.died)
    if not married:
        begin, end = begin[women], end[women]
    begin, end, birth = np.maximum(begin, first), np.fmin(end, last), people.born[women]
    spells = [(np.maximum(begin, birth + age), np.minimum(end, birth + age + 5)) for age in edges]
    kept = here[women]
    return born, np.array([summed(rates, birth[kept], a[kept], b[kept]) for a, b in spells[:-1]])
