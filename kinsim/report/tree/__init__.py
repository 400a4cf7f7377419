"""Family trees, as text or as a figure."""

from kinsim.report.tree.trees import plot_tree, tree_text

__all__ = ["plot_tree", "tree_text"]
