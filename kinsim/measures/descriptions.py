"""The definitions in the form that the report still reads."""

from typing import NamedTuple

from kinsim.measures.catalogue import definitions


class Description(NamedTuple):
    label: str
    is_share: bool
    definition: str


DESCRIPTIONS = {
    name: Description(one.label, one.is_share, one.meaning) for name, one in definitions().items()
}

GROUPS: dict[str, str] = {
    "all": "Everyone, or every couple, counting events up to the end of the run.",
    "entrants": "Couples married during the run, counting events up to its end.",
    "all_followed": "Every couple, followed past the end until both spouses have died.",
    "entrants_followed": "Couples married during the run, followed until both have died.",
    "mothers": "The aged are women only, and only a mother counts as a parent.",
    "parents": "The aged are women and men, and either parent counts.",
}
