"""A warning for returns or prices that are passed where growth factors belong."""

from __future__ import annotations

import inspect
import warnings

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._checks import Table

# Only so many rows and columns, spread over theta, are looked at. Fewer rows than the least show nothing.
ROWS_JUDGED, COLUMNS_JUDGED, FEWEST_ROWS = 100, 30, 20
# No growth factor is negative, and nearly half of all returns are. Most returns are far smaller than this.
LEAST_SHARE_NEGATIVE, LARGEST_USUAL_RETURN = 0.15, 0.25
LARGEST_USUAL_FACTOR = 5
# From one row to the next, prices move by less than this share of their spread; independent scenarios by 1.4 times it.
LARGEST_STEP = 0.7


def warn_unless_factors(theta: Table) -> None:
    """What `simulate` and `read_scenarios` give has rows named scenario, and is not in doubt."""
    m, n = theta.values.shape
    if m < FEWEST_ROWS or theta.rows.name == "scenario":
        return
    rows, columns = np.arange(0, m - 1, 1 + m // ROWS_JUDGED), np.arange(0, n, 1 + n // COLUMNS_JUDGED)
    sample, following = theta.values[np.ix_(rows, columns)], theta.values[np.ix_(rows + 1, columns)]
    if np.mean(sample < 0) > LEAST_SHARE_NEGATIVE:
        if np.median(np.abs(sample)) < LARGEST_USUAL_RETURN:
            _warn("returns", "Pass 1 + returns, or simulate(prices_from_returns(returns)).")
        elif _is_dated(theta.rows):
            _warn("returns in percent", "Pass 1 + returns / 100.")
    elif min(sample.min(), following.min()) > 0:
        steps, spread = np.log(following / sample).std(axis=0), np.log(sample).std(axis=0)
        wandering = np.mean(steps < LARGEST_STEP * spread) > 0.5
        rebased = n > 1 and np.ptp(sample[0]) == 0 and _is_dated(theta.rows)
        if wandering and (np.median(sample) > LARGEST_USUAL_FACTOR or rebased):
            _warn("prices", "Pass simulate(prices).")


def _is_dated(rows: pd.Index) -> bool:
    return rows.inferred_type in ("datetime64", "datetime", "date", "period", "string")


def _warn(what: str, advice: str) -> None:
    """At the user's own line, so that it shows once however many models a call builds."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pyomo_algencan."):
        level, frame = level + 1, frame.f_back
    message = f"theta looks like {what}, but is taken as growth factors, in which 1.05 is a gain of 5%. {advice}"
    warnings.warn(message, stacklevel=level)
