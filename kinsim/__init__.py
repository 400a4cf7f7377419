"""kinsim: an agent-based family simulator."""

import lazy_loader

from kinsim import life_table_reader as _life_table_reader
from kinsim import notebook_display as _notebook_display

# The public names are listed in __init__.pyi. Each is imported on first use, so that the command
# line starts without numpy, pandas or mesa.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _agent_html(agent: object) -> str:
    from kinsim.report.notebook import agent_html

    return agent_html(agent)


def _read_life_table(path, **options):
    from kinsim.formats.rates import read_life_table

    return read_life_table(path, **options)


_notebook_display.draw_with(_agent_html)
_life_table_reader.read_with(_read_life_table)
