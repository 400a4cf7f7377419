"""`kinsim tree`."""

from __future__ import annotations

import sys
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kinsim.cli.file_options import ForceOption
from kinsim.cli.terminal import remark, say_styled
from kinsim.errors import InputError

_PIPED_WIDTH = 160


def command(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="A folder written by kinsim run.", show_default=False)
    ],
    person: Annotated[
        int | None, Option(help="Whose tree, by id. Ids differ between arms.", show_default=False)
    ] = None,
    where: Annotated[
        str | None,
        Option(help='Find someone: "sterilised and living_sons == 0".', show_default=False),
    ] = None,
    arm: Annotated[
        str | None,
        Option(help="The arm that --person or --where refers to.", show_default="the first"),
    ] = None,
    compare: Annotated[
        tuple[str, str] | None,
        Option(metavar="ARM ARM", help="The same family in two arms.", show_default=False),
    ] = None,
    up: Annotated[int, Option(help="Generations of ancestors.")] = 2,
    down: Annotated[int, Option(help="Generations of descendants.")] = 2,
    cousins: Annotated[
        bool, Option("--cousins", help="Add aunts, uncles and their children.")
    ] = False,
    at: Annotated[
        float | None,
        Option(metavar="YEAR", help="The date; 1990 is 1 January 1990.", show_default="the end"),
    ] = None,
    replicate: Annotated[int, Option(help="Which replicate, if more than one was kept.")] = 0,
    out: Annotated[
        Path | None, Option(help="Draw to an SVG, PNG or PDF file instead.", show_default=False)
    ] = None,
    force: ForceOption = False,
    life: Annotated[bool, Option(help="List the person's life under a printed tree.")] = True,
) -> None:
    """Show one family's tree and one person's life, or the same family under two policies.

    With neither --person nor --where, an eventful family is chosen.
    """
    from rich.console import Console

    from kinsim.experiment.manifest import saved_paths
    from kinsim.experiment.results import load
    from kinsim.report.pictures import check_picture, save_picture
    from kinsim.report.tree import picking, trees

    _check_options(person, where, arm, compare, out)
    if out is not None:
        check_picture(out, force=force, reading=saved_paths(folder))
    results = load(folder)
    open_arm = lru_cache(2)(lambda name: results.model(name, replicate))
    models = {name: open_arm(name) for name in compare or ()}
    arms = [arm] if arm else list(compare or results.arms)
    arm, note = arms[0], ""
    if where is not None:
        arm, subject, note = picking.find_person(open_arm, arms, where, at, compare or ())
    elif person is not None:
        subject = open_arm(arm).person(person)
    else:
        other = next((model for name, model in models.items() if name != arm), None)
        subject, note = picking.telling_person(open_arm(arm), other, at)
    if note:
        remark(note)
    models = models or {arm: open_arm(arm)}
    if out is not None:
        figure = trees.plot_tree(models, subject, up=up, down=down, at=at, cousins=cousins)
        save_picture(figure, out, force=force)
        remark(f"Wrote {out}")
        return
    console = Console()
    width = console.width if sys.stdout.isatty() else _PIPED_WIDTH
    tree = trees.styled_tree(models, subject, up, down, at, width, life=life, cousins=cousins)
    say_styled(console, tree, wrap=False)


def _check_options(
    person: int | None,
    where: str | None,
    arm: str | None,
    compare: tuple[str, str] | None,
    out: Path | None,
) -> None:
    if person is not None and where is not None:
        raise InputError("Give --person or --where, not both.")
    if compare and compare[0] == compare[1]:
        raise InputError(f"--compare needs two different arms, not {compare[0]} twice.")
    if compare and arm and arm not in compare:
        raise InputError(f"With --compare, --arm must be {' or '.join(compare)}, not {arm}.")
    if out is not None and out.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"Cannot draw {out}; end its name in .svg, .png or .pdf.")
