"""`kinsim migration`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from kinsim.cli import mortality_options as options
from kinsim.cli.file_options import ForceOption
from kinsim.cli.tables import Format, FormatOption, print_table
from kinsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_GROUPS = ("period", "area", "region", "sex")
_SURVIVORS = ("lx", "lx_with_migration")
_STYLES = dict.fromkeys(("qx", "loss_ratio", "survival_ratio"), ".5f")
_STYLES |= {"percent_of_actual": ".2f"}


def command(
    file: Annotated[
        Path,
        Argument(
            help="By single age: counts by Lexis triangle (reached, deaths_lower, deaths_upper, "
            "emigrants, immigrants), or the columns lx and lx_with_migration.",
            show_default=False,
        ),
    ],
    life_table: Annotated[
        bool, Option("--life-table", help="Print the life tables from the counts instead.")
    ] = False,
    plot: Annotated[
        Path | None, Option(help="Save the impact by age as a PNG, SVG or PDF.", show_default=False)
    ] = None,
    force: ForceOption = False,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    format: FormatOption = Format.table,
) -> None:
    """Print how migration at each age changes the size of a population.

    Each period, area, region and sex in the file gets its own result.
    """
    import pandas as pd

    from kinsim.report.pictures import check_picture, save_picture

    if plot is not None:
        check_picture(plot, force=force, reading=[file])
    table = _read(file, options.given(sheet=sheet, encoding=encoding, decimal=decimal))
    if life_table and set(_SURVIVORS) <= set(table):
        raise InputError(f"{file} is a life table already; --life-table needs counts.")
    keys = [name for name in _GROUPS if name in table]
    impacts, shown = {}, []
    for labels, rows in table.groupby(keys, sort=False) if keys else [((), table)]:
        name = ", ".join(map(str, labels))
        try:
            tables, impacts[name] = _analyse(rows)
        except InputError as error:
            raise InputError(f"{file}{f' ({name})' if name else ''}: {error}") from None
        result = (tables if life_table else impacts[name]).reset_index()
        shown.append(
            result.assign(**dict(zip(keys, map(str, labels), strict=True)))[[*keys, *result]]
        )
    if plot is not None:
        from kinsim.report import plot_migration_impact

        save_picture(plot_migration_impact(impacts), plot, force=force)
    frame = pd.concat(shown)
    styles = dict.fromkeys(frame.select_dtypes("float").columns, ".0f") | _STYLES
    title = None if life_table else "Person-years if nobody migrated at ages 0 to k"
    print_table(frame, format, title=title, styles=styles)


def _read(file: Path, text: dict[str, Any]) -> pd.DataFrame:
    from kinsim.demography.lexis import COUNTS
    from kinsim.formats.ages import parse_age
    from kinsim.formats.columns import read_columns

    optional = dict.fromkeys(("year", *COUNTS, *_SURVIVORS), "number")
    table = read_columns(file, {"age": "age"}, optional | dict.fromkeys(_GROUPS, "text"), **text)
    for name in [name for name in _GROUPS if name in table and table[name].isna().any()]:
        line = table[name].isna().idxmax()
        raise InputError(f"{file}, line {line}: {name} is missing. Fill it in on every row.")
    if not set(_SURVIVORS) <= set(table):
        last = table["age"].idxmax()
        heading = table.attrs["headings"]["age"]
        label = parse_age(read_columns(file, {heading: "text"}, **text)[heading][last])
        if label and label.form == "open":
            return table[table["age"] < label.first]
        if label and label.last > label.first + 1:
            remedy = f"Give single ages, or write {label.first:g}+ to close the tables there."
            raise InputError(f"{file}, line {last}: the last age group is too wide. {remedy}")
    return table


def _analyse(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    from kinsim.demography.lexis import check_single_ages
    from kinsim.demography.migration import migration_impact, migration_life_table

    if set(_SURVIVORS) <= set(rows):
        check_single_ages(rows["age"])
        tables = rows.sort_values("age")
    else:
        tables = migration_life_table(rows)
    return tables, migration_impact(tables["lx"], tables["lx_with_migration"])
