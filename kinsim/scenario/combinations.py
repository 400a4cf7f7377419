"""Tables that are each valid, but together would silently do nothing."""

from __future__ import annotations

from collections.abc import Sequence

from kinsim.scenario import schema
from kinsim.scenario.plan import Recipe
from kinsim.scenario.policies import instances
from kinsim.scenario.rates import is_given
from kinsim.scenario.validation import Checker, Spot

_LAST_YEAR = 9999
_MARRY = 'Add [marriage] with kind = "market", or start from married women.'


def check_combinations(checker: Checker, regions: Sequence[str], listed: Recipe | None) -> None:
    """Judged on the keys as written, so that these are reported along with any other error."""

    def value(*path: str) -> object:
        return checker.at(Spot(path))

    def refuse(message: str, *path: str) -> None:
        checker.blame(Spot(path, _LAST_YEAR), message)

    population, marriage = value("population", "kind"), value("marriage", "kind")
    births = is_given(checker, "fertility", regions)
    if population == "stable" and not births:
        refuse("a stable population needs birth rates. Add [fertility].", "population", "kind")
    marriage = marriage if is_given(checker, "marriage", regions) else "none"
    kinds = schema.KINDS
    if population not in [*kinds["population"]] or marriage not in [*kinds["marriage"]]:
        return
    if value("behaviours") or (population == "listed-people" and listed is None):
        return  # a plugin may bring about marriages or births of its own
    founders_wed = population == "married-women"
    founders_wed |= listed is not None and len(listed.parameters["couples"]) > 0
    of_wives = value("fertility", "of") == "married-women"
    weddings = marriage == "market" or (marriage == "entry" and founders_wed)
    weddings |= marriage == "at-childbirth" and births and not of_wives
    couples = founders_wed or weddings

    if of_wives and not couples:
        refuse(f"nobody ever marries, so nobody would be born. {_MARRY}", "fertility", "of")
    elif marriage == "at-childbirth" and not weddings:
        message = 'needs births to unmarried women. Add [fertility] with of = "all-women".'
        refuse(message, "marriage", "kind")
    elif marriage == "entry" and not founders_wed:
        message = "couples enter as a share of those married, and none is at the start."
        refuse(f'{message} Start from married women, or use "market".', "marriage", "kind")
    if not couples and value("follow_up") is True:
        refuse(f"there are no couples to follow. {_MARRY}", "follow_up")
    if not couples and is_given(checker, "divorce", regions):
        checker.complain(Spot(("divorce",)), f"nobody ever marries. {_MARRY}")

    for section, model in schema.REPEATABLE.items():
        for path in instances(checker, (section,), model.model_fields):
            years = checker.timeline.years(path)
            if all(checker.at(Spot(path, year)) is None for year in years):
                continue
            first, opening = value(*path, "start"), value("start")
            later = isinstance(first, int) and isinstance(opening, int) and first > opening
            if section in ("sterilisation", "spacing", "already_sterilised") and not births:
                refuse("there are no births to prevent. Add [fertility].", *path)
            elif section == "marriage_age" and not weddings:
                refuse(
                    'there are no weddings to delay. Add [marriage] with kind = "market".', *path
                )
            elif section == "already_sterilised" and not (founders_wed or (couples and later)):
                refuse("nobody is married when it acts. Start from married women.", *path)
            elif value(*path, "of") == "husband" and not couples:
                refuse(f"there are no husbands. {_MARRY}", *path, "of")
