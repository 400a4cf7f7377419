"""Columns, keyed draws, the kin graph and its queries."""
