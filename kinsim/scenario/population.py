"""The starting population."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

from kinsim.behaviours.declarations import declaration_of
from kinsim.behaviours.settings import SEXES, ByGroup, value_at
from kinsim.behaviours.share_married import births_of_all_women
from kinsim.demography.schedules import ByYear
from kinsim.errors import InputError
from kinsim.population.strata import Where, crossed, simplest
from kinsim.scenario import schema
from kinsim.scenario.entries import Mark
from kinsim.scenario.plan import Plan, Recipe
from kinsim.scenario.validation import Address, Checker

_POPULATION = Address(("population",))
# A table that adds up to no more than this holds shares, per cents or per thousands.
_MOST_SHARES = 1_001
_LONG_LIFE = 100
_LOWEST_FACTOR, _HIGH_FACTOR, _HIGHEST_TFR = 0.5, 1.5, 9


def settings_of(checker: Checker) -> tuple[str, dict[str, Any]] | None:
    """The kind of population and its keys."""
    for entry in checker.timeline.entries(_POPULATION.path):
        if entry.year:
            message = "cannot change with the year. Set it once, without `from`."
            checker.faults.add(entry.place, entry.key, message)
    if checker.at(_POPULATION) is None:
        checker.refuse_table(
            _POPULATION, 'is missing. Add [population] with kind = "stable" and size.'
        )
        return None
    table = checker.table(_POPULATION)
    if table is None or (kind := checker.kind(_POPULATION)) is None:
        return None
    before = checker.faults.count
    if kind == "married-women":
        table = table | _from_marriage(checker, table)
    settings = checker.validate(schema.TABLES["population"][kind], _POPULATION, table, ["kind"])
    return (kind, settings) if settings is not None and checker.faults.count == before else None


def _from_marriage(checker: Checker, own: Mapping[str, Any]) -> dict[str, Any]:
    """Founders married as later brides do, even in an arm with another kind of marriage."""
    marriage = checker.timeline.without(("marriage", "kind"))
    weddings = declaration_of(schema.Weddings)
    lacking = [key for key in weddings.parameters if own.get(key, Mark.OFF) is Mark.OFF]
    found = {key: value for key in lacking if (value := marriage.at(("marriage", key))) is not None}
    if "bride_ages" in lacking and "bride_ages" not in found:
        checker.refuse_table(_POPULATION / "bride_ages", "is missing. Give the ages at marriage.")
    return checker.validate(weddings, Address(("marriage",)), found) or {}


def listed_people(
    checker: Checker,
    given: Mapping[str, Any],
    start: int,
    regions: Mapping[str, float],
    groups: Mapping[str, Any],
) -> Recipe | None:
    with checker.trying(_POPULATION / "people"):
        people, couples = checker.files.people(given["people"], given.get("couples"), start)
        if groups and "fmult" in people:  # SOCSIM's groups are regions only if there are no others
            people = people.drop(columns="region", errors="ignore")
        lists = {"people": people, "couples": couples, "regions": [*regions]}
        recipe = Recipe("listed-people", lists | ({"groups": [*groups]} if groups else {}))
        recipe.prototype.check(start)
        return recipe
    return None


def drawn(
    checker: Checker,
    kind: str,
    given: Mapping[str, Any],
    start: int,
    regions: Mapping[str, float],
    groups: Mapping[str, Any],
    rates: Mapping[str, Any],
) -> Recipe | None:
    """`rates` are the arm's behaviours by section."""
    with checker.trying(_POPULATION):
        parameters = {key: _at(value, start) for key, value in given.items()}
        if kind == "stable":
            parameters |= _stable_rates(rates, start, regions, groups)
        elif kind == "cohort" and "sex_ratio" not in parameters and "fertility" in rates:
            ratio = value_at(rates["fertility"].sex_ratio, start, crossed([*regions], [*groups])[0])
            parameters["sex_ratio"] = ratio
        elif kind == "age-sex-table":
            parameters = _age_sex_table(parameters)
        parameters |= {"groups": dict(groups)} if groups else {}
        recipe = Recipe(kind, {**parameters, "regions": dict(regions)})
        _ = recipe.prototype
        return recipe
    return None


def burn_in_doubts(plan: Plan) -> Iterator[str]:
    """Where an age table can be reached only through birth rates that are hard to believe."""
    if not plan.burn_in or plan.population.kind != "age-sex-table":
        return
    past = max(plan.pasts, key=lambda one: one.births[plan.start - 1])
    years = range(plan.start - min(plan.burn_in, _LONG_LIFE), plan.start)
    doubtful = []
    for decade in (years[first : first + 10] for first in range(0, len(years), 10)):
        factor = fmean(past.factors[year] for year in decade)
        tfr = fmean(past.rates.fertility.at(year).total for year in decade)
        if factor < _LOWEST_FACTOR or (factor > _HIGH_FACTOR and tfr > _HIGHEST_TFR):
            doubtful.append(
                (max(factor, 1 / max(factor, 1e-9)), decade[0], decade[-1], tfr, factor)
            )
    if doubtful:
        _, first, last, tfr, factor = max(doubtful)
        yield (
            f"To give the ages of {plan.start}, the burn-in needs a TFR of {tfr:.1f} in "
            f"{first}-{last}, {factor:.1f} times that of the rates. If misreported ages, deaths or "
            "migration shaped the table instead, those born then have the wrong number of "
            "siblings, and their parents of children. Read the first decades' kin with care."
        )


def _at(value: Any, year: int) -> Any:
    if isinstance(value, dict):
        return {key: _at(item, year) for key, item in value.items()}
    return ByYear.of(value).at(year)


def _age_sex_table(parameters: dict[str, Any]) -> dict[str, Any]:
    if both := parameters.pop("ages", None):
        # One column for everyone is half women and half men.
        share = 0.5 if both["female"] == both["male"] else 1.0
        parameters |= {sex: both[sex].scaled(share) for sex in SEXES}
    total = sum(parameters[sex].total for sex in SEXES)
    if "size" not in parameters and not _MOST_SHARES < total < float("inf"):
        raise InputError(f"its ages add up to {total:,.6g}, which may not be a count. Give size.")
    return {"size": round(min(total, 1e15)), **parameters}


def _stable_rates(
    rates: Mapping[str, Any], year: int, regions: Mapping[str, float], groups: Mapping[str, Any]
) -> Any:
    def local(where: Where) -> dict[str, Any]:
        mortality, fertility = rates["mortality"], rates["fertility"]
        tables: dict[str, Any] = {sex: mortality.table(sex, year, where) for sex in SEXES}
        births = births_of_all_women(list(rates.values()), year, where)
        sex_ratio = value_at(fertility.sex_ratio, year, where)
        return {**tables, "fertility": births, "sex_ratio": sex_ratio}

    found = {where: local(where) for where in crossed([*regions], [*groups])}

    def in_region(region: str | None, name: str) -> Any:
        own = {group: found[simplest(region, group)][name] for group in groups}
        return ByGroup(own) if groups else found[region][name]

    return {
        name: {region: in_region(region, name) for region in regions} or in_region(None, name)
        for name in next(iter(found.values()))
    }
