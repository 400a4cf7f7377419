import pickle

import numpy as np
import pytest
import worlds

import kinsim
from kinsim import AgeSchedule, ByYear, InputError, KinsimWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*missed for want")

TABLES = worlds.west(14)
# A baby boom, a bust before it, and men lost to a war: nothing like a stable population.
WOMEN = {"0-4": 750, "5-14": 750, "15-29": 1500, "30-44": 950, "45-64": 900, "65-84": 350}
MEN = WOMEN | {"30-44": 600}
BOUNDS = [0, 5, 15, 30, 45, 65, 200]
WIVES = {"rates": worlds.SHAPE.scaled(1.6), "of": "married-women"}


def table(size, **options):
    female, male = map(AgeSchedule.from_counts, (WOMEN, MEN))
    return kinsim.AgeSexTable(size, female=female, male=male, **options)


def stable(size, **options):
    return kinsim.Stable(size, **TABLES, fertility=worlds.SHAPE, **options)


def model(population, *more, fertility=None, mortality=TABLES, **options):
    births = kinsim.Fertility(**(fertility or {"rates": worlds.SHAPE}))
    options = {"start": 1950, "end": 1950, "burn_in": 120, "seed": 1, **options}
    return kinsim.FamilyModel(population, [kinsim.Mortality(**mortality), births, *more], **options)


def tfr(run, first, last):
    """Births per woman-year of each age, summed, and its standard error."""
    people, ages = run.people, np.arange(15, 45)
    women = people.female
    born, until = people.born[women, None], np.fmin(people.died[women, None], last)
    begin = np.maximum(np.maximum(born + ages, people.entered[women, None]), first)
    lived = np.maximum(np.minimum(born + ages + 1, until) - begin, 0).sum(axis=0)
    children = (people.mother >= 0) & (people.born >= first) & (people.born < last)
    at_birth = people.born[children] - people.born[people.mother[children]]
    births = np.histogram(at_birth, range(15, 46))[0]
    return (births / lived).sum(), np.sqrt((births / lived**2).sum())


@pytest.mark.parametrize(("level", "growth"), [(5, (10, 100)), (2.3, (0.3, 0.5))])
def test_size_is_the_people_alive_at_the_start_whether_they_grew_or_shrank(level, growth):
    run = model(stable(6000), fertility={"rates": worlds.SHAPE, "tfr": level}, burn_in=150)
    alive, founders = len(run.people.living(1950)), len(run.people.living(1800))
    worlds.assert_count_matches(alive, 6000)
    assert growth[0] < alive / founders < growth[1]
    assert (run.year, run.start, run.burn_in, run.people.entered.min()) == (1950, 1950, 150, 1800)


@pytest.mark.parametrize(
    ("fertility", "more", "years"),
    [
        (None, [], 120),
        (None, [], 20),
        ({"rates": worlds.SHAPE, "sterility": 0.1, "variation": 0.5, "twins": 0.1}, [], 120),
        ({"by_parity": [worlds.SHAPE.scaled(factor) for factor in (2, 2, 0.5)]}, [], 120),
        (WIVES, [kinsim.MarriageMarket(rates=worlds.WEDDINGS)], 90),
    ],
)
def test_the_survivors_of_the_burn_in_are_the_age_table(fertility, more, years):
    size = sum(WOMEN.values()) + sum(MEN.values())
    people = model(table(size), *more, fertility=fertility, burn_in=years).people
    alive = people.living(1950)
    ages, female = people.age(alive, 1950), people.female[alive]
    for sex, wanted in (female, WOMEN), (~female, MEN):
        worlds.assert_count_matches(np.histogram(ages[sex], BOUNDS)[0], list(wanted.values()))
    assert ((people.mother[alive] >= 0) == (ages < years)).all()


def test_the_rates_of_the_burn_in_are_those_in_force_then_and_before_them_the_first():
    levels = ByYear({1890: 4.0, 1920: 2.0, 1950: 3.0})
    run = model(stable(8000), fertility={"rates": worlds.SHAPE, "tfr": levels}, end=1960).run()
    for first, last in (1830, 1890), (1890, 1920), (1920, 1950), (1950, 1960):
        realised, error = tfr(run, first, last)
        assert realised == pytest.approx(levels.at(first), abs=4 * error)


