"""The order and the frequency of a history's dates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._checks import Table, label

TRADING_DAYS = 250
# (fewest and most days in the median step between dates, steps in a year)
FREQUENCIES = ((0.9, 4, TRADING_DAYS), (6, 8, 52), (13, 15, 26), (27, 33, 12), (88, 94, 4), (360, 370, 1))


def oldest_first(prices: Table, name: str = "prices") -> Table:
    dates = prices.rows
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    elif dates.inferred_type in ("string", "date", "datetime"):
        parsed = pd.to_datetime(dates, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
        dates = dates if parsed.hasnans else parsed
    if not isinstance(dates, pd.DatetimeIndex):
        return prices
    if dates.hasnans:
        raise ValueError(f"Row {dates.isna().argmax()} of {name} has no date.")
    if dates.has_duplicates:
        raise ValueError(f"{name} has two rows for {label(dates[dates.duplicated()][0])}.")
    order = dates.argsort()
    return Table(prices.values[order], dates[order], prices.assets)


def steps_in_a_year(dates: pd.Index) -> int:
    if not isinstance(dates, pd.DatetimeIndex):
        return TRADING_DAYS
    days = (dates[1:] - dates[:-1]).median() / pd.Timedelta(days=1)
    for fewest, most, steps in FREQUENCIES:
        if fewest <= days <= most:
            trades_all_week = steps == TRADING_DAYS and np.mean(dates.day_of_week >= 5) > 0.25  # 2/7 if it does
            return 365 if trades_all_week else steps
    raise ValueError(f"The prices are {days:.3g} days apart, which is no usual frequency: give the horizon in steps.")
