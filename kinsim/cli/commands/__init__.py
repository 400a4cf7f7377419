"""One command a file: `life_table.py` holds `command`, which is `kinsim life-table`."""
