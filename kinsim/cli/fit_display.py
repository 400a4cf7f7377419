"""The part of a calibration that is printed for reading."""

from __future__ import annotations

import math
from typing import Any

from kinsim.cli.figures import paragraph, short, show_table
from kinsim.cli.terminal import say
from kinsim.experiment.calibration.result import Calibration
from kinsim.report.fit_plot import figure_text, target_names


def show_fit(fit: Calibration) -> None:
    paragraph(fit.scenario.title)
    if fit.values:
        _show_keys(fit)
    _show_targets(fit)
    if fit.notes:
        say()


def _show_keys(fit: Calibration) -> None:
    keys: list[Any] = list(fit.keys.itertuples())
    margins = [
        "" if math.isnan(key.margin) else f" ± {float(f'{key.margin:.2g}'):g}" for key in keys
    ]
    show_table(
        f"The values after {len(fit.trials):,} trials, ± about two standard errors of sampling",
        [
            ("key", [short(key.key) for key in keys]),
            ("bounds", [f"{key.low:g} to {key.high:g}" for key in keys]),
            ("start", [f"{key.start:g}" for key in keys]),
            (
                "value",
                [f"{key.value:g}{margin}" for key, margin in zip(keys, margins, strict=True)],
            ),
            ("verdict", [key.verdict for key in keys]),
        ],
    )


def _show_targets(fit: Calibration) -> None:
    targets: list[Any] = list(fit.targets.assign(name=target_names(fit)).itertuples())
    seeds = " with fresh seeds" * bool(fit.values)
    first = f"The targets, on {fit.replicates:,} replicates{seeds}; 95% intervals in brackets"
    second = "Not fitted, on the same runs" if fit.values else first
    for title, fitted in (first, True), (second, False):
        if rows := [row for row in targets if row.fit == fitted]:
            show_table(
                title,
                [
                    ("measure", [short(row.name) for row in rows]),
                    (
                        "target",
                        ["{} ± {}".format(*_told(row, "target", "tolerance")) for row in rows],
                    ),
                    (
                        "simulated",
                        [
                            "{} ({}–{})".format(*_told(row, "estimate", "low", "high"))
                            for row in rows
                        ],
                    ),
                    ("verdict", [row.verdict for row in rows]),
                ],
            )


def _told(row: Any, *columns: str) -> list[str]:
    return [figure_text(getattr(row, column), row.tolerance) for column in columns]
