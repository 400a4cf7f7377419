"""The options by which commands choose a life table."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from kinsim.errors import InputError

if TYPE_CHECKING:
    from kinsim.demography.life_table import LifeTable


def _model(help: str) -> Any:
    return Option(help=help, rich_help_panel="Model tables", show_default=False)


def _file(help: str) -> Any:
    return Option(help=help, rich_help_panel="Reading a file", show_default=False)


Model = Annotated[str | None, _model("Coale-Demeny family: west (default), north, east or south.")]
Level = Annotated[float | None, _model("Coale-Demeny level, 1 to 25.")]
E0 = Annotated[float | None, _model("Life expectancy at birth, in place of a level.")]
Imr = Annotated[float | None, _model("Infant deaths per birth, such as 0.045 (Kesarwani).")]
Region = Annotated[str | None, _model("India (default) or one of its states, with --imr.")]
Year = Annotated[str | None, _file("The year or period, in a file of several.")]
Column = Annotated[str | None, _file("The column to use.")]
Per = Annotated[float | None, _file("The rates' unit, such as 1000.")]
Location = Annotated[str | None, _file("The place, by name or code, in a file of several.")]
Variant = Annotated[str | None, _file("The projection variant, in a file of several.")]
Sheet = Annotated[str | None, _file("The sheet of a workbook.")]
Block = Annotated[str | None, _file("The block of a SOCSIM file, such as married.")]
Encoding = Annotated[str | None, _file("The text encoding, such as cp1251.")]
Decimal = Annotated[str | None, _file("The decimal mark: '.' or ','.")]
ClosedAt = Annotated[
    int | None, Option(help="All who reach this age die within the year.", show_default=False)
]


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def refuse_unused(reason: str, **options: Any) -> None:
    """An option that would have no effect is an error, so that nobody believes it had one."""
    if unused := [f"--{name.replace('_', '-')}" for name in given(**options)]:
        raise InputError(f"{' and '.join(unused)} cannot be used {reason}.")


def sex_named(text: str) -> str:
    from kinsim.formats.headings import sex_of

    if sex := sex_of(text):
        return sex
    raise InputError(f"'{text}' is not a sex. Choose from: female, male, both.")


def chosen_table(
    file: Path | None,
    sex: str | None,
    *,
    model: str | None,
    level: float | None,
    e0: float | None,
    imr: float | None,
    region: str | None,
    **reading: Any,
) -> LifeTable:
    """The table from the one source that the options name."""
    from kinsim.demography.life_table import LifeTable

    if file is not None:
        refuse_unused("with a file", model=model, level=level, e0=e0, imr=imr, region=region)
        return LifeTable.read(file, sex=sex, **given(**reading))
    if not given(level=level, e0=e0, imr=imr):
        raise InputError(
            "Say what mortality to use: a file, --level or --e0 for a Coale-Demeny table, or "
            "--imr for one from infant mortality."
        )
    refuse_unused("without a file", **reading)
    if imr is not None:
        refuse_unused("with --imr", model=model, level=level, e0=e0)
        return LifeTable.from_imr(imr, **given(region=region, sex=sex))
    refuse_unused("without --imr", region=region)
    return LifeTable.coale_demeny(model or "west", level=level, e0=e0, sex=str(sex))
