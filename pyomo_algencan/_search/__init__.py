"""Branch and bound, for integers, special ordered sets, and variables that must keep out of an interval."""

from .solve import solve_discrete

__all__ = ["solve_discrete"]
