"""Each measure of the series, recounted one person at a time from the saved tables."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import worlds

import kinsim
from kinsim import measures
from kinsim.errors import InputError
from kinsim.measures.catalogue import definitions
from kinsim.measures.series import USUAL_KINDS
from kinsim.population.parquet import write_register

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.errors.KinsimWarning")

YEARS = [1900, 1931, 1960, 1977]


class Tables:
    def __init__(self, folder):
        self.people = list(pd.read_parquet(folder / "people.parquet").itertuples())
        self.couples = list(pd.read_parquet(folder / "couples.parquet").itertuples())
        self.events = pd.read_parquet(folder / "events.parquet")
        self._children, self._marriages = defaultdict(list), defaultdict(list)
        for person in self.people:
            for parent in self.parents(person):
                self._children[parent.id].append(person)
        for couple in self.couples:
            self._marriages[couple.wife].append((couple, couple.husband))
            self._marriages[couple.husband].append((couple, couple.wife))

    def parents(self, person):
        return [self.people[one] for one in (person.mother, person.father) if one >= 0]

    def children(self, person):
        return self._children[person.id]

    def grandchildren(self, person):
        return [one for child in self.children(person) for one in self.children(child)]

    def siblings(self, person):
        shared = (one for parent in self.parents(person) for one in self.children(parent))
        return [one for one in shared if one.id != person.id]

    def spouses(self, person, at):
        own = self._marriages[person.id]
        return [
            self.people[other]
            for couple, other in own
            if couple.start <= at and not couple.end < at
        ]


@pytest.fixture(scope="module")
def tables(eventful, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    write_register(eventful.register, folder)
    return Tables(folder)


@pytest.fixture(scope="module")
def series(eventful):
    return measures.measures_by_year(eventful, YEARS)


def alive(person, at):
    return person.entered <= at and not person.died <= at


def mean(values):
    values = list(values)
    return (sum(values) / len(values) if values else math.nan), len(values)


def of_the_living(tables, year):
    def aged(low, high=math.inf, sex="all", among=tables.people):
        living = (one for one in among if alive(one, year) and sex in ("all", one.sex))
        return [one for one in living if low <= year - one.born < high]

    def born(person):
        return [child for child in tables.children(person) if child.born <= year]

    def lost(relatives):
        return [one.died <= year for one in relatives]

    def close_kin(one):
        return born(one) + tables.parents(one) + tables.siblings(one) + tables.spouses(one, year)

    found = {}
    for sex in "all", "female", "male":
        old = aged(65, sex=sex)
        found["population", sex] = len(aged(0, sex=sex)), 1
        found["aged_without_child", sex] = mean(not aged(0, among=born(one)) for one in old)
        found["aged_without_son", sex] = mean(
            not aged(0, sex="male", among=born(one)) for one in old
        )
        found["aged_kinless", sex] = mean(not aged(0, among=close_kin(one)) for one in old)
    for group, sex in ("mothers", "female"), ("parents", "all"):
        old, workers = aged(65, sex=sex), aged(20, 65)
        supported = [bool(aged(20, 65, among=born(one))) for one in old]
        supporting = [bool(aged(65, sex=sex, among=tables.parents(one))) for one in workers]
        found["aged_share", group] = mean(year - one.born >= 65 for one in aged(0, sex=sex))
        found["working_without_aged_parent", group] = mean(not one for one in supporting)
        found["aged_without_working_child", group] = mean(not one for one in supported)
        found["dependency_ratio", group] = len(old) / len(workers), len(workers)
        ratio = sum(supported) / sum(supporting) if any(supporting) else math.nan
        found["family_dependency_ratio", group] = ratio, sum(supporting)
    both = [lost(tables.parents(one)) for one in aged(0, 18) if len(tables.parents(one)) == 2]
    found["orphaned", "either"], found["orphaned", "both"] = (
        mean(map(any, both)),
        mean(map(all, both)),
    )
    for role in "mother", "father":
        known = [getattr(one, role) for one in aged(0, 18) if getattr(one, role) >= 0]
        found["orphaned", role] = mean(lost(tables.people[parent] for parent in known))
    mothers = [one for one in aged(0, sex="female") if born(one)]
    found["mothers_bereaved", "all"] = mean(
        any(lost(born(one))) for one in aged(45, 50, among=mothers)
    )
    found["lost_only_child", "all"] = mean(
        lost(born(one)) == [True] for one in aged(50, among=mothers)
    )
    found["sandwiched", "all"] = mean(
        bool(aged(0, 15, among=born(one)) and aged(65, among=tables.parents(one)))
        for one in aged(15, 65)
    )
    found["grandparents", "all"] = mean(
        bool(aged(0, among=tables.grandchildren(one))) for one in aged(0)
    )
    for name, sex in ("women_childless", "female"), ("men_childless", "male"):
        found[name, "all"] = mean(not born(one) for one in aged(50, 60, sex))
    return found


def of_the_events(tables, since, until):
    newborn = [one for one in tables.people if since <= one.born < until and one.mother >= 0]
    dead = [one for one in tables.people if since <= one.died < until]
    operations = tables.events.query("kind == 'sterilised' and @since <= time < @until")
    girls = sum(one.sex == "female" for one in newborn)
    found = {("sex_ratio_at_birth", "all"): ((len(newborn) - girls) / girls, girls)}
    for name, events in ("births", newborn), ("deaths", dead), ("sterilisations", operations):
        found[name, "all"] = len(events) / (until - since), 1

    def mourners(one):
        kin = tables.grandchildren(one) + tables.children(one) + tables.siblings(one)
        kin += tables.parents(one) + tables.spouses(one, one.died)
        return len({relative.id for relative in kin if alive(relative, one.died)})

    found["bereaved_per_death", "all"] = mean(map(mourners, dead))
    left = [
        {
            child.sex
            for child in tables.children(tables.people[couple.wife])
            if child.father == couple.husband and alive(child, couple.end)
        }
        for couple in tables.couples
        if couple.end_reason == "death" and since <= couple.end < until
    ]
    found["survived_by_child", "all"] = mean(bool(sexes) for sexes in left)
    found["survived_by_son", "all"] = mean("male" in sexes for sexes in left)
    found["survived_by_daughter", "all"] = mean("female" in sexes for sexes in left)
    found["survived_by_both_sexes", "all"] = mean(len(sexes) == 2 for sexes in left)

    women, tfr = [one for one in tables.people if one.sex == "female"], 0
    mothers_ages = [int(one.born - tables.people[one.mother].born) for one in newborn]
    for age in set(mothers_ages):
        begin = [max(since, one.entered, one.born + age) for one in women]
        end = np.fmin(
            [min(until, one.born + age + 1) for one in women], [one.died for one in women]
        )
        tfr += mothers_ages.count(age) / np.maximum(end - begin, 0).sum()
    found["tfr", "all"] = tfr, 1
    return found


@pytest.mark.parametrize(("year", "until"), list(zip(YEARS, [*YEARS[1:], 1990], strict=True)))
def test_every_measure_is_what_a_plain_count_gives(series, tables, year, until):
    expected = of_the_living(tables, year) | of_the_events(tables, year, until)
    # test_family_sizes.py recounts the measures of families.
    elsewhere = ["e0", *(name for name, one in definitions().items() if one.topic == "families")]
    rows = series[(series["year"] == year) & ~series["measure"].isin(elsewhere)]
    got = {(row.measure, row.group): (row.value, row.n) for row in rows.itertuples()}
    for key, figures in expected.items():
        assert got[key] == pytest.approx(figures, nan_ok=True), key


def test_e0_is_that_of_the_realised_rates(eventful):
    rates = measures.realised_rates(eventful, period=30, by_region=False).query("measure == 'e0'")
    series = measures.measures_by_year(eventful, rates["start"]).query("measure == 'e0'")
    assert series["value"].notna().sum() >= 6
    np.testing.assert_allclose(series["value"], rates["realised"])


@pytest.fixture(scope="module")
def inbred():
    """So few that double cousins, and half-siblings who are cousins too, are common."""
    behaviours = (
        kinsim.MarriageAtChildbirth(cousins=True),
        kinsim.Divorce(rates=kinsim.AgeSchedule([0], [0.15])),
    )
    return worlds.stable(*behaviours, size=40, years=170, level=18).run()


@pytest.mark.parametrize("world", ["eventful", "inbred"])
def test_kin_by_year_are_those_of_the_kin_queries(world, request):
    model = request.getfixturevalue(world)
    kinds = [*USUAL_KINDS, "sisters", "husband", "nieces", "cousins.female", "parents_in_law"]
    years = [model.start, model.end - 37, model.end]
    table = measures.kin_by_year(model, kinds, years).set_index(["year", "sex"]).sort_index()
    for year, sex in table.index.unique():
        expected = measures.kin_by_age(model, kinds, at=year, sex=sex)
        got = table.loc[year, sex].merge(expected, on=["kind", "age"], suffixes=("", "_expected"))
        assert len(got) == len(expected)
        np.testing.assert_array_equal(got["people"], got["people_expected"])
        np.testing.assert_allclose(got["mean"], got["mean_expected"])


def test_a_date_is_counted_alike_among_few_dates_or_many(eventful, series):
    yearly = measures.measures_by_year(eventful, range(1900, 1991))
    dated = series[[definitions()[name].timing == "date" for name in series["measure"]]]
    assert len(dated.merge(yearly)) == len(dated)
    few, many = (measures.kin_by_year(eventful, years=y) for y in (YEARS, range(1900, 1991)))
    assert len(few.merge(many)) == len(few)


def test_the_summary_is_the_series_at_the_end_and_its_periods_add_up(eventful):
    series = measures.measures_by_year(eventful)
    summary = measures.standard_measures(eventful).set_index(["measure", "group"])
    last = series[series["year"] == 1990].set_index(["measure", "group"])
    assert {definitions()[name].timing for name, _ in last.index} == {"date"}
    last = last.drop([("population", "female"), ("population", "male")]).drop(columns="year")
    pd.testing.assert_frame_equal(last, summary.loc[last.index])
    births = series.query("measure == 'births'")["value"].sum() * 5
    assert births == pytest.approx(summary.loc[("births", "all"), "value"])


def test_a_figure_with_nobody_behind_it_is_empty():
    barren = {"rates": worlds.SHAPE.scaled(0)}
    model = worlds.stable(kinsim.MarriageAtChildbirth(), size=20, years=130, fertility=barren).run()
    late = measures.measures_by_year(model).query("year >= 2020")
    totals = late["measure"].map(lambda name: definitions()[name].is_total)
    assert (late[totals]["value"] == 0).all()
    assert late[~totals]["value"].isna().all()
    assert (late[~totals]["n"] == 0).all()
    assert measures.kin_by_year(model, years=[2030])["mean"].isna().all()


def test_without_fathers_nothing_is_said_of_mens_children():
    model = worlds.stable(size=200, years=20).run()
    rows = set(measures.measures_by_year(model)[["measure", "group"]].itertuples(index=False))
    assert {("aged_without_child", "female"), ("orphaned", "mother")} < rows
    assert (
        not {("aged_without_child", "all"), ("men_childless", "all"), ("orphaned", "either")} & rows
    )
    assert not {"father", "spouse"} & set(measures.kin_by_year(model)["kind"])


@pytest.mark.parametrize("years", [[], [1899], [1991], [1950.5], "1950"])
def test_years_outside_the_run_are_refused(eventful, years):
    with pytest.raises(InputError, match="whole years from 1900 to 1990"):
        measures.measures_by_year(eventful, years)
