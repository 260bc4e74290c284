"""Rows in one variable become bounds, and rows in none are dropped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem

from .entries import least_in_groups, less, sides_without, values_of

# A reduced cost below this share of its terms is the engine's inaccuracy.
_NOISE = 1e-9


@dataclass(frozen=True)
class _Side:
    """The variables whose bound on one side came from a row."""

    variables: Indices
    rows: Indices
    coefficients: Floats


@dataclass(frozen=True)
class BoundRows:
    problem: Problem
    reduced: Problem
    lower_side: _Side
    upper_side: _Side

    @classmethod
    def find(cls, problem: Problem, tolerance: float) -> BoundRows | None:
        """Rows that contradict each other or the bounds are left for the engine, which finds the least violation."""
        counts = problem.census.lengths
        short = (counts <= 1) & problem.live & ~problem.curved
        short[problem.cone_rows.rows] = False
        if not short.any():
            return None
        row_lower, row_upper, terms = sides_without(problem, values_of(problem, problem.fixed))
        rounding = tolerance * terms
        dropped = short & (counts == 0) & (row_lower <= rounding) & (row_upper >= -rounding)

        operands = problem.rows.indices
        entries = np.flatnonzero(
            short[problem.entry_rows] & ~problem.fixed[operands] & (operands < problem.n_variables)
        )
        rows, variables = problem.entry_rows[entries], operands[entries]
        coefficients = problem.rows.data[entries]
        ends = np.array([row_lower[rows], row_upper[rows]]) / coefficients
        floors, ceilings = ends.min(axis=0), ends.max(axis=0)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        np.maximum.at(lower, variables, floors)
        np.minimum.at(upper, variables, ceilings)
        touching = np.isfinite(lower) & (less(lower, upper) == 0) & np.isfinite(upper)
        lower[touching] = upper[touching] = np.clip(lower, problem.lower, problem.upper)[touching]
        crossed = lower > upper
        lower[crossed], upper[crossed] = problem.lower[crossed], problem.upper[crossed]
        dropped[rows[~crossed[variables]]] = True
        if not dropped.any():
            return None

        def side(keys: Floats, tightened: np.ndarray) -> _Side:
            chosen = least_in_groups(variables, keys, problem.n_variables)
            chosen = chosen[tightened[variables[chosen]]]
            return _Side(variables[chosen], rows[chosen], coefficients[chosen])

        reduced = replace(
            problem,
            lower=lower,
            upper=upper,
            row_lower=np.where(dropped, -np.inf, problem.row_lower),
            row_upper=np.where(dropped, np.inf, problem.row_upper),
        )
        return cls(problem, reduced, side(-floors, lower > problem.lower), side(ceilings, upper < problem.upper))

    def undo(self, point: Floats, multipliers: Floats) -> None:
        """Hand the reduced cost of a variable at such a bound to the row that gave the bound."""
        if not len(self.lower_side.rows) + len(self.upper_side.rows):
            return
        costs = evaluation.reduced_costs(self.problem, point, multipliers)
        for side, bound, sign in (self.lower_side, self.reduced.lower, 1), (self.upper_side, self.reduced.upper, -1):
            cost = costs[side.variables]
            held, apart = sign * cost > 0, point[side.variables] != bound[side.variables]
            if (held & apart).any():  # a variable restored by another reduction is at its bound only within a tolerance
                terms = evaluation.gradient_sizes(self.problem, point, multipliers)[side.variables]
                held &= ~apart | (np.abs(cost) > _NOISE * terms)
            multipliers[side.rows[held]] = -cost[held] / side.coefficients[held]
