"""Bringing the engine's results on a presolved problem before the verdict, on the problem as it was given."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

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
    problem = _without_empty_forms(problem)
    n, fixed = problem.n_variables, np.flatnonzero(problem.fixed)
    variables = np.zeros(n)
    variables[fixed] = np.abs(problem.lower[fixed])
    kept = presolved.compaction.variables
    variables[kept[kept < n]] = units.variables[kept < n]
    operands = operand_units(problem, variables) if variables.all() else _filled(problem, variables)
    if not operands[:n].all():  # no row sizes it, so it is as large as the value at which presolve has left it
        left = presolved.compaction.expand(np.zeros(len(kept)), np.zeros(presolved.problem.n_rows))[0]
        if ((operands[:n] == 0) & (left[:n] != 0)).any():  # and sizes the others in its rows
            operands = _filled(problem, np.where(operands[:n] > 0, operands[:n], np.abs(left[:n])))
    operands[fixed] = np.abs(problem.lower[fixed])
    own = own_units(problem, operands)
    if (unsized := own.variables == 0).any():
        own.variables[unsized] = 1
        if problem.nonlinear:  # a formula alone has sized the row that defines such a variable, and it can mislead
            operands[:n] = own.variables
            np.minimum(own.rows, own_units(problem, operands).rows, out=own.rows)
    opaque = problem.nonlinear and not isinstance(problem.nonlinear.oracle, Tape)
    return own._replace(objective=units.objective) if opaque else own


def _without_empty_forms(problem: Problem) -> Problem:
    """A dense row of zeros has the usual unit of its block, but is no term of any row."""
    empty = np.zeros(problem.n_operands, dtype=bool)
    for block, forms in problem.dense_forms():
        empty[forms][block.sizes.faint] = ~block.matrix[block.sizes.faint].any(axis=1)
    if not empty.any():
        return problem
    rows = problem.rows.copy()
    rows.data[empty[rows.indices]] = 0
    return replace(problem, rows=rows)


def _filled(problem: Problem, variables: Floats) -> Floats:
    operands = operand_units(problem, variables, unknown=1)
    for _ in range(_FILLING_ROUNDS):
        scans.fill_units(problem.rows, operands)
        if operands.min(initial=1) > 0:
            break
    return operands


class Referee:
    def __init__(self, presolved: Presolved, units: Units, options: Options) -> None:
        self._presolved, self._fitted, self._options = presolved, units, options
        self._convex: bool | None = None

    @cached_property
    def _units(self) -> Units:
        return original_units(self._presolved.original, self._presolved, self._fitted)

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
