"""A made-up market, for trying the product without a price file."""

from __future__ import annotations

import numpy as np
import pandas as pd

# The size of the paper's price table.
STOCKS, DAYS = 100, 503
SECTORS = 10
# Daily figures of the order seen in large stocks.
MARKET_VOLATILITY, SECTOR_VOLATILITY, OWN_VOLATILITY = 0.008, 0.006, (0.006, 0.016)
BETA = (0.5, 1.5)
DRIFT, DRIFT_SPREAD = 0.0003, 0.0004
# Student's t with this many degrees of freedom has the heavy tails of daily returns.
DEGREES_OF_FREEDOM = 5


def synthetic_prices() -> pd.DataFrame:
    """Daily prices driven by a market factor, sector factors and each stock's own noise; the same on every call."""
    random = np.random.RandomState(0)  # its stream is frozen across NumPy versions

    def shocks(columns: int) -> np.ndarray:
        draws = random.standard_t(DEGREES_OF_FREEDOM, size=(DAYS, columns))
        return (draws - draws.mean(axis=0)) / draws.std(axis=0)

    log_returns = (
        random.normal(DRIFT, DRIFT_SPREAD, STOCKS)
        + shocks(1) * MARKET_VOLATILITY * random.uniform(*BETA, STOCKS)
        + shocks(SECTORS)[:, np.arange(STOCKS) % SECTORS] * SECTOR_VOLATILITY
        + shocks(STOCKS) * random.uniform(*OWN_VOLATILITY, STOCKS)
    )
    return pd.DataFrame(
        100 * np.exp(log_returns.cumsum(axis=0)),
        index=pd.bdate_range("2020-01-01", periods=DAYS, name="Date"),
        columns=[f"SYN{j + 1:03}" for j in range(STOCKS)],
    )
