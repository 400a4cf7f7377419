"""`kinsim survivorship`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from kinsim.cli import mortality_options as options
from kinsim.cli.tables import Format, FormatOption, print_table
from kinsim.errors import InputError


def _family(help: str) -> Any:
    return Option(help=help, rich_help_panel="The family", show_default=False)


def _inverse(help: str) -> Any:
    return Option(help=help, rich_help_panel="How many children?", show_default=False)


def _by_sex(help: str) -> Any:
    return Option(help=help, rich_help_panel="Mortality for each sex", show_default=False)


def command(
    children: Annotated[
        list[str] | None, _family("The living children and their ages: son:0,daughter:2,child:5.")
    ] = None,
    mother_age: Annotated[float | None, _family("The mother's exact age now.")] = None,
    father_age: Annotated[float | None, _family("The father's exact age now.")] = None,
    parents: Annotated[
        str | None,
        _family("Whose death: father, mother, first, or last (both). Default: a row for each."),
    ] = None,
    by: Annotated[str, _family("Who must be alive: child (default), son or daughter.")] = "child",
    horizon: Annotated[float | None, _family("Count only deaths within this many years.")] = None,
    needed_for: Annotated[
        float | None, _inverse("Add children until the probability is this, such as 0.95.")
    ] = None,
    kind: Annotated[str | None, _inverse("What to add: son (default), daughter or child.")] = None,
    spacing: Annotated[float | None, _inverse("Years between births (default 2).")] = None,
    model: options.Model = None,
    level: options.Level = None,
    e0: options.E0 = None,
    imr: options.Imr = None,
    region: options.Region = None,
    female: Annotated[Path | None, _by_sex("A file of women's rates.")] = None,
    male: Annotated[Path | None, _by_sex("A file of men's rates; it may be the same.")] = None,
    female_e0: Annotated[float | None, _by_sex("Women's life expectancy at birth.")] = None,
    male_e0: Annotated[float | None, _by_sex("Men's life expectancy at birth.")] = None,
    year: options.Year = None,
    column: options.Column = None,
    per: options.Per = None,
    location: options.Location = None,
    variant: options.Variant = None,
    block: options.Block = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    closed_at: options.ClosedAt = None,
    skip_first_year: Annotated[
        bool, Option("--skip-first-year", help="Leave out the first year's deaths, as Gupta does.")
    ] = False,
    format: FormatOption = Format.table,
) -> None:
    """Print the exact chance that parents are survived by a child.

    Try: kinsim survivorship --children son:0,daughter:2 --mother-age 23 --father-age 27 --level 14
    """
    import pandas as pd

    from kinsim.demography.survivorship import chances_until, survived_by

    ages = options.given(father=father_age, mother=mother_age)
    if not ages:
        raise InputError("Give --mother-age, --father-age or both.")
    if bool(children) == (needed_for is not None):
        raise InputError(
            "Give either --children, such as son:0,daughter:2, or --needed-for 0.95 to find how "
            "many children it takes."
        )
    family: dict[str, Any] = {"mother_age": mother_age, "father_age": father_age, "by": by}
    family |= {"horizon": horizon, "skip_first_year": skip_first_year}
    source: dict[str, Any] = {"model": model, "level": level, "imr": imr, "region": region}
    source |= {"year": year, "column": column, "per": per, "location": location}
    source |= {
        "variant": variant,
        "block": block,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
    }
    if e0 is not None:
        options.refuse_unused("with --e0", female_e0=female_e0, male_e0=male_e0)
    by_sex = {"female": (female, female_e0), "male": (male, male_e0)}
    # With mortality for one sex alone, the other's is asked for only if somebody needs it.
    named = [sex for sex, own in by_sex.items() if own != (None, None)]
    for sex in named if named and not options.given(level=level, e0=e0, imr=imr) else by_sex:
        file, own_e0 = by_sex[sex]
        table = options.chosen_table(file, sex, e0=e0 if own_e0 is None else own_e0, **source)
        family[sex] = table if closed_at is None else table.closed_at(closed_at)

    whose = [parents] if parents else [*ages, *(("first", "last") if len(ages) == 2 else ())]
    if needed_for is None:
        options.refuse_unused("without --needed-for", kind=kind, spacing=spacing)
        living = _children(" ".join(children or []))
        chances = [survived_by(living, parents=each, **family) for each in whose]
        frame = pd.DataFrame({"parents": whose, "probability": chances})
        title = f"The chance of being survived by a {by}"
    else:
        kind, spacing = kind or "son", 2 if spacing is None else spacing
        found = chances_until(needed_for, kind, spacing, parents=whose[-1], **family)
        plural = "children" if kind == "child" else f"{kind}s"
        numbers = range(1, len(found) + 1)
        frame = pd.DataFrame({"parents": whose[-1], plural: numbers, "probability": found})
        title = f"{plural.capitalize()} needed for a chance of {needed_for:g}: {len(found)}"
    print_table(frame, format, title=title, styles={"probability": ".4f"})


def _children(text: str) -> list[tuple[str, float]]:
    living = []
    for word in re.sub(r"\s*:\s*", ":", text.lower()).replace(",", " ").split():
        if not (match := re.fullmatch(r"([a-z]+):(\d+(?:\.\d+)?)", word)):
            raise InputError(f"'{word}' is not a child. Write son:0, daughter:2.5 or child:7.")
        living.append((match[1], float(match[2])))
    return living
