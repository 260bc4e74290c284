"""Quadratic rows in one variable that forbid an interval."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Nonlinear, Problem

# A root this close to a bound, as a share of the interval, is that bound: a square that was multiplied out may differ.
_SNAP = 1e-9
# So far out, in any units, the slope of a parabola shows its curvature to all digits.
_FAR = 2.0**200


@dataclass(frozen=True)
class Gaps:
    """Row `rows[g]` holds unless `variables[g]` lies strictly between `left[g]` and `right[g]`."""

    rows: Indices
    variables: Indices
    left: Floats
    right: Floats


def take_gaps(problem: Problem) -> tuple[Problem, Gaps] | None:
    """Return the problem without such rows, and their gaps. The convex side of such a row becomes bounds."""
    nonlinear = problem.nonlinear
    if nonlinear is None or not isinstance(tape := nonlinear.oracle, Tape) or not problem.curved.any():
        return None
    outputs, variables = _univariate_outputs(problem, nonlinear)
    if not len(outputs):
        return None
    rows = nonlinear.rows[outputs]
    zero, far = np.zeros(problem.n_operands), np.full(problem.n_operands, _FAR)
    constant = evaluation.row_values(problem, zero)[rows]
    slope = evaluation.jacobian(problem, zero)[rows, variables]
    curvature = (evaluation.jacobian(problem, far)[rows, variables] - slope) / (2 * _FAR)

    # Each row is turned so that its parabola opens upwards; its lower bound then forbids what lies between the roots.
    turn = np.sign(curvature)
    ends = np.array([problem.row_lower[rows] - constant, problem.row_upper[rows] - constant]) * turn
    left, right = _roots(turn * curvature, turn * slope, ends.min(axis=0))
    least, most = _roots(turn * curvature, turn * slope, ends.max(axis=0))
    if not (left < right).any():
        return None
    # A row that every value meets, as for a minimum of zero, goes with the others: its gap is empty.
    idle = ~(left < right) & (curvature != 0) & (ends.max(axis=0) == np.inf)
    left[idle] = right[idle] = -slope[idle] / (2 * curvature[idle])
    found = (left < right) | idle
    rows, variables, left, right = rows[found], variables[found], left[found], right[found]
    least, most = (
        np.nan_to_num(least[found], nan=-np.inf, neginf=-np.inf),
        np.nan_to_num(most[found], nan=np.inf, posinf=np.inf),
    )
    near = _SNAP * (right - left)
    for root in left, right, least, most:
        for landmark in np.zeros(len(rows)), problem.lower[variables], problem.upper[variables]:
            np.copyto(root, landmark, where=np.abs(root - landmark) <= near)

    lower, upper = problem.lower.copy(), problem.upper.copy()
    np.maximum.at(lower, variables, least)
    np.minimum.at(upper, variables, most)
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    rest = _without(tape, nonlinear, outputs[found])
    reduced = replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, nonlinear=rest)
    return reduced, Gaps(rows, variables, left, right)


def _univariate_outputs(problem: Problem, nonlinear: Nonlinear) -> tuple[Indices, Indices]:
    """The quadratic outputs whose rows hold one variable and nothing else, and these variables."""
    block = nonlinear.oracle
    operand = np.zeros(block.n_outputs, dtype=np.intp)
    operand[block.jacobian_outputs] = nonlinear.inputs[block.jacobian_inputs]
    single = np.bincount(block.jacobian_outputs, minlength=block.n_outputs) == 1
    outputs = np.flatnonzero(single & block.quadratic & (nonlinear.rows >= 0) & (operand < problem.n_variables))
    own = np.full(problem.n_rows, -1)
    own[nonlinear.rows[outputs]] = operand[outputs]
    mixed = np.zeros(problem.n_rows, dtype=bool)
    mixed[problem.entry_rows[problem.rows.indices != own[problem.entry_rows]]] = True
    outputs = outputs[~mixed[nonlinear.rows[outputs]]]
    return outputs, operand[outputs]


def _roots(a: Floats, b: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Solve a·x² + b·x = value without cancellation; NaN where there is no root."""
    half = -(b + np.copysign(np.sqrt(b * b + 4 * a * value), b)) / 2
    first, second = half / a, -value / half
    return np.minimum(first, second), np.maximum(first, second)


def _without(tape: Tape, nonlinear: Nonlinear, outputs: Indices) -> Nonlinear | None:
    kept = np.delete(np.arange(tape.n_outputs), outputs)
    if not len(kept):
        return None
    rest = Tape(tape.operations, tape.starts, tape.arguments, tape.coefficients, tape.offsets, tape.outputs[kept])
    return Nonlinear(rest, nonlinear.inputs, nonlinear.rows[kept])
