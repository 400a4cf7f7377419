"""kinsim: an agent-based family simulator."""

import lazy_loader

from kinsim import supplied as _supplied

# The public names are listed in __init__.pyi. Each is imported on first use, so that the command
# line starts without numpy, pandas or mesa.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _agent_html(agent):
    from kinsim.report.notebook import agent_html

    return agent_html(agent)


def _read_life_table(path, **options):
    from kinsim.formats.rates import read_life_table

    return read_life_table(path, **options)


def _rates_and_years(scenario, arm, dates):
    from kinsim.scenario.exact_kin import rates_and_years

    return rates_and_years(scenario, arm, dates)


def _burn_in(population, behaviours, start, years):
    from kinsim.behaviours.burn_in import BurnIn

    return BurnIn(population, behaviours, start, years)


_supplied.agent_html = _agent_html
_supplied.read_life_table = _read_life_table
_supplied.rates_and_years = _rates_and_years
_supplied.burn_in = _burn_in
