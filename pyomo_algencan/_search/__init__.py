"""Branch and bound for variables that must keep out of an interval, or that binaries switch on and count."""

from .solve import solve_with_choices

__all__ = ["solve_with_choices"]
