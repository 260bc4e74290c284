"""Chance constraints, of which Value at Risk is one: rows that binaries switch off, and a limit on how many."""

from .local_search import improvements
from .tightening import tightened

__all__ = ["improvements", "tightened"]
