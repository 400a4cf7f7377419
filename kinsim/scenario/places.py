"""Regions and groups: their names, and their shares of the founders."""

from __future__ import annotations

from typing import Any

from kinsim.behaviours.declarations import declaration_of
from kinsim.errors import suggest
from kinsim.population.strata import MOST_GROUPS, check_group_names
from kinsim.scenario import schema
from kinsim.scenario.entries import Mark
from kinsim.scenario.source import KeyPath
from kinsim.scenario.validation import Address, Checker


def regions_of(checker: Checker) -> dict[str, float]:
    """Each region's share of the founders."""
    return _shares(checker, ("regions",))


def groups_of(checker: Checker, regions: list[str]) -> dict[str, Any]:
    """Each group's share of the founders: a number, or one for each region."""
    shares: dict[str, Any] = _shares(checker, ("groups",))
    with checker.trying(Address(("groups",))):
        check_group_names(list(shares))
    usual = dict(shares)
    for region in regions:
        path = ("regions", region, "groups")
        for name, share in _shares(checker, path, usual).items():
            if name not in usual:
                hint = suggest(name, usual) if usual else f"Add [groups.{name}] and others."
                checker.refuse_key(Address((*path, name)), f"there is no such group. {hint}")
            elif share != usual[name]:
                if not isinstance(shares[name], dict):
                    shares[name] = dict.fromkeys(regions, usual[name])
                shares[name][region] = share
    return shares


def _shares(
    checker: Checker, path: KeyPath, usual: dict[str, float] | None = None
) -> dict[str, float]:
    """`usual` are the shares that hold where none is given."""
    section, shares, what = Address(path), {}, path[-1].removesuffix("s")
    listed = checker.at(Address(("population", "kind"))) == "listed-people"
    table = checker.table(section) or {}
    for entry in checker.timeline.entries(path) if usual is None else ():
        if not entry.year:
            continue
        own = schema.without_place(entry.path)
        if not own or own[0] not in schema.REGIONAL:
            message = f"cannot change with the year. These can: {', '.join(schema.REGIONAL)}."
            checker.faults.add(entry.place, entry.key, message)
        elif all(other.year for other in checker.timeline.entries(entry.path[:2])):
            checker.faults.add(entry.place, entry.key, f"there is no such {what}. Give its share.")
    most = schema.MOST_REGIONS if what == "region" else MOST_GROUPS
    if len(table) > most:
        checker.refuse_table(section, f"are {len(table):,}; the most is {most}.")
        return {}
    declared = declaration_of(schema.Region if what == "region" else schema.SocialGroup)
    for name, value in table.items():
        if value is Mark.OFF:
            checker.refuse_key(section / name, f"there is no such {what} to switch off.")
        elif (given := checker.table(section / name)) is not None:
            inner = [*schema.REGIONAL, *["groups"] * (what == "region")]
            valid = checker.validate(declared, section / name, given, inner)
            shares[name] = (valid or {}).get("share", (usual or {}).get(name, 0.0))
            if valid and listed:
                said = "where people live" if what == "region" else "each person's group"
                checker.refuse_key(section / name / "share", f"the list says {said}. Leave it out.")
            elif valid == {} and not listed and usual is None:
                checker.refuse_table(
                    section / name / "share", "is missing. Give its share of people."
                )
    return shares
