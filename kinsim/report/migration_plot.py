"""The impact of migration by age."""

from collections.abc import Mapping
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

_OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")


def migration_plot(impacts: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Figure:
    """A line for one result of `migration_impact`, or for each of several by name."""
    named = {"": impacts} if isinstance(impacts, pd.DataFrame) else impacts
    figure = Figure(figsize=(7.5, 4.5), dpi=150, layout="constrained")
    axes = figure.subplots()
    axes.axhline(100, color="0.5", linewidth=0.8)
    for (name, impact), colour, dashes in zip(named.items(), cycle(_OKABE_ITO), cycle(_DASHES)):
        axes.plot(impact["percent_of_actual"], color=colour, linestyle=dashes, label=name)
    axes.set_title("The population if nobody migrated at ages 0 to k", loc="left")
    axes.set_xlabel("Last age without migration, k (years)")
    axes.set_ylabel("Person-years (% of those with migration at all ages)")
    axes.margins(x=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y", color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    if any(named):
        figure.legend(loc="outside right upper", frameon=False)
    return figure
