"""The UN's death rates, birth rates and population for each country, from 1950 to 2100."""

from kinsim.countries.country import Country, load, names

__all__ = ["Country", "load", "names"]
