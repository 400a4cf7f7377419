"""A calibration's figures on fresh seeds, beside their targets."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kinsim.errors import InputError
from kinsim.experiment.calibration.result import Calibration
from kinsim.report import style

_MOST_ROWS = 60
_FAR = 12  # tolerances, beyond which the axis is drawn in logarithms


def plot_fit(fit: Calibration) -> Figure:
    """A row a target: how far off the fit is on fresh seeds, in tolerances, with its interval."""
    if not isinstance(fit, Calibration):
        raise InputError("Give what kinsim.calibrate returned.")
    targets = fit.targets.assign(name=target_names(fit))
    shown = targets.sort_values("fit", ascending=False, kind="stable").head(_MOST_ROWS)
    figure, (axes,) = style.panels(width=8.4, height=1.5 + 0.3 * len(shown))
    ends = shown[["estimate", "low", "high"]].sub(shown["target"], axis=0)
    miss, low, high = ends.div(shown["tolerance"], axis=0).to_numpy(dtype=float).T
    rows, fitted = np.arange(len(shown)), shown["fit"].to_numpy()
    axes.axvspan(-1, 1, color=style.GREEN, alpha=0.15, linewidth=0)
    axes.axvline(0, color=style.INK, linewidth=0.9)
    key: dict[str, Line2D | Patch] = {}
    for name, these, colour, marker in (
        ("fitted", fitted, style.BLUE, "o"),
        ("not fitted" if fit.values else "simulated", ~fitted, style.VERMILION, "s"),
    ):
        if these.any():
            spans = zip(low[these], high[these], strict=True)
            style.intervals(axes, miss[these], rows[these], wide=spans, colour=colour)
            (key[name],) = axes.plot(miss[these], rows[these], marker, color=colour, markersize=4.5)
    key["within tolerance"] = Patch(color=style.GREEN, alpha=0.15, linewidth=0)
    reach = 1.1 * np.nanmax(np.abs([*miss, *low, *high, 1.5]))
    if reach > _FAR:
        axes.set_xscale("symlog", linthresh=1, linscale=0.5)
        reach *= 1.3
    axes.set(xlim=(-reach, reach), ylim=(len(shown) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(style.plain_numbers())
    axes.set_yticks(rows, [style.wrapped(name, 44, 1) for name in shown["name"]])
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(rows, [_figures(row) for row in shown.itertuples()])
    beside.tick_params(labelcolor=style.MUTED, labelsize=style.FONT_SIZE, length=0)
    beside.spines["right"].set_visible(False)
    some = f"; the first {len(shown)} of {len(targets)}" * (len(shown) < len(targets))
    style.label(
        axes,
        x="Simulated less target, in tolerances",
        title="The fit on fresh seeds" if fit.values else "The run beside its targets",
        below=f"{fit.replicates:,} replicates, with 95% intervals{some}",
    )
    style.legend(figure, list(key.values()), list(key))
    return figure


def target_names(fit: Calibration) -> list[str]:
    """With the group, year and arm where they say something."""
    several_arms = fit.targets["arm"].nunique() > 1
    years = fit.targets["year"].astype("string").fillna("")
    ages = ("age " + fit.targets["age"].astype("string")).fillna("")
    parts = fit.targets["measure"], fit.targets["group"].replace("all", ""), ages, years
    return [
        ", ".join(filter(None, [*names, arm * several_arms]))
        for *names, arm in zip(*parts, fit.targets["arm"], strict=True)
    ]


def figure_text(value: float, tolerance: float) -> str:
    """To a tenth of the tolerance, or finer."""
    decimals = max(0, 1 - int(np.log10(tolerance) // 1))
    return "-" if np.isnan(value) else f"{value:z,.{decimals}f}"


def _figures(row: Any) -> str:
    simulated, target = (figure_text(value, row.tolerance) for value in (row.estimate, row.target))
    return f"{simulated} against {target}"
