"""Scenarios by resampling a price history, after Birgin and Martínez (2015)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import Table, check_prices, check_returns, whole_number
from pyomo_algencan.portfolio._files.frames import as_history
from pyomo_algencan.portfolio._scenarios.calendar import steps_in_a_year
from pyomo_algencan.portfolio._scenarios.crashes import CRASH_RANGE, checked_range, crash_chance, crash_factors
from pyomo_algencan.portfolio._scenarios.shrinkage import shrunk

# Scenarios are made in batches whose work arrays hold about this many numbers, so memory is that of the result.
BATCH_ENTRIES = 2**19


def simulate(
    prices: Any,
    *,
    scenarios: int = 10_000,
    horizon: int | None = None,
    crash_probability: float | None = None,
    crash_range: tuple[float, float] = CRASH_RANGE,
    shrink: bool = False,
    historical: bool = False,
    risk_free: bool = False,
    mixed: int = 0,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Return theta: what one unit in each asset (column) grows to in each scenario (row).

    `prices` has one row per date and one column per asset. A scenario compounds `horizon` of its steps, drawn with
    replacement, the same ones for all assets; the default is one year at the dates' frequency. With
    `crash_probability` (0.001), a whole scenario is multiplied by one number that is uniform in `crash_range`.

    `shrink` pulls the assets' mean returns together, by as much as their spread is noise. With `historical`, the
    scenarios are all the past periods of `horizon` steps themselves, whatever `scenarios` says, and
    `crash_probability` is 0 unless it is given.

    `mixed` adds that many random convex combinations of the price columns, and `risk_free` a constant price.
    The same `seed` gives the same scenarios; None gives fresh ones.
    """
    history = as_history(prices, "prices")
    check_prices(history)
    recipe = checked_recipe(history, scenarios, horizon, crash_probability, crash_range, shrink, historical)
    return simulate_history(
        history,
        **recipe,
        risk_free=switch(risk_free, "risk_free"),
        mixed=whole_number(mixed, "mixed", least=0),
        seed=None if seed is None else whole_number(seed, "seed", least=0),
    )


def checked_recipe(
    history: Table,
    scenarios: int,
    horizon: int | None,
    crash_probability: float | None,
    crash_range: tuple[float, float],
    shrink: bool,
    historical: bool,
) -> dict[str, Any]:
    """Keywords of `simulate_history`, with the defaults that suit this history."""
    return {
        "scenarios": whole_number(scenarios, "scenarios", least=1),
        "horizon": steps_in_a_year(history.rows) if horizon is None else whole_number(horizon, "horizon", least=1),
        "shrink": switch(shrink, "shrink"),
        "historical": switch(historical, "historical"),
        "crash_probability": crash_chance(crash_probability, historical),
        "crash_range": checked_range(crash_range),
    }


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def simulate_history(
    history: Table,
    *,
    scenarios: int,
    horizon: int,
    crash_probability: float,
    crash_range: tuple[float, float],
    shrink: bool,
    historical: bool,
    seed: int | None,
    risk_free: bool = False,
    mixed: int = 0,
) -> pd.DataFrame:
    """`simulate`, for arguments that are checked already."""
    # With a stream each, changing one option leaves the other draws as they were.
    mixing, resampling = np.random.default_rng(seed).spawn(2)
    history = _add_columns(shrunk(history) if shrink else history, mixed, risk_free, mixing)
    if historical:
        theta = _past_periods(history.values, horizon)
    else:
        theta = _compound(np.diff(np.log(history.values), axis=0), scenarios, horizon, resampling)
    factors = crash_factors(len(theta), crash_probability, crash_range, seed)
    crashed = np.flatnonzero(factors != 1)
    theta[crashed] *= factors[crashed, None]
    return pd.DataFrame(theta, index=pd.RangeIndex(len(theta), name="scenario"), columns=history.assets, copy=False)


def prices_from_returns(returns: Any) -> pd.DataFrame:
    """Compound simple returns, such as 0.05 for 5%, into prices that start at 1, one step before the first return.

    `returns` has one row per date and one column per asset. A first row of NaN, as `pct_change` leaves, is that start.
    An asset whose returns start late or end early has no prices outside them, which `backtest` takes.
    """
    history = as_history(returns, "returns", returns=True, ends=True)
    dates = history.rows
    if len(dates) > 1 and np.isnan(history.values[0]).all():
        history = Table(history.values[1:], dates[1:], history.assets)
    elif isinstance(dates, pd.DatetimeIndex) and len(dates) > 1:
        dates = dates.insert(0, dates[0] - (dates[1:] - dates[:-1]).median())
    else:
        dates = pd.RangeIndex(len(dates) + 1)
    check_returns(history, ends=True)
    unknown = np.isnan(history.values)
    with np.errstate(over="ignore"):  # whoever takes the prices names an infinite one
        growth = np.cumprod(1 + np.where(unknown, 0, history.values), axis=0)
    prices = np.vstack([np.ones(len(history.assets)), growth])
    beyond = np.pad(unknown, ((1, 1), (0, 0)), constant_values=True)
    prices[beyond[:-1] & beyond[1:]] = np.nan  # neither the step to this date nor the one from it has a return
    return pd.DataFrame(prices, index=dates, columns=history.assets)


def _past_periods(prices: Floats, horizon: int) -> Floats:
    if len(prices) < horizon + 2:
        raise ValueError(
            f"Historical scenarios of {horizon} steps need prices on at least {horizon + 2} dates, but there are "
            f"{len(prices)}. Give a shorter horizon or a longer history."
        )
    return np.ascontiguousarray(prices[horizon:] / prices[:-horizon])


def _add_columns(prices: Table, mixed: int, risk_free: bool, random: np.random.Generator) -> Table:
    names = [f"mixed_{j + 1}" for j in range(mixed)] + (["risk_free"] if risk_free else [])
    if not names:
        return prices
    for name in names:
        if name in prices.assets:
            raise ValueError(f"prices already has a column named {name}, which simulate would add.")
    shares = random.random((len(prices.assets), mixed))
    constant = np.ones((len(prices.rows), int(risk_free)))
    values = np.hstack([prices.values, prices.values @ (shares / shares.sum(axis=0)), constant])
    return Table(values, prices.rows, pd.Index([*prices.assets, *names], tupleize_cols=False))


def _compound(log_steps: Floats, scenarios: int, horizon: int, random: np.random.Generator) -> Floats:
    """A product of drawn steps is exp(counts @ log_steps), where counts says how often each step was drawn."""
    n_steps, n_assets = log_steps.shape
    theta = np.empty((scenarios, n_assets))
    batch_size = min(scenarios, max(1, BATCH_ENTRIES // max(n_steps, horizon)))
    counts, ones = np.empty((batch_size, n_steps)), np.ones(batch_size * horizon)
    for start in range(0, scenarios, batch_size):
        batch = theta[start : start + batch_size]
        drawn = random.integers(n_steps, size=len(batch) * horizon, dtype=np.int32)
        starts = np.arange(0, len(drawn) + 1, horizon, dtype=np.int32)
        draws = csr_array((ones[: len(drawn)], drawn, starts), shape=(len(batch), n_steps))
        np.matmul(draws.toarray(out=counts[: len(batch)]), log_steps, out=batch)  # repeated entries add up
        try:
            with np.errstate(over="raise"):
                np.exp(batch, out=batch)
        except FloatingPointError:
            raise ValueError(f"Compounding these prices over a horizon of {horizon} steps overflows.") from None
    return theta
