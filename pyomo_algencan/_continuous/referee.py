"""Bringing the engine's results on a presolved problem before the verdict, on the problem as it was given."""

from __future__ import annotations

import numpy as np

from cython_core.autodiff.tape import Tape
from cython_core.records import Result, Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._presolve import Presolved
from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._scaling import operand_units, own_units
from pyomo_algencan._verdict import Candidate, Verdict, judge

# Multipliers this many times as large leave the objective no say in those that postsolve restores.
_OVERWHELMING = 2.0**200
# Definitions seldom nest deeper than this.
_FILLING_ROUNDS = 6


def original_units(problem: Problem, presolved: Presolved, units: Units) -> Units:
    """The own units of a problem from those of what presolve kept. A removed variable is as large as its rows."""
    n, variables = problem.n_variables, np.abs(np.where(problem.fixed[: problem.n_variables], problem.lower, 0))
    kept = presolved.compaction.variables
    variables[kept[kept < n]] = units.variables[kept < n]
    operands = operand_units(problem, variables) if variables.all() else _filled(problem, variables)
    operands[:n][problem.fixed[:n]] = np.abs(problem.lower[problem.fixed[:n]])
    own = own_units(problem, operands)
    own.variables[own.variables == 0] = 1
    opaque = problem.nonlinear and not isinstance(problem.nonlinear.oracle, Tape)
    return own._replace(objective=units.objective) if opaque else own


def _filled(problem: Problem, variables: Floats) -> Floats:
    n = problem.n_variables
    operands = operand_units(problem, np.where(variables > 0, variables, 1))
    operands[:n] = variables
    for _ in range(_FILLING_ROUNDS):
        scans.fill_units(problem.rows, operands)
        if (operands > 0).all():
            break
    return operands


class Referee:
    def __init__(self, presolved: Presolved, units: Units, options: Options) -> None:
        self._presolved, self._options = presolved, options
        self._units = original_units(presolved.original, presolved, units)
        self._convex: bool | None = None

    def _is_convex(self, steps: int) -> bool:
        """The proof may take as many passes over the problem as the solve did."""
        if self._convex is None:
            self._convex = is_convex(self._presolved.original, quick=True, passes=steps)
        return self._convex

    def candidate(self, x: Floats, multipliers: Floats, forms: Floats | None = None) -> Candidate:
        point, multipliers = self._presolved.postsolve(x, multipliers, forms)
        return Candidate(self._presolved.original, point, multipliers, self._units, self._options)

    def certificate(self, result: Result, forms: Floats | None) -> Candidate:
        """The result with multipliers that weigh the rows against each other alone."""
        candidate = self.candidate(result.x, _OVERWHELMING * result.multipliers, forms)
        candidate.multipliers[:] /= _OVERWHELMING
        return candidate

    def judge(self, candidate: Candidate, result: Result, steps: int, *, second_order: bool) -> Verdict:
        def along(length: float | None) -> Floats:
            assert result.ray is not None
            if length is None:
                return self._presolved.postsolve(result.x + result.ray, result.multipliers)[0]
            problem = self._presolved.problem
            ray = np.where(np.isfinite(np.where(result.ray > 0, problem.upper, problem.lower)), 0, result.ray)
            step = length / (
                (np.abs(ray) / self._presolved.kept_part(self._units.variables, np.inf)).max(initial=0) or 1
            )
            return self._presolved.postsolve(result.x + step * ray, result.multipliers)[0]

        return judge(
            candidate,
            result.outcome,
            is_convex=lambda: self._is_convex(steps),
            ray=along if result.outcome is Outcome.UNBOUNDED else None,
            second_order=second_order and self._options.inner_solver != "truncated_newton",
        )
