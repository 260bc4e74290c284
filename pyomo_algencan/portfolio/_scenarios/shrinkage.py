"""Pulling the assets' mean returns together, by as much as their spread is noise."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import Table

# No mean moves by more of its own standard errors, or cash would earn the shares' return without their risk.
LONGEST_PULL = 3


def pulls(prices: Floats) -> Floats:
    """What shrinking adds to each asset's log return in every step.

    Either mean alone flatters some. Equal log returns make the wildest asset expect the most, and equal simple returns
    make the calmest compound the fastest. So each asset gets the more modest of the two.
    """
    steps = np.diff(np.log(prices), axis=0)
    if len(steps) < 2:
        return np.zeros(steps.shape[1])
    returns = np.expm1(steps)
    return np.minimum(_towards_common(steps.mean(axis=0), steps), _towards_common(np.log1p(returns.mean(0)), returns))


def _towards_common(means: Floats, steps: Floats) -> Floats:
    # What all assets do together moves all their means alike, and so is no part of the spread's noise.
    noise = (steps - steps.mean(axis=1, keepdims=True)).var(axis=0, ddof=1).mean() / len(steps)
    lead = means - means.mean()
    spread, longest = np.mean(lead**2), LONGEST_PULL * steps.std(axis=0, ddof=1) / np.sqrt(len(steps))
    return np.clip(-lead * (noise / spread if spread > noise else 1), -longest, longest)


def shrunk(prices: Table) -> Table:
    """The same history with other trends. Volatilities and correlations stay as they were."""
    trends = np.exp(np.outer(np.arange(len(prices.rows)), pulls(prices.values)))
    return Table(prices.values * trends, prices.rows, prices.assets)
