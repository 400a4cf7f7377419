"""Tables that are each valid, but together would silently do nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from kinsim.behaviours.declarations import NEEDS, Declaration, is_declared
from kinsim.behaviours.mortality_change import unknown_cause
from kinsim.demography.causes import OTHER
from kinsim.errors import suggest
from kinsim.population.strata import Where, stratum
from kinsim.scenario import schema
from kinsim.scenario.plan import Recipe
from kinsim.scenario.rates import is_given
from kinsim.scenario.source import KeyPath
from kinsim.scenario.validation import Address, Checker


def check_needs(
    checker: Checker,
    timed: Sequence[tuple[KeyPath, Declaration]],
    regions: Sequence[Where],
    listed: Recipe | None,
) -> None:
    """Judged on the keys as written, so that these are reported along with any other error."""
    tables: list[tuple[KeyPath, Declaration]] = [((), schema.RUN)]
    for section in "population", *schema.REGIONAL:
        if is_given(checker, section, regions):
            kind = checker.at(Address((section, "kind"))) if schema.kinds_of(section) else ""
            if not isinstance(kind, str) or kind not in schema.TABLES[section]:
                return
            tables.append(((section,), schema.TABLES[section][kind]))
    tables += timed
    founders = checker.at(Address(("population", "kind")))
    _check_burn_in(checker, founders, regions)
    _check_groups(checker, regions)
    _check_causes(checker, [path for path, _ in timed if path[0] == "mortality_change"], regions)
    unknown = founders is None or (founders == "listed-people" and listed is None)
    # A plugin that declares nothing may bring about marriages or births of its own.
    if unknown or not all(is_declared(table.cls) for _, table in timed):
        tables = [(path, table) for path, table in tables if path == ("population",)]
    married = founders == "married-women" or bool(listed and len(listed.parameters["couples"]))
    present = _present(checker, tables, regions, married)
    for path, table in tables:
        for address, need, complaint in _needs(checker, path, table):
            if need not in present and not _starts_with_couples(checker, path, need, present):
                checker.refuse_key(address, f"{complaint or f'needs {need}'}. {NEEDS[need]}")
                break


def _check_burn_in(checker: Checker, founders: object, regions: Sequence[Where]) -> None:
    if not checker.at(address := Address(("burn_in",))) or founders in (None, "stable"):
        return
    if founders != "age-sex-table":
        message = (
            'leads up to a population of the kind "stable" or "age-sex-table". One of the kind '
            f'"{founders}" begins as it is given, so leave burn_in out.'
        )
        checker.refuse_key(address, message)
    elif not is_given(checker, "fertility", regions):
        checker.refuse_key(address, f"needs births. {NEEDS['births']}")


def _check_groups(checker: Checker, strata: Sequence[Where]) -> None:
    groups = list(dict.fromkeys(filter(None, (stratum(where).group for where in strata))))
    for path in ("child_group",), ("marriage", "endogamy"), ("child_group", "always"):
        for where in strata:
            for year in checker.timeline.years(path, where):
                given = checker.at(address := Address(path, year, where))
                if given and not groups and path[-1] != "always":
                    checker.refuse_key(address, "there are no groups. Add [groups.NAME] for each.")
                elif groups and path[-1] == "always" and given not in (None, *groups):
                    hint = suggest(str(given), groups)
                    checker.refuse_key(address, f"there is no group '{given}'. {hint}")


def _check_causes(checker: Checker, changes: Sequence[KeyPath], regions: Sequence[Where]) -> None:
    def each_year(path: KeyPath, region: Where = None) -> list[Address]:
        return [Address(path, year, region) for year in checker.timeline.years(path, region)]

    names = [checker.at(one) for change in changes for one in each_year((*change, "adds_cause"))]
    for region in None, *regions:
        for given in map(checker.at, each_year(("mortality", "causes"), region)):
            names += given if isinstance(given, dict) else getattr(given, "names", ())
    known = [name for name in dict.fromkeys(names) if isinstance(name, str)]
    known += [OTHER] * bool(known)
    for address in (one for change in changes for one in each_year((*change, "cause"))):
        if isinstance(cause := checker.at(address), str) and cause not in known:
            checker.refuse_key(address, unknown_cause(cause, known))


def _present(
    checker: Checker,
    tables: Sequence[tuple[KeyPath, Declaration]],
    regions: Sequence[Where],
    married: bool,
) -> set[str]:
    """Which of the `NEEDS` the arm meets."""
    present = {"couples", "couples at its start"} if married else set()
    if is_given(checker, "fertility", regions):
        of_wives = checker.at(Address(("fertility", "of"))) == "married-women"
        present |= {"births"} if of_wives else {"births", "unmarried births"}
    for path, table in [*tables, *tables]:  # twice, since one may need what a later one provides
        if path != ("fertility",) and present.issuperset(table.needs):
            present |= {"births", "unmarried births"} if "births" in table.provides else set()
            present |= {"marriages", "couples"} if "marriages" in table.provides else set()
            present |= {"husbands"}.intersection(table.provides)
    return present


def _needs(
    checker: Checker, path: KeyPath, table: Declaration
) -> Iterator[tuple[Address, str, str]]:
    """Each need, with the key that brings it and the complaint if it is not met."""
    whole = Address((*path, "kind") if table.kind and len(path) == 1 else path, schema.LAST_YEAR)
    for need, complaint in table.needs.items():
        yield whole, need, complaint
    for key, one in table.parameters.items():
        for value, (need, complaint) in one.needs.items():
            for year in checker.timeline.years((*path, key)):
                given = checker.at(address := Address((*path, key), year))
                if (one.default if given is None else given) == value:
                    yield address, need, complaint


def _starts_with_couples(checker: Checker, path: KeyPath, need: str, present: set[str]) -> bool:
    """A policy that starts later than the run may find the couples who have married by then."""
    first, opening = checker.at(Address((*path, "start"))), checker.at(Address(("start",)))
    later = isinstance(first, int) and isinstance(opening, int) and first > opening
    return need == "couples at its start" and later and "couples" in present
