"""`kinsim life-table`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from kinsim.cli import mortality_options as options
from kinsim.cli.tables import Format, FormatOption, print_table
from kinsim.errors import InputError

_STYLES = {"age": "g", "mx": ".5f", "qx": ".5f", "imr": "g"}
_STYLES |= dict.fromkeys(("lx", "dx", "Lx", "Tx"), ".0f")
_STYLES |= dict.fromkeys(("ex", "e0", "e15", "e60"), ".2f")
_IMR_HEADINGS = ("imr", "infant mortality", "infant mortality rate", "q0")


def command(
    file: Annotated[
        Path | None,
        Argument(help="Rates by age: HMD, WHO, UN, SOCSIM, CSV or Excel.", show_default=False),
    ] = None,
    sex: Annotated[str | None, Option(help="female, male or both.", show_default=False)] = None,
    districts: Annotated[
        Path | None,
        Option(
            help="A table with the columns district and imr, and optionally region and sex. "
            "Prints e0, e15 and e60 for each row.",
            show_default=False,
        ),
    ] = None,
    model: options.Model = None,
    level: options.Level = None,
    e0: options.E0 = None,
    imr: options.Imr = None,
    region: options.Region = None,
    year: options.Year = None,
    column: options.Column = None,
    per: options.Per = None,
    location: options.Location = None,
    variant: options.Variant = None,
    block: options.Block = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    scale: Annotated[float | None, Option(help="Multiply the hazard at every age.")] = None,
    closed_at: options.ClosedAt = None,
    abridged: Annotated[
        bool | None,
        Option("--abridged/--single-years", help="Ages 0, 1, 5, ..., 85+, or 0 to 110+."),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Print a life table from a file, a model level, an e0 or infant mortality."""
    import pandas as pd

    sex = None if sex is None else options.sex_named(sex)
    text = options.given(sheet=sheet, encoding=encoding, decimal=decimal)
    source: dict[str, Any] = {"model": model, "level": level, "e0": e0, "imr": imr}
    source |= {"year": year, "location": location, "variant": variant, "block": block}
    if districts is not None:
        shape = {"scale": scale, "closed_at": closed_at, "abridged": abridged}
        if file is not None:
            raise InputError("Give either a file of rates by age or --districts, not both.")
        options.refuse_unused("with --districts", **source, **shape)
        _print_districts(
            districts, options.given(region=region, sex=sex), column, per, text, format
        )
        return

    # Coale and Demeny have no table for the sexes together, so show one of each.
    each_sex = file is None and imr is None and sex in (None, "both")
    frames, titles = {}, []
    for one in ("female", "male") if each_sex else (sex,):
        table = options.chosen_table(
            file, one, region=region, column=column, per=per, **source, **text
        )
        table = table if scale is None else table.scaled(scale)
        if abridged is not None:
            table = table.abridged() if abridged else table.single_years()
        table = table if closed_at is None else table.closed_at(closed_at)
        frames[one] = table.to_frame()
        titles.append(f"{table.e0:.2f}" + (f" ({table.sex})" if table.sex else ""))
    frame = pd.concat(frames, names=["sex"]).reset_index("sex") if each_sex else frames[sex]
    title = f"Life expectancy at birth: {', '.join(titles)}"
    print_table(frame, format, title=title, styles=_STYLES)


def _print_districts(
    path: Path,
    chosen: dict[str, str],
    column: str | None,
    per: float | None,
    text: dict[str, Any],
    format: Format,
) -> None:
    from kinsim.demography.kesarwani import district_life_expectancies
    from kinsim.formats.columns import read_columns
    from kinsim.formats.headings import per_of, sex_of

    rate = column or "imr"
    table = read_columns(
        path,
        {
            "district": ("text", "district name", "name", "area"),
            rate: ("number", *([] if column else _IMR_HEADINGS)),
        },
        {"region": ("text", "state", "state name"), "sex": ("text", "gender")},
        **text,
    )
    heading = table.attrs["headings"][rate]
    unit = (per_of(heading) or 1) if per is None else per
    if not unit > 0:
        raise InputError(f"--per is {unit:g}; give the rates' unit, such as 1000.")
    table["imr"] = table.pop(rate) / unit
    if "sex" in table:
        table["sex"] = table["sex"].map(lambda cell: sex_of(cell) or cell, na_action="ignore")
    elif implied := sex_of(heading):
        chosen = {"sex": implied, **chosen}
    for name in chosen.keys() & set(table):
        raise InputError(f"{path} has a {name} for each district, so leave out --{name}.")
    try:
        result = district_life_expectancies(table, **chosen)
    except InputError as error:
        remedy = " For a whole file, add --per 1000." if "per 1,000 births" in str(error) else ""
        raise InputError(f"{path}, {error}{remedy}") from None
    columns = ["district", "region", "sex", "imr", "e0", "e15", "e60", "note"]
    print_table(result[columns], format, styles=_STYLES)
