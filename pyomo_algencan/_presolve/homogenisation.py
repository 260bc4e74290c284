"""A ratio over linear rows becomes a linear or quadratic program (Charnes and Cooper 1962, Schaible 1974).

To minimise risk / gain, or to maximise gain / risk, let y = k·x with k = 1 / gain. The least risk of y at a gain of one
is then sought, with each bound and right-hand side times k. The new variable and the new rows come after the others.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from cython_core.support.thresholds import ROUNDING
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem

from .ratio_terms import Term, ratio_terms

# A bound beyond this stands for infinity. To leave one out can only lower the least risk.
_HUGE_BOUND = 1e15


@dataclass(frozen=True)
class Homogenisation:
    problem: Problem
    reduced: Problem
    risk: Term
    inverted: bool  # whether the objective is −gain / risk, and not risk / gain
    constant: float
    sources: Indices  # for each row but the last, the row that it comes from, or n_rows plus the variable

    @classmethod
    def find(cls, problem: Problem) -> Homogenisation | None:
        if problem.cones or not (found := ratio_terms(problem)):
            return None
        top, bottom, constant = found
        inverted = top.square is None and top.sign <= 0
        risk, gain = (bottom, top.times(-1)) if inverted else (top, bottom)
        if gain.square or (risk.square and risk.factor < 0):
            return None
        n = problem.n_variables
        rows, row_lower, row_upper, sources = _rows(problem)
        unit_gain = csr_array(gain.factor * np.insert(gain.slopes, n, gain.constant)[None])
        square = risk.square and replace(risk.square, inputs=risk.square.inputs + (risk.square.inputs >= n))
        reduced = Problem(
            lower=np.append(np.where(problem.lower >= 0, 0, -np.inf), 0),
            upper=np.append(np.where(problem.upper <= 0, 0, np.inf), np.inf),
            start=np.full(n + 1, np.nan),
            cost=risk.factor * np.insert(risk.slopes, n, risk.constant),
            constant=0.0,
            rows=csr_array(vstack([rows, unit_gain], format="csr")),
            row_lower=np.append(row_lower, 1),
            row_upper=np.append(row_upper, 1),
            dense=problem.dense,
            nonlinear=square,
        )
        return cls(problem, reduced, risk, inverted, constant, sources)

    def objective(self, least: float) -> float:
        """The problem's objective from the reduced one's. It rises with it, and so turns a bound into a bound."""
        risk = self._risk(least)
        return self.constant + (risk if not self.inverted else -1 / risk if risk > 0 else -math.inf)

    def started_at(self, y: Floats, multipliers: Floats, least: float) -> Problem | None:
        """The problem with a warm start from the reduced one's solution, or None if that stands for no point."""
        problem, k, risk = self.problem, y[-1], self._risk(least)
        if not k > 0 or (risk <= 0 and (self.inverted or self.risk.square)):
            return None
        slope = (self.risk.factor**2 / (2 * risk) if self.risk.square else 1) / (risk**2 if self.inverted else 1)
        prices = np.zeros(problem.n_rows + problem.n_variables)
        np.add.at(prices, self.sources, k * slope * multipliers[:-1])
        x, pressed = np.clip(y[:-1] / k, problem.lower, problem.upper), prices[problem.n_rows :]
        for bound, sign in (problem.lower, -1), (problem.upper, 1):
            x = np.where((sign * pressed > 0) | (np.abs(x - bound) <= ROUNDING * np.abs(x)), bound, x)
        return replace(problem, start=x, multipliers=prices[: problem.n_rows]) if np.isfinite(x).all() else None

    def _risk(self, least: float) -> float:
        return self.risk.factor * math.sqrt(max(least, 0)) if self.risk.square else least


def _rows(problem: Problem) -> tuple[csr_array, Floats, Floats, Indices]:
    """A row with bounds of zero for each side of a row, and for each bound of a variable that is not zero."""
    n = problem.n_variables
    lower = np.append(problem.row_lower, np.where(problem.lower == 0, -np.inf, problem.lower))
    upper = np.append(problem.row_upper, np.where(problem.upper == 0, np.inf, problem.upper))
    floored, capped = np.abs(lower) < _HUGE_BOUND, np.abs(upper) < _HUGE_BOUND
    floors, caps = np.flatnonzero(floored), np.flatnonzero(capped & (lower < upper))
    sources, sides = np.append(floors, caps), np.append(lower[floors], upper[caps])
    rows = csr_array(vstack([problem.rows, eye_array(n, problem.n_operands)], format="csr"))[sources]
    rows = csr_array(hstack([rows[:, :n], csr_array(-sides[:, None]), rows[:, n:]], format="csr"))
    row_lower = np.append(np.zeros(len(floors)), np.full(len(caps), -np.inf))
    row_upper = np.append(np.where(lower[floors] == upper[floors], 0, np.inf), np.zeros(len(caps)))
    return rows, row_lower, row_upper, sources
