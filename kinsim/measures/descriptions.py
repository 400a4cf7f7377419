"""What each standard measure and group means, for tables and reports."""

from typing import NamedTuple


class Description(NamedTuple):
    label: str
    is_share: bool
    definition: str


LATER_DEATHS = {
    "father": "_at_fathers_death",
    "mother": "_at_mothers_death",
    "last": "_at_last_death",
}
"""The ending of a survived-by measure's name, for each death but the first."""

_SURVIVORS = {
    "child": ("a child", "at least one child"),
    "son": ("a son", "at least one son"),
    "daughter": ("a daughter", "at least one daughter"),
    "both_sexes": ("both sexes", "at least one son and one daughter"),
}
_DEATHS = {
    "": ("", "the first spouse"),
    LATER_DEATHS["father"]: (", at the father's death", "the husband"),
    LATER_DEATHS["mother"]: (", at the mother's death", "the wife"),
    LATER_DEATHS["last"]: (", at the last parent's death", "the last spouse"),
}

DESCRIPTIONS: dict[str, Description] = {
    **{
        f"survived_by_{kind}{suffix}": Description(
            f"Survived by {short}{when}",
            True,
            f"Of couples who did not divorce, the share with {long} alive when {who} dies.",
        )
        for suffix, (when, who) in _DEATHS.items()
        for kind, (short, long) in _SURVIVORS.items()
    },
    "population": Description("Population", False, "People alive at the end."),
    "deaths": Description("Deaths", False, "Deaths during the run."),
    "births": Description("Births", False, "Live births during the run."),
    "births_averted": Description(
        "Births averted", False, "Births in the baseline less births in this one, paired."
    ),
    "sterilisations": Description(
        "Sterilisations",
        False,
        "Operations during the run, without the couples who began it sterilised.",
    ),
    "reversals": Description("Reversals", False, "Sterilisations successfully reversed."),
    "marriages_missed": Description(
        "Marriages missed", False, "Occasions on which a woman due to marry found no husband."
    ),
    "couples": Description("Couples", False, "Marriages intact at some time during the run."),
    "births_per_couple": Description(
        "Births per couple",
        False,
        "Births within marriage during the run, per couple. Earlier births are not counted.",
    ),
    "couples_sterilised": Description(
        "Couples sterilised",
        True,
        "The share of couples with a spouse sterilised at some time in the marriage.",
    ),
    **{
        f"sterilised_lost_every_{kind}": Description(
            f"Sterilised, then lost every {kind}",
            True,
            f"Of couples with a living {kind} when sterilised, the share later left with none "
            "while the marriage lasted.",
        )
        for kind in ("child", "son")
    },
    "aged_share": Description("Aged share", True, "The share who are 65 or over."),
    "working_without_aged_parent": Description(
        "Working age, no aged parent",
        True,
        "Of people aged 20-64, the share with no living parent of 65 or over.",
    ),
    "aged_without_working_child": Description(
        "Aged, no working-age child",
        True,
        "Of those aged 65 or over, the share with no living child aged 20-64.",
    ),
    "dependency_ratio": Description(
        "Dependency ratio", False, "Those aged 65 or over, per person aged 20-64."
    ),
    "family_dependency_ratio": Description(
        "Family dependency ratio",
        False,
        "The aged who have a working-age child, per working-age person who has an aged parent.",
    ),
}

GROUPS: dict[str, str] = {
    "all": "Everyone, or every couple, counting events up to the end of the run.",
    "entrants": "Couples married during the run, counting events up to its end.",
    "all_followed": "Every couple, followed past the end until both spouses have died.",
    "entrants_followed": "Couples married during the run, followed until both have died.",
    "mothers": "The aged are women only, and only a mother counts as a parent.",
    "parents": "The aged are women and men, and either parent counts.",
}
