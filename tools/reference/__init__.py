"""Writes docs/reference from the code. Each module here makes one page."""
