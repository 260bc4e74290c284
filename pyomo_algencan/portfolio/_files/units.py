"""The four ways to write a gain of 5%: 0.05, 5, 1.05 and 0.0488."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats

# The median of a table of growth factors lies between these.
LEAST_USUAL_FACTOR, LARGEST_USUAL_FACTOR = 0.5, 5
# So many rows, spread over the table, show what it holds. A mapped file is then not read in full.
ROWS_JUDGED = 2000
# The mean size of returns, as fractions, stays below these times the root of their days: for any asset (a volatility of
# 190% a year), for most assets (120%), and for most where they have as few decimals as percentages do (50%).
LARGEST_MOVE, LARGEST_USUAL_MOVE, LARGEST_ROUNDED_MOVE = 0.08, 0.05, 0.02
# Nothing gains this much a year so steadily that its mean is so many standard errors.
LARGEST_SURE_GAIN, SURE = 0.5, 5
FEWEST_ROWS_JUDGED = 20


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


def evident_unit(returns: pd.DataFrame, headings: list[str]) -> str:
    """That of returns by date, which may have gaps. Raises unless they can only be fractions."""
    values = returns.to_numpy()
    if look_like_prices(values):
        raise ValueError("These look like prices, and not like returns. Read them with read_prices (no --returns).")
    if look_like_factors(values):
        raise ValueError(
            f"These are all positive and near 1. If they are growth factors, give {unit_option('factor')}; "
            "if prices, use read_prices (no --returns)."
        )
    if logs := [heading for heading in headings if re.search("(?i)(?<![a-z])(log|ln)[ _.-]?ret", heading)]:
        raise ValueError(f"If {logs[0]} has logarithms, give {unit_option('log')}, and else {unit_option('fraction')}.")
    marked = [heading for heading in headings if re.search(r"(?<![\d ]) ?%|\bpercent\b", heading, re.I)]
    if doubt := f"The heading {marked[0]} speaks of percent" if marked else _doubt_of_fractions(returns):
        raise ValueError(
            f"{doubt}. If they are percentages, give {unit_option('percent')}; "
            f"if 0.05 does mean 5%, give {unit_option('fraction')}."
        )
    return "fraction"


def _doubt_of_fractions(returns: pd.DataFrame) -> str | None:
    """Each asset is judged alone, since the percentages of calm ones are as small as the fractions of wild ones."""
    returns = returns.where(returns.abs() < 1e30)
    if not (known := sample_of(returns.to_numpy())).size:
        return None
    days = max(1.0, returns.index.to_series().diff().median() / pd.Timedelta(days=1))
    long = returns.loc[:, returns.count() >= FEWEST_ROWS_JUDGED]
    sizes, largest = long.abs().mean(), min(LARGEST_MOVE * np.sqrt(days), 1)
    usual = LARGEST_ROUNDED_MOVE if np.array_equal(known, known.round(3)) else LARGEST_USUAL_MOVE
    large = np.abs(known).mean() > largest or known.min() < -1
    if large or (len(sizes) and (sizes.max() > largest or sizes.median() > usual * np.sqrt(days))):
        return f"These returns are large, such as {known[np.abs(known).argsort()[int(0.9 * known.size)]]:g}"
    yearly = long.mean() * (250 if days < 5 else 365 / days)
    if (sure := (yearly > LARGEST_SURE_GAIN) & (long.mean() > SURE * long.sem())).any():
        return f"As fractions, these returns have {sure.idxmax()} gain a steady {yearly[sure.idxmax()]:.0%} a year"
    return None
