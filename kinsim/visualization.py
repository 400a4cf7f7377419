"""Components for Mesa's `SolaraViz`, which show a `FamilyModel` while it is stepped."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.figure import Figure

from kinsim.errors import InputError, suggest
from kinsim.measures.catalogue import definitions
from kinsim.measures.definition import Definition
from kinsim.measures.find import find_people
from kinsim.measures.series import points, regular_years
from kinsim.model.family_model import FamilyModel
from kinsim.report import style
from kinsim.report.indicators import capitalised
from kinsim.report.plots import plot_age_pyramid
from kinsim.report.tree import picking
from kinsim.report.tree.trees import plot_tree

__all__ = ["make_measure_component", "make_pyramid_component", "make_tree_component"]

Component: TypeAlias = tuple[Callable[[FamilyModel], Any], int]
"""As `SolaraViz` takes it: a function that it calls after each step, and a page's number."""


def make_pyramid_component(*, counts: bool = False, page: int = 0) -> Component:
    """The living by age and sex: as shares of everyone, or with `counts` as people."""

    def draw(model: FamilyModel) -> Figure:
        figure = plot_age_pyramid(model, counts=counts)
        figure.suptitle(f"1 January {model.register.census_date:.0f}", color=style.INK)
        return figure

    return _component(draw, page)


def make_measure_component(
    measure: str, group: str | None = None, *, every: int = 5, page: int = 0
) -> Component:
    """A built-in measure of the series, such as "orphaned", every few years up to the present.

    `group` is by default the measure's usual one. One run has no intervals.
    """
    known = {name: one for name, one in definitions().items() if one.in_series}
    if measure not in known:
        raise InputError(f"The series has no measure '{measure}'. {suggest(str(measure), known)}")
    if not isinstance(every, int) or every < 1:
        raise InputError(f"every is a whole number of years, 1 or more, not {every!r}.")
    return _component(lambda model: _plot_so_far(model, known[measure], group, every), page)


def make_tree_component(
    person: int | str | None = None,
    *,
    up: int = 1,
    down: int = 2,
    cousins: bool = False,
    page: int = 0,
) -> Component:
    """One person's tree, which follows that person from step to step.

    `person` is an id, or a condition such as "female and 20 <= age < 25", which chooses the first
    to meet it. By default it is someone with an eventful family.
    """
    # By model, since each visitor has their own, and a reset makes a new one.
    followed: WeakKeyDictionary[FamilyModel, int] = WeakKeyDictionary()

    def draw(model: FamilyModel) -> Figure:
        if model not in followed:
            followed[model] = _choose(model, person)
        return plot_tree(model, followed[model], up=up, down=down, cousins=cousins)

    return _component(draw, page)


def _component(draw: Callable[[FamilyModel], Figure], page: int) -> Component:
    if find_spec("solara") is None:
        raise InputError('These components need Solara. Install it with: pip install "kinsim[app]"')
    import solara

    def show(model: FamilyModel) -> Any:
        try:
            figure = draw(model)
        except InputError as error:  # which the next step may mend
            return solara.Text(str(error))
        return solara.FigureMatplotlib(figure, format="png", dpi=110)

    return show, page


def _choose(model: FamilyModel, person: int | str | None) -> int:
    if person is None:
        return picking.telling_person(model, None, None)[0].id
    if not isinstance(person, str):
        return model.person(person).id
    if (found := find_people(model, person)).empty:
        raise InputError(f'Nobody meets "{person}" yet.')
    return int(found.index[0])


def _plot_so_far(model: FamilyModel, about: Definition, group: str | None, every: int) -> Figure:
    if not about.applies_to(model):
        raise InputError(f"This model has no '{about.name}'. It is counted {about.applies.text}.")
    years = regular_years(model.start, int(model.register.census_date), every)
    found = list(points(model, [about], years))
    groups = list(dict.fromkeys(point.group for point in found))
    group = group or next((one for one in about.groups if one in groups), next(iter(about.groups)))
    if groups and group not in groups:
        raise InputError(f"'{about.name}' has no group '{group}'. {suggest(group, groups)}")
    ends = dict(zip(years, years[1:] if about.timing == "period" else years, strict=False))
    line = [((one.year + ends[one.year]) / 2, one.value) for one in found if one.group == group]
    x, values = np.reshape(line, (-1, 2)).T
    figure, (axes,) = style.panels(width=4.6, height=3.3)
    none = np.full(len(x), np.nan)
    style.band(axes, x, values * (100 if about.is_share else 1), none, none, style.series_style(0))
    axes.set_xlim(model.start, max(model.end, model.start + 1))
    if about.is_share or about.is_total:  # or the first years' chance would fill the plot
        axes.set_ylim(0, 1.15 * np.nanmax(axes.lines[0].get_ydata(), initial=0) or 1)
    axes.xaxis.set_major_locator(style.year_ticks())
    axes.yaxis.set_major_formatter(style.plain_numbers())
    yearly = " a year" * (about.is_total and about.timing == "period")
    style.label(
        axes,
        x="Year",
        y="Per cent" if about.is_share else capitalised(about.unit + yearly),
        title=style.wrapped(about.label, 40, 2),
        below=style.wrapped(capitalised(about.phrase(group)), 56, 2),
    )
    return figure
