"""The starting population, and the regions it lives in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

from kinsim.behaviours.declarations import declaration_of
from kinsim.behaviours.settings import SEXES, value_at
from kinsim.behaviours.share_married import births_of_all_women
from kinsim.demography.schedules import ByYear
from kinsim.errors import InputError
from kinsim.scenario import schema
from kinsim.scenario.entries import Mark
from kinsim.scenario.plan import Plan, Recipe
from kinsim.scenario.validation import Address, Checker

_POPULATION = Address(("population",))
# A table that adds up to no more than this holds shares, per cents or per thousands.
_MOST_SHARES = 1_001
_LONG_LIFE = 100
_LOWEST_FACTOR, _HIGH_FACTOR, _HIGHEST_TFR = 0.5, 1.5, 9


def regions_of(checker: Checker) -> dict[str, float]:
    """Each region's share of the founders."""
    section, shares = Address(("regions",)), {}
    listed = checker.at(_POPULATION / "kind") == "listed-people"
    table = checker.table(section) or {}
    for entry in checker.timeline.entries(section.path):
        if not entry.year:
            continue
        if len(entry.path) < 3 or entry.path[2] not in schema.REGIONAL:
            message = f"cannot change with the year. These can: {', '.join(schema.REGIONAL)}."
            checker.faults.add(entry.place, entry.key, message)
        elif all(other.year for other in checker.timeline.entries(entry.path[:2])):
            checker.faults.add(entry.place, entry.key, "there is no such region. Give its share.")
    if len(table) > schema.MOST_REGIONS:
        checker.refuse_table(section, f"are {len(table):,}; the most is {schema.MOST_REGIONS}.")
        return {}
    for name, value in table.items():
        if value is Mark.OFF:
            checker.refuse_key(section / name, "there is no such region to switch off.")
        elif (own := checker.table(section / name)) is not None:
            valid = checker.validate(
                declaration_of(schema.Region), section / name, own, schema.REGIONAL
            )
            shares[name] = (valid or {}).get("share", 0.0)
            if valid and listed:
                checker.refuse_key(
                    section / name / "share", "the list says where people live. Leave it out."
                )
            elif valid == {} and not listed:
                checker.refuse_table(
                    section / name / "share", "is missing. Give its share of people."
                )
    return shares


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
    checker: Checker, given: Mapping[str, Any], start: int, regions: Mapping[str, float]
) -> Recipe | None:
    with checker.trying(_POPULATION / "people"):
        people, couples = checker.files.people(given["people"], given.get("couples"), start)
        recipe = Recipe(
            "listed-people", {"people": people, "couples": couples, "regions": [*regions]}
        )
        recipe.prototype.check(start)
        return recipe
    return None


def drawn(
    checker: Checker,
    kind: str,
    given: Mapping[str, Any],
    start: int,
    regions: Mapping[str, float],
    rates: Mapping[str, Any],
) -> Recipe | None:
    """`rates` are the arm's behaviours by section."""
    with checker.trying(_POPULATION):
        parameters = {key: _at(value, start) for key, value in given.items()}
        if kind == "stable":
            parameters |= _stable_rates(rates, start, regions)
        elif kind == "cohort" and "sex_ratio" not in parameters and "fertility" in rates:
            ratio = value_at(rates["fertility"].sex_ratio, start, next(iter(regions), None))
            parameters["sex_ratio"] = ratio
        elif kind == "age-sex-table":
            parameters = _age_sex_table(parameters)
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


def _stable_rates(rates: Mapping[str, Any], year: int, regions: Mapping[str, float]) -> Any:
    def local(region: str | None) -> dict[str, Any]:
        mortality, fertility = rates["mortality"], rates["fertility"]
        tables: dict[str, Any] = {sex: mortality.table(sex, year, region) for sex in SEXES}
        births = births_of_all_women(list(rates.values()), year, region)
        sex_ratio = value_at(fertility.sex_ratio, year, region)
        return {**tables, "fertility": births, "sex_ratio": sex_ratio}

    if not regions:
        return local(None)
    by_region = {region: local(region) for region in regions}
    names = next(iter(by_region.values()))
    return {name: {region: own[name] for region, own in by_region.items()} for name in names}
