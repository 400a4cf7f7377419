"""Plots, family trees and the HTML report."""

import lazy_loader

# The public names are listed in __init__.pyi. Each is imported on first use, so that a tree in the
# terminal does not wait for matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
