"""The impact of migration by age."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from kinsim.report import style


def plot_migration_impact(impacts: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Figure:
    """A line for one result of `migration_impact`, or for each of several by name."""
    named = {"": impacts} if isinstance(impacts, pd.DataFrame) else impacts
    figure, (axes,) = style.panels(width=7.2, height=4.2)
    axes.axhline(100, color=style.MUTED, linewidth=0.8)
    lines = [
        axes.plot(impact["percent_of_actual"], **style.series_style(place))[0]
        for place, impact in enumerate(named.values())
    ]
    style.label(
        axes,
        title="The population if nobody migrated at ages 0 to k",
        x="Last age without migration, k (years)",
        y="Person-years (% of those with migration at all ages)",
    )
    axes.margins(x=0)
    axes.yaxis.set_major_formatter(style.plain_numbers())
    if any(named):
        style.legend(figure, lines, list(named))
    return figure
