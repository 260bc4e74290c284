"""The four ways to write a gain of 5%: 0.05, 5, 1.05 and 0.0488."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem.arrays import Floats

# The median of a table of growth factors lies between these.
LEAST_USUAL_FACTOR, LARGEST_USUAL_FACTOR = 0.5, 5
# So many rows, spread over the table, show what it holds. A mapped file is then not read in full.
ROWS_JUDGED = 2000


def unit_option(unit: str) -> str:
    return f"unit={unit!r} (--unit {unit})"


def as_fractions(values: Floats, unit: str) -> Floats:
    if unit == "log":
        with np.errstate(over="ignore"):
            return np.asarray(np.expm1(values))
    return values - 1 if unit == "factor" else values / 100 if unit == "percent" else values


def sample_of(values: Floats) -> Floats:
    sample = np.asarray(values[:: 1 + len(values) // ROWS_JUDGED], dtype=float)
    return np.asarray(sample[np.isfinite(sample)])


def look_like_prices(values: Floats) -> bool:
    sample = sample_of(values)
    return bool(sample.size and sample.min() >= 0 and np.median(sample) > LARGEST_USUAL_FACTOR)


def look_like_factors(values: Floats) -> bool:
    sample = sample_of(values)
    return bool(sample.size and sample.min() >= 0 and LEAST_USUAL_FACTOR < np.median(sample) <= LARGEST_USUAL_FACTOR)