def test_from_the_start_births_are_at_the_given_rates_however_the_burn_in_scaled_them():
    boom = AgeSchedule.from_counts({"0-4": 30, "5-44": 70, "45-74": 20})
    population = kinsim.AgeSexTable(100_000, female=boom, male=boom)
    fertility = {"rates": worlds.SHAPE, "min_interval": 1.5}
    run = model(population, fertility=fertility, burn_in=5, end=1953).run()
    assert tfr(run, 1945, 1950)[0] > 2 * worlds.SHAPE.total
    for year in 1950, 1951, 1952:
        realised, error = tfr(run, year, year + 1)
        assert realised == pytest.approx(worlds.SHAPE.total, abs=4 * error)


def test_marriage_and_divorce_act_in_the_burn_in_and_no_policy_does():
    usual = kinsim.MarriageAtChildbirth(), kinsim.Divorce(rates=AgeSchedule([0], [0.01]))
    policies = [
        kinsim.Sterilisation(after_children=1, start=1920),
        kinsim.MortalityChange(factor=5, start=1920),
    ]
    plain, arm = (model(table(1000), *usual, *more, burn_in=40) for more in ([], policies))
    for column in "key", "born", "died", "father":
        assert np.array_equal(plain.people[column], arm.people[column], equal_nan=True)
    assert not (arm.people.sterilised < 1950).any()
    assert (plain.couples.to_frame()["end_reason"] == "divorce").any()
    assert np.mean(plain.people.father[plain.people.born > 1910] >= 0) > 0.95


def test_a_behaviour_acts_in_the_burn_in_only_if_it_says_so():
    class Years(kinsim.Behaviour):
        def setup(self):
            self.seen = []

        def on_year(self, year):
            self.seen.append(year)

    class EarlyYears(Years):
        acts_in_burn_in = True

    late, early = Years(), EarlyYears()
    run = model(stable(300), late, early, burn_in=3, end=1951).run()
    assert (late.seen, early.seen) == ([1950], [1947, 1948, 1949, 1950])
    assert len(run.behaviours) == 4


def test_each_region_has_its_share_at_the_start_however_fast_it_grew():
    regions = {"north": 1, "south": 3, "empty": 0}
    fertility = {"rates": worlds.SHAPE, "tfr": {"north": 2.5, "south": 5, "empty": 3}}
    moves = AgeSchedule([0], [0.05])
    flow = kinsim.Migration(origin="north", destination="empty", female=moves, male=moves)
    run = model(stable(4000, regions=regions), flow, fertility=fertility)
    counts = np.bincount(run.people.region[run.people.living(1950)])
    worlds.assert_count_matches(counts, [1000, 3000])


def test_a_small_population_that_grew_fast_does_not_die_out_on_the_way():
    for replicate in range(3):
        fertility = {"rates": worlds.SHAPE, "tfr": 8}
        run = model(stable(200), fertility=fertility, burn_in=170, replicate=replicate)
        worlds.assert_count_matches(len(run.people.living(1950)), 200)


def test_the_strict_order_gives_the_same_burn_in():
    def run(order):
        population = table(120, regions={"north": 1, "south": 2})
        return model(population, kinsim.MarriageAtChildbirth(), burn_in=50, order=order)

    worlds.assert_same_lives(run("strict"), run("batched"))


def test_a_model_pickled_after_its_burn_in_goes_on_as_it_would_have():
    run = model(table(800), kinsim.MarriageAtChildbirth(), burn_in=40, end=1960)
    worlds.assert_same_run(pickle.loads(pickle.dumps(run)).run(), run.run())


def test_ages_that_no_births_can_give_are_warned_of():
    gap = AgeSchedule.from_counts({"0-9": 10, "10-69": 0, "70-79": 1})
    with pytest.warns(KinsimWarning, match="was to leave 2,000 people alive in 1950"):
        model(kinsim.AgeSexTable(2000, female=gap, male=gap))


@pytest.mark.parametrize("years", [-1, 2.5, True, "10", 501])
def test_a_burn_in_is_a_whole_number_of_years(years):
    with pytest.raises(InputError, match="burn_in must be whole years"):
        model(stable(100), burn_in=years)


def test_a_burn_in_needs_rates_and_a_population_that_they_can_lead_to():
    with pytest.raises(InputError, match="stable population or an age-sex table"):
        model(kinsim.Cohort(100))
    with pytest.raises(InputError, match=r"needs one kinsim\.Fertility"):
        kinsim.FamilyModel(table(9), [kinsim.Mortality(**TABLES)], start=0, end=0, burn_in=9)
