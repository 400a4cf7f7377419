"""Family sizes, birth orders and marriage, recounted one person at a time."""

import math
from collections import defaultdict

import pytest
import worlds

import kinsim
from kinsim import measures

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.errors.KinsimWarning")

YEARS = [1900, 1931, 1960, 1977, 1990]
ORDERS = ["first", "second", "third", "fourth_or_later"]


class Lives:
    def __init__(self, model):
        self.people = list(
            model.people.to_frame().assign(entered=model.people.entered).itertuples()
        )
        self.couples = list(model.couples.to_frame().itertuples())
        self._children = defaultdict(list)
        for child in sorted(self.people, key=lambda one: one.born):
            for parent in {child.mother, child.father} - {-1}:
                self._children[parent].append(child)

    def aged(self, sex, low, high, year):
        living = (one for one in self.people if one.entered <= year and not one.died <= year)
        return [one for one in living if one.sex == sex and low <= year - one.born < high]

    def families(self, sex, year):
        return [
            [child for child in self._children[one.Index] if child.born <= year]
            for one in self.aged(sex, 50, 55, year)
        ]

    def by_order(self, since, until):
        found = {order: [] for order in ORDERS}
        for mother in (one for one in self.people if one.sex == "female"):
            for place, child in enumerate(self._children[mother.Index]):
                if since <= child.born < until:
                    found[ORDERS[min(place, 3)]].append(child)
        return found


def mean(values):
    values = list(values)
    return (sum(values) / len(values) if values else math.nan), len(values)


def sex_ratio(children):
    girls = sum(child.sex == "female" for child in children)
    return ((len(children) - girls) / girls if girls else math.nan), girls


def of_the_living(lives, year):
    found = {}
    for sex, name in ("female", "women"), ("male", "men"):
        found["completed_family_size", sex] = mean(map(len, lives.families(sex, year)))
        wed = {one for c in lives.couples if c.start <= year for one in (c.wife, c.husband)}
        fifties = lives.aged(sex, 50, 60, year)
        found[f"{name}_never_married", "all"] = mean(one.Index not in wed for one in fifties)
    families = lives.families("female", year)
    sizes = list(map(len, families))
    for size, group in enumerate(["none", "one", "two", "three", "four_or_more"]):
        found["family_sizes", group] = mean(min(one, 4) == size for one in sizes)
    for parity in range(4):
        went_on = mean(size > parity for size in sizes if size >= parity)
        found["parity_progression", f"{parity}_to_{parity + 1}"] = went_on
    found["sex_ratio_of_last_births", "all"] = sex_ratio([one[-1] for one in families if one])
    return found


def of_the_births(lives, since, until):
    born = lives.by_order(since, until)
    return {("sex_ratio_by_birth_order", order): sex_ratio(born[order]) for order in ORDERS}


def assert_has(table, expected):
    got = {(row.measure, row.group): (row.value, row.n) for row in table.itertuples()}
    for key, figures in expected.items():
        assert got[key] == pytest.approx(figures, nan_ok=True), key


@pytest.fixture(scope="module")
def with_twins():
    behaviours = kinsim.MarriageAtChildbirth(), kinsim.Divorce(rates=kinsim.AgeSchedule([0], [0.1]))
    return worlds.stable(*behaviours, size=300, years=90, fertility={"twins": 0.2}).run()


@pytest.mark.parametrize("world", ["eventful", "with_twins"])
def test_the_series_and_the_summary_are_what_a_plain_count_gives(world, request):
    model = request.getfixturevalue(world)
    lives, series = Lives(model), measures.measures_by_year(model, YEARS)
    for year, until in zip(YEARS, [*YEARS[1:], None], strict=True):
        births = of_the_births(lives, year, until) if until else {}
        assert_has(series[series["year"] == year], of_the_living(lives, year) | births)
    at_end = of_the_living(lives, 1990) | of_the_births(lives, 1900, 1990)
    assert all(n for _, n in at_end.values())
    assert_has(measures.standard_measures(model), at_end)


def test_men_are_left_out_where_nobody_marries():
    rows = measures.standard_measures(worlds.stable(size=100, years=5).run())
    assert "men_never_married" not in set(rows["measure"])
    assert list(rows.query("measure == 'completed_family_size'")["group"]) == ["female"]


def test_a_sample_of_couples_has_birth_orders_but_no_cohorts():
    model = worlds.couples(size=100, years=5).run()
    rows = measures.standard_measures(model)
    assert_has(rows, of_the_births(Lives(model), 2000, 2005))
    assert not {"family_sizes", "parity_progression", "men_never_married"} & set(rows["measure"])
