"""What is shown only where a scenario has a say in it: family sizes, birth orders and cohorts."""

from __future__ import annotations

from collections.abc import Iterator

from kinsim.measures.definition import IN_GROUP, TOPICS
from kinsim.report.indicators import Indicator, Indicators
from kinsim.report.readings import Readings

BORN = "born "
_SHAPING = {"stopping", "sex_selection", "birth_limit", "contraception", "men"}
_SIZES = (
    Indicator("completed_family_size", "female"),
    Indicator("parity_progression", "1_to_2"),
    Indicator("parity_progression", "2_to_3"),
    Indicator("men_never_married", "all"),
)
_SEX_RATIOS = (
    *(Indicator("sex_ratio_by_birth_order", order) for order in ("first", "second", "third")),
    Indicator("sex_ratio_of_last_births", "all"),
)


def family_tables(shown: Indicators) -> Iterator[tuple[str, list[Indicator]]]:
    """Each with its title. The sex ratios are left out unless parents act on a child's sex."""
    recipes = [recipe for plan in shown.plans.values() for recipe in plan["behaviours"]]
    kinds = {recipe["kind"] for recipe in recipes}
    by_parity = any(recipe["parameters"].get("parity_factors") for recipe in recipes)
    for title, indicators, wanted in (
        (TOPICS["families"], _SIZES, by_parity or kinds & _SHAPING),
        ("Boys per girl", _SEX_RATIOS, kinds & {"sex_selection", "stopping"}),
    ):
        if wanted and (
            found := [one for one in indicators if one in shown.indicators and shown.has(one)]
        ):
            yield title, found


def by_cohort(readings: Readings) -> list[list[Indicator]]:
    """For each measure that has cohorts, those with anybody in them."""
    measures = (
        [Indicator(name, group) for group in about.groups if group.startswith(BORN)]
        for name, about in readings.definitions.items()
        if about.is_own
    )
    found = ([one for one in cohorts if IN_GROUP not in one.group] for cohorts in measures)
    return [known for cohorts in found if (known := list(filter(readings.has, cohorts)))]
