"""The continuous problems of a local search, which differ only in their bounds."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from cython_core.records import Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.plan import fitted_units
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from .dense_view import dense_hessian, dense_rows
from .relaxation import EngineRelaxation, Point, Work

# Up to this many entries, all rows are kept as one dense matrix.
_KEPT_ENTRIES = 2_000_000
_GUESSES = 8
_LARGEST_GUESSED = 300  # variables that can move, and rows
_EXACT = 1e-10  # in units


class Optimum(NamedTuple):
    objective: float
    x: Floats
    multipliers: Floats


class Restricted:
    """A presolved convex problem with linear rows. The dense arrays are in units."""

    def __init__(self, problem: Problem, limits: Limits, options: Options, deadline: float) -> None:
        self.problem, self.limits, self._options, self._deadline = problem, limits, options, deadline
        self.units: Units
        self.units, start = fitted_units(problem, limits, options)
        self.start = Optimum(np.inf, start, np.zeros(problem.n_rows))
        self.sides = problem.row_lower / self.units.rows, problem.row_upper / self.units.rows
        hard = np.isinf(limits.low).all() and np.isinf(limits.high).all()
        self._may_guess = problem.nonlinear is not None and hard and problem.n_rows <= _LARGEST_GUESSED

    @cached_property
    def hessian(self) -> Floats | None:
        if self.problem.nonlinear is None:
            return None
        (variables, part), hessian = dense_hessian(self.problem), np.zeros((self.problem.n_variables,) * 2)
        scales = self.units.variables[variables]
        hessian[np.ix_(variables, variables)] = part * np.outer(scales, scales / self.units.objective)
        return hessian

    def rows(self, chosen: Indices) -> Floats:
        return self._scaled_rows(chosen) if self._all_rows is None else self._all_rows[chosen]

    def row_values(self, x: Floats) -> Floats:
        if self._all_rows is None:
            return self.problem.rows @ evaluation.operands(self.problem, x) / self.units.rows
        return self._all_rows @ (x / self.units.variables)

    def slopes(self, x: Floats) -> Floats:
        """The objective's gradient."""
        slopes = self._at_zero[1]
        return slopes if self.hessian is None else slopes + self.hessian @ (x / self.units.variables)

    def solve(self, lower: Floats, upper: Floats, start: Optimum, cutoff: float = np.inf) -> Optimum | None:
        """Return None if there is no optimum, and perhaps if it is not below the cutoff."""
        if (lower > upper).any():
            return None
        if self._may_guess and (optimum := self._by_guesses(lower, upper, start)):
            return optimum
        return self.by_engine(lower, upper, start, cutoff)

    def by_engine(self, lower: Floats, upper: Floats, start: Optimum, cutoff: float = np.inf) -> Optimum | None:
        engine, rows = self._engine, np.flatnonzero(start.multipliers)
        engine.restore(Point(start.x, rows, start.multipliers[rows]))
        if engine.run(lower, upper, cutoff) is not Outcome.CONVERGED:
            return None
        return Optimum(engine.objective, engine.point(), engine.multipliers())

    @cached_property
    def _engine(self) -> EngineRelaxation:
        """A swap moves the point so far that the simplex method would take longer."""
        start = Point(self.start.x, np.empty(0, np.intp), np.empty(0))
        return EngineRelaxation(self.problem, self.limits, self.units, self._options, self._deadline, start, Work())

    @cached_property
    def _all_rows(self) -> Floats | None:
        small = self.problem.n_rows * self.problem.n_variables <= _KEPT_ENTRIES
        return self._scaled_rows(np.arange(self.problem.n_rows)) if small else None

    def _scaled_rows(self, chosen: Indices) -> Floats:
        return dense_rows(self.problem, chosen) * self.units.variables / self.units.rows[chosen, None]

    @cached_property
    def _at_zero(self) -> tuple[float, Floats]:
        problem, zero = self.problem, np.zeros(self.problem.n_operands)
        slopes = evaluation.reduced_costs(problem, zero, np.zeros(problem.n_rows))
        return evaluation.objective(problem, zero), slopes * self.units.variables / self.units.objective

    def _by_guesses(self, lower: Floats, upper: Floats, start: Optimum) -> Optimum | None:
        """Guess which bounds and rows bind, and correct the guess until the conditions for an optimum hold."""
        movable, units = np.flatnonzero(lower < upper), self.units
        if not 0 < len(movable) <= _LARGEST_GUESSED or self.hessian is None or self._all_rows is None:
            return None
        x, k, rows = lower.copy(), len(movable), self._all_rows[:, movable]
        x[movable] = 0
        scaled, lines = x / units.variables, self.hessian[movable]
        shifts, scales = self._all_rows @ scaled, units.variables[movable]
        # The unknowns are the variables and then the multipliers. `ends` bound the variables and the rows' values.
        ends = [np.concatenate([b[movable] / scales, side - shifts]) for b, side in zip((lower, upper), self.sides)]
        system = np.zeros((len(ends[0]),) * 2)
        system[:k, :k], system[k:, :k], system[:k, k:] = lines[:, movable], rows, rows.T
        slopes, is_row = self._at_zero[1][movable] + lines @ scaled, np.arange(len(system)) >= k
        at_low, at_high = ends[0] == ends[1], np.zeros(len(system), dtype=bool)
        at_low[k:] |= start.multipliers < 0
        at_high[k:] = (start.multipliers > 0) & ~at_low[k:]
        for _ in range(_GUESSES):
            binding = at_low | at_high
            target = np.where(at_low, ends[0], np.where(at_high, ends[1], 0))
            unknown, values = np.flatnonzero(binding == is_row), np.where(is_row, 0, target)
            right = np.concatenate([-slopes, target[k:]]) - system @ values
            if not len(unknown):
                return None
            *_, values[unknown], singular = dgesv(system[unknown][:, unknown], right[unknown])
            products = system @ values
            primal, dual = np.concatenate([values[:k], products[k:]]), np.append(-slopes - products[:k], values[k:])
            if singular or not np.abs(np.where(binding, primal - target, dual)).max() <= _EXACT:
                return None
            low = np.where(at_low, (dual <= _EXACT) | (ends[0] == ends[1]), primal < ends[0] - _EXACT)
            high = np.where(at_high, dual >= -_EXACT, primal > ends[1] + _EXACT)
            if (low == at_low).all() and (high == at_high).all():
                x[movable] = np.clip(values[:k] * scales, lower[movable], upper[movable])
                change = (self._at_zero[1] + self.slopes(x)) @ (x / units.variables) / 2
                multipliers = values[k:] * units.objective / units.rows
                return Optimum(self._at_zero[0] + units.objective * float(change), x, multipliers)
            at_low, at_high = low, high
        return None
