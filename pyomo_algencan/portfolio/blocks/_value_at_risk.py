"""Value at Risk, with a binary for each scenario in the form that any mixed-integer solver reads."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio.blocks._outcomes import Outcomes, require_outcomes
from pyomo_algencan.portfolio.blocks._reach import Reach
from pyomo_algencan.portfolio.blocks._tails import ROUNDING, tail_fraction
from pyomo_algencan.portfolio.blocks._weights import conclude, dot, new_block

# Probabilities are looked at as whole multiples of the least one over a number up to this.
MOST_PARTS = 1000


def value_at_risk(outcomes: Outcomes, *, tail: float, name: str | None = None) -> Any:
    """The loss in the k-th worst scenario, where `cvar` is the mean loss of the k worst. Minimise it, or cap it.

    The weights need bounds, or lower bounds and a budget. Those that they have now are written into the rows.
    """
    require_outcomes(outcomes)
    possible = outcomes._possible()
    counts, allowed = _counts(outcomes._probabilities[possible], tail_fraction(tail))
    depths = _depths(outcomes, counts, allowed)
    block = new_block(outcomes._weights, "value_at_risk", name)
    with PauseGC():
        block.scenarios = pyo.Set(initialize=possible)
        block.threshold = threshold = pyo.Var()
        block.missed = pyo.Var(block.scenarios, domain=pyo.Binary)
        block.tail = pyo.Constraint(block.scenarios)
        for (i, missed), depth in zip(block.missed.items(), depths.tolist()):
            block.tail[i] = outcomes._before_cost(i) + depth * missed >= threshold
        block.misses = pyo.Constraint(expr=dot(counts, block.missed.values()) <= allowed)
    return conclude(block, outcomes._stake() + outcomes._cost - threshold)


def _counts(probabilities: Floats, tail: float) -> tuple[Floats, float]:
    """What each scenario counts for, and how much may lie below the threshold: just less than the tail.

    Whole counts keep a solver's tolerance from letting in scenarios that fill the tail exactly.
    """
    ratios = probabilities / probabilities.min()
    distinct = np.unique(ratios)
    for parts in range(1, MOST_PARTS + 1 if distinct[-1] <= MOST_PARTS**2 else 1):
        if np.abs(parts * distinct - np.round(parts * distinct)).max() <= ROUNDING:
            counts = np.round(parts * ratios)
            return counts, math.ceil(tail * counts.sum() * (1 - ROUNDING)) - 1
    counts = probabilities * len(probabilities)
    return counts, min(tail * counts.sum() * (1 - ROUNDING), counts.sum() - counts.min() / 2)


def _depths(outcomes: Outcomes, counts: Floats, allowed: float) -> Floats:
    """How far each outcome can lie below the one at the edge of the tail: its big M.

    Both are measured from the mean outcome, so that what all scenarios share cancels.
    """
    possible, reach = outcomes._possible(), Reach(outcomes._weights)
    centred, lag = outcomes._table.values[possible] - outcomes._means, outcomes._centred_benchmark[possible]
    least, most = reach.of(centred)
    order = np.argsort(most - lag)
    edge = order[np.searchsorted(np.cumsum(counts[order]), allowed, side="right")]
    return np.maximum((most - lag)[edge] - (least - lag), 0)
