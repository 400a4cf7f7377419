"""A population, or one person's relatives, in other programs' formats."""

from kinsim.formats.export.population import export_population

__all__ = ["export_population"]
