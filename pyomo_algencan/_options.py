"""The solver's options, each declared once. Pyomo's CONFIG and the table in docs/options.md follow from these."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


def _as_number(given: Any) -> float:
    """Text is read too, because the command line gives nothing else. NaN fails every test of range."""
    try:
        return math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError):
        return math.nan


def tolerance(given: Any) -> float:
    number = _as_number(given)
    if not 0 < number < math.inf:
        raise ValueError(f"expected a positive, finite number, not {given!r}")
    return number


def count(given: Any) -> int:
    number = _as_number(given)
    if not (number >= 0 and number.is_integer()):
        raise ValueError(f"expected a whole number that is not negative, not {given!r}")
    return min(int(number), _LARGEST_COUNT)


def seconds(given: Any) -> float:
    number = _as_number(given)
    if not number >= 0:
        raise ValueError(f"expected a number of seconds that is not negative, not {given!r}")
    return number


_LARGEST_COUNT = 2**31 - 1  # the engine counts in C ints


def _option(default: Any, read: Callable[[Any], Any], help: str, keyword: str | None = None) -> Any:
    """Declare an option: `read` converts and checks a user's value, and `keyword` is Algencan's name for it."""
    return field(default=default, metadata={"read": read, "help": help, "keyword": keyword})


@dataclass(frozen=True)
class Options:
    feasibility_tolerance: float = _option(
        1e-8, tolerance, "The largest violation of a row that a solution may have.", "FEASIBILITY-TOLERANCE"
    )
    optimality_tolerance: float = _option(
        1e-8, tolerance, "The largest error in the scaled optimality conditions.", "OPTIMALITY-TOLERANCE"
    )
    outer_iterations_limit: int = _option(
        100, count, "The most updates of the multipliers and penalties.", "OUTER-ITERATIONS-LIMIT"
    )
    inner_iterations_limit: int = _option(1000, count, "The most steps in one subproblem.", "INNER-ITERATIONS-LIMIT")
    time_limit: float = _option(math.inf, seconds, "Seconds of wall time, counted from the call of `solve`.")
