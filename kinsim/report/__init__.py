"""Plots, family trees and the HTML report."""

from importlib import import_module
from typing import Any

# Imported on first use, so that a tree in the terminal does not wait for matplotlib.
_HOMES = {
    "plot_age_pyramid": "plots",
    "plot_differences": "arm_plots",
    "plot_estimates": "arm_plots",
    "plot_follow_up": "arm_plots",
    "plot_kin_by_age": "kin_plots",
    "plot_kin_loss": "kin_plots",
    "plot_kinless": "kin_plots",
    "plot_lorenz": "plots",
    "plot_orphanhood": "kin_plots",
    "plot_rates_by_age": "plots",
    "plot_realised_rates": "plots",
    "plot_sweep": "sweep_plot",
    "plot_trade_off": "arm_plots",
    "plot_tree": "tree",
    "tree_text": "tree",
    "write_report": "html",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
