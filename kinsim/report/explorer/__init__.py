"""The report's family explorer."""

from kinsim.report.explorer.fragment import explorer_html

__all__ = ["explorer_html"]
