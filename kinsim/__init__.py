"""kinsim: an agent-based family simulator."""

import lazy_loader

# The public names are listed in __init__.pyi. Each is imported on first use, so that the command
# line starts without numpy, pandas or mesa.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
