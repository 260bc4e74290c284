"""Measures of the worst outcomes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import MaxExpression, SumExpression
from scipy.sparse import eye_array

from pyomo_algencan._arrays.constraint import ArrayConstraint
from pyomo_algencan._arrays.expression import Numbers
from pyomo_algencan._arrays.products import matvec
from pyomo_algencan._arrays.variable import ArrayVar
from pyomo_algencan._stored import stored
from pyomo_algencan.portfolio._checks import real_number, whole_number
from pyomo_algencan.portfolio.blocks._outcomes import Outcomes, require_outcomes
from pyomo_algencan.portfolio.blocks._weights import conclude, new_block

# tail × m is taken as whole when it is this close, relatively: in floats, 0.07 × 100 is just above 7.
ROUNDING = 1e-9
# The least scale of entropic VaR, which overstates it by at most this times log(1 / tail).
LEAST_SCALE = 1e-7
# A start without any spread, such as all cash, says nothing of the scale.
LEAST_START_SCALE = 1e-3


def govo(outcomes: Outcomes, *, tail: float, name: str | None = None) -> Any:
    """The mean outcome in the worst `tail` of the scenarios. Maximise it, or give it a floor."""
    mass = tail_mass(outcomes, tail)
    block = new_block(outcomes._weights, "govo", name)
    return conclude(block, add_tail(block, outcomes, mass))


def cvar(outcomes: Outcomes, *, tail: float, name: str | None = None) -> Any:
    """The mean loss in the worst `tail` of the scenarios, Σx − GOVO. Minimise it, or cap it."""
    mass = tail_mass(outcomes, tail)
    block = new_block(outcomes._weights, "cvar", name)
    return conclude(block, outcomes._stake() - add_tail(block, outcomes, mass))


def worst_case(outcomes: Outcomes, *, name: str | None = None) -> Any:
    """The least outcome that has any probability. Maximise it, or give it a floor."""
    require_outcomes(outcomes)
    block = new_block(outcomes._weights, "worst_case", name)
    block.least = pyo.Var()
    block.below = ArrayConstraint(expr=outcomes._all_before_cost() >= block.least)
    _drop_impossible(block.below, outcomes)
    return conclude(block, block.least - outcomes._cost)


def entropic_var(outcomes: Outcomes, *, tail: float, name: str | None = None) -> Any:
    """The least t·log(E[exp(loss / t)] / tail) over t > 0, a bound on CVaR from above. Minimise it, or cap it."""
    require_outcomes(outcomes)
    fraction = tail_fraction(tail)
    if fraction == 1:
        raise ValueError("Entropic VaR needs a tail below 1; at 1 it is the mean loss.")
    block = new_block(outcomes._weights, "entropic_var", name)
    possible, probabilities = outcomes._possible(), outcomes._probabilities.tolist()
    # The best scale if the outcomes at the start were normal.
    start = max(float(outcomes._start().std()) / math.sqrt(-2 * math.log(fraction)), LEAST_START_SCALE)
    with PauseGC():
        block.scale = t = pyo.Var(bounds=(LEAST_SCALE, None), initialize=start)
        losses = [-outcomes._before_cost(i) for i in possible]
        # The shift cancels in the value and its derivatives. It keeps each exponent at or below 0, and one at 0.
        block.shift = shift = pyo.Expression(expr=MaxExpression(tuple(losses)))
        terms = [probabilities[i] / fraction * pyo.exp((loss - shift) / t) for i, loss in zip(possible, losses)]
    return conclude(block, outcomes._stake() + outcomes._cost + shift + t * pyo.log(SumExpression(terms)))


def conditional_drawdown(outcomes: Outcomes, *, tail: float, name: str | None = None) -> Any:
    """The mean of the deepest `tail` of the drawdowns. Minimise it, or cap it.

    The rows of theta are periods in their order. Gains are added up, not compounded, and the first peak is 0.
    """
    mass = tail_mass(outcomes, tail)
    gains = matvec(np.cumsum(outcomes._table.values - 1, axis=0), outcomes._weights)
    index = np.zeros(len(outcomes)) if outcomes._benchmark is None else np.cumsum(outcomes._benchmark - 1)
    block = new_block(outcomes._weights, "conditional_drawdown", name)
    block.periods = periods = pyo.RangeSet(0, len(outcomes) - 1)
    block.threshold = pyo.Var()
    block.peak = peak = ArrayVar(periods)
    block.excess = ArrayVar(periods, domain=pyo.NonNegativeReals)
    # Paying a cost at the start is the same as starting below a peak of that height.
    _add_recurrence(block, "rising", peak, peak, outcomes._cost)
    block.above = ArrayConstraint(periods, expr=peak >= gains - index)
    block.tail = ArrayConstraint(periods, expr=block.excess >= peak - (gains - index) - block.threshold)
    return conclude(block, block.threshold + (outcomes._probabilities / mass) @ block.excess)


def max_drawdown(outcomes: Outcomes, *, name: str | None = None) -> Any:
    """The deepest drawdown in a period that has any probability. Minimise it, or cap it.

    The rows of theta are periods in their order. Gains are added up, not compounded, and the first peak is 0.
    """
    require_outcomes(outcomes)
    gains = matvec(outcomes._table.values - 1, outcomes._weights)
    index = np.zeros(len(outcomes)) if outcomes._benchmark is None else outcomes._benchmark - 1
    block = new_block(outcomes._weights, "max_drawdown", name)
    block.periods = periods = pyo.RangeSet(0, len(outcomes) - 1)
    block.deepest = pyo.Var()
    block.depth = depth = ArrayVar(periods, domain=pyo.NonNegativeReals)
    _add_recurrence(block, "falling", depth + gains - index, depth, outcomes._cost)
    block.within = ArrayConstraint(periods, expr=depth <= block.deepest)
    _drop_impossible(block.within, outcomes)
    return conclude(block, block.deepest)


def _add_recurrence(block: Any, name: str, now: Any, state: ArrayVar, first: Any) -> None:
    """Each entry of `now` is at least the state of the period before, and the first one at least `first`."""
    before = matvec(eye_array(len(state), k=-1), state)
    block.add_component(name, rows := ArrayConstraint(block.periods, expr=now >= before))
    rows[0] = now[0] >= first


def _drop_impossible(rows: ArrayConstraint, outcomes: Outcomes) -> None:
    for i in np.flatnonzero(outcomes._probabilities == 0).tolist():
        rows[i].deactivate()


def add_tail(block: Any, outcomes: Outcomes, mass: float) -> Any:
    """Add the rows of Rockafellar and Uryasev, and return the expression whose greatest value is the GOVO."""
    m = len(outcomes)
    block.scenarios = pyo.RangeSet(0, m - 1)
    block.threshold = pyo.Var()
    block.shortfall = ArrayVar(block.scenarios, domain=pyo.NonNegativeReals)
    edge = block.threshold if outcomes._benchmark is None else block.threshold + Numbers(outcomes._benchmark)
    block.tail = ArrayConstraint(block.scenarios, expr=outcomes._products + block.shortfall >= edge)
    if outcomes._weighted:
        below = (outcomes._probabilities / mass) @ block.shortfall
    else:
        below = block.shortfall.sum() / round(mass * m)
    return block.threshold - below - outcomes._cost


@stored
def _tail_row(block: Any, i: int) -> Any:
    """The rule of the tail's rows in models that earlier releases pickled."""
    edge = block.threshold if block._benchmark is None else block.threshold + float(block._benchmark[i])
    return block._outcome[i] + block.shortfall[i] >= edge


def tail_mass(outcomes: Outcomes, tail: Any) -> float:
    """The probability of the tail. Without given probabilities it holds whole scenarios."""
    require_outcomes(outcomes)
    fraction = tail_fraction(tail)
    return fraction if outcomes._weighted else tail_size(len(outcomes), tail=fraction) / len(outcomes)


def tail_fraction(tail: Any) -> float:
    fraction = real_number(tail, "tail")
    if not 0 < fraction <= 1:
        raise ValueError(f"tail must be a fraction above 0 and at most 1, such as 0.01 for 1%, but it is {tail}.")
    return fraction


def tail_size(m: int, *, p: int | None = None, tail: float | None = None) -> int:
    """The number k of scenarios in the tail; a fraction of a scenario counts as one."""
    if (p is None) == (tail is None):
        raise ValueError("Give exactly one of p, the number of scenarios outside the tail, and tail, a fraction.")
    if p is not None:
        p = whole_number(p, "p")
        if not 0 <= p < m:
            raise ValueError(f"p must be from 0 to {m - 1}, since theta has {m} scenarios, but it is {p}.")
        return m - p
    return math.ceil(tail_fraction(tail) * m * (1 - ROUNDING))
