"""The second-order test: is a stationary point a saddle or a maximum?"""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.sparse import block_array, csr_array, diags_array, eye_array, triu

from cython_core.linalg.ldl import Factor
from cython_core.support import thresholds
from pyomo_algencan._presolve.lifting import Lifting
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._scaling import operand_units

from .candidate import Candidate

# A Hessian with more entries, or with its dense forms written out, is not at hand.
_MOST_ENTRIES = 5_000_000
_DENSE = 300
_ROUNDS = 8
_INVERSE_ITERATIONS = 25
# The active rows, whose largest entries are 1, are held by a penalty: the inverse of this, or on a leak of the second.
_GIVE, _LEAST_GIVE = 1e-8, 1e-13
# A direction may leave a bound or a row by this share of its length.
_LEAK = 1e-6


def downhill_bend(candidate: Candidate) -> Floats | None:
    """Return a direction of negative curvature along the active rows, in which no variable moves past its size.

    A bound or a row that holds without a multiplier may be left, but only inwards.
    """
    lifting = Lifting.find(candidate.problem, plainly=True)
    lifted = _lifted(candidate, lifting) if lifting else candidate
    in_range = np.isfinite(lifted.point).all() and np.isfinite(lifted.multipliers).all()
    move = _bend(lifted if in_range else candidate, candidate.scale)
    if move is None or not (move := move[: len(candidate.x)]).any():
        return None
    return move / np.abs(move / candidate.sizes).max()


def _lifted(candidate: Candidate, lifting: Lifting) -> Candidate:
    """The same candidate with its wide sums as variables, each as large as the others can make it."""
    problem, n, m = lifting.reduced, candidate.problem.n_variables, candidate.problem.n_rows
    values, prices = lifting.at(candidate.point, candidate.multipliers)
    point, multipliers = np.insert(candidate.point, n, values), np.append(candidate.multipliers, prices)
    reach = operand_units(problem, np.append(candidate.sizes, np.abs(values) + np.finfo(float).tiny))
    sizes = abs(evaluation.jacobian(problem, point)[m:-1]) @ np.where(problem.fixed, 0, reach)
    sizes, units = np.where(np.isfinite(sizes), sizes, reach[n : problem.n_variables]), candidate.units
    units = units._replace(variables=np.append(units.variables, sizes), rows=np.append(units.rows, sizes))
    return Candidate(problem, point, multipliers, units, candidate.options)


def _bend(candidate: Candidate, scale: float) -> Floats | None:
    problem, x, sizes, terms = candidate.problem, candidate.x, candidate.sizes, candidate.problem.nonlinear
    if terms is None or not 0 <= terms.oracle.hessian_size <= _MOST_ENTRIES:
        return None
    near = np.sqrt(candidate.options.optimality_tolerance)
    weak = near / 100 * scale
    at_bound = _reached_bounds(candidate, scale)
    held = (at_bound * candidate.slopes * sizes) > weak
    free = np.flatnonzero(~held & ~problem.fixed[: len(x)])
    room = candidate.row_tolerances(slice(None))
    inwards = 1.0 * (candidate.values - problem.row_lower <= room) - (problem.row_upper - candidate.values <= room)
    pressing = np.abs(candidate.multipliers) * candidate.units.rows > weak
    pressing &= (inwards != 0) | (candidate.slacks <= near * candidate.units.rows)
    rows = np.flatnonzero(pressing | (inwards != 0) | (problem.row_upper - problem.row_lower <= 2 * room))
    linearised = evaluation.jacobian(problem, candidate.point)[rows]
    needed = np.zeros(problem.n_operands, dtype=bool)
    needed[terms.inputs], needed[linearised.indices] = True, True
    if not len(free) or np.count_nonzero(needed[len(x) :]) * len(free) > _MOST_ENTRIES:
        return None

    expansion = _expansion(problem, free, needed) @ diags_array(sizes[free])
    inputs = expansion[terms.inputs]
    hessian = terms.oracle.hessian_at(candidate.point[terms.inputs], np.append(candidate.multipliers, 1)[terms.rows])
    hessian.data[~np.isfinite(hessian.data)] = 0
    hessian = csr_array(inputs.T @ (hessian @ inputs))
    if not hessian.data.any():
        return None
    # In these units no eigenvalue is larger than 1.
    shrink = np.maximum(abs(hessian).sum(axis=1), scale) ** -0.5
    hessian = csr_array(diags_array(shrink) @ hessian @ diags_array(shrink))
    jacobian = csr_array(linearised @ expansion @ diags_array(shrink))
    lengths = np.sqrt(jacobian.multiply(jacobian).sum(axis=1))
    jacobian = csr_array(diags_array(1 / np.where(lengths > 0, lengths, 1)) @ jacobian)

    sides = np.concatenate([at_bound[free], inwards[rows]])
    closed = np.concatenate([np.zeros(len(free), dtype=bool), pressing[rows] | (inwards[rows] == 0)])
    direction = _inward_bend(hessian, jacobian, sides, closed)
    if direction is None:
        return None
    move = np.zeros(len(x))
    move[free] = shrink * direction * sizes[free] / np.abs(shrink * direction).max()
    return move


def _reached_bounds(candidate: Candidate, scale: float) -> Floats:
    """1 at a lower bound and -1 at an upper one. A barrier's point stays short of them by a way that gains nothing."""
    problem, sizes, tolerance = candidate.problem, candidate.sizes, candidate.options.optimality_tolerance
    below, above = candidate.x - problem.lower, problem.upper - candidate.x
    way = np.minimum(below, above)
    gains = way * (np.abs(candidate.slopes) + candidate.bends * way / sizes)
    near = way <= np.sqrt(tolerance) * np.minimum(sizes, below + above)
    return np.where((way <= 0) | (near & (gains <= tolerance * scale)), np.where(below < above, 1.0, -1.0), 0)


def _inward_bend(hessian: csr_array, jacobian: csr_array, sides: Floats, closed: np.ndarray) -> Floats | None:
    """`sides` and `closed` cover the variables and then the rows. Those that a direction would break are closed."""
    n = hessian.shape[0]
    for _ in range(_ROUNDS):
        columns, direction = np.flatnonzero(~closed[:n]), np.zeros(n)
        part, active = hessian[columns][:, columns], jacobian[np.flatnonzero(closed[n:])][:, columns]
        if not len(columns):
            return None
        direction[columns] = _dense_bend(part, active) if len(columns) <= _DENSE else _sparse_bend(part, active)
        if not direction @ (hessian @ direction) < -thresholds.NEGATIVE_CURVATURE:
            return None
        moves = np.where(closed, 0, sides * np.concatenate([direction, jacobian @ direction]))
        if moves.sum() < 0:
            direction, moves = -direction, -moves
        if not (outwards := moves < -_LEAK).any():
            return direction
        closed = closed | outwards
    return None


def _dense_bend(hessian: csr_array, jacobian: csr_array) -> Floats:
    """A unit vector in the null space that mixes all directions of negative curvature, or zeros."""
    basis = null_space(jacobian.toarray(), rcond=_GIVE) if jacobian.shape[0] else np.eye(hessian.shape[0])
    if not basis.size:
        return np.zeros(len(basis))
    values, vectors = eigh(basis.T @ (hessian @ basis))
    mixture = np.random.default_rng(0).uniform(0.5, 1, len(values)) * (values < min(values[0] / 2, 0))
    return basis @ (vectors @ mixture) / (np.linalg.norm(mixture) or 1)


def _sparse_bend(hessian: csr_array, jacobian: csr_array, give: float = _GIVE) -> Floats:
    """The same by inverse iteration, with the least shift that gives the KKT matrix the inertia of a minimum."""
    (m, n), shift = jacobian.shape, thresholds.NEGATIVE_CURVATURE
    upper = triu(block_array([[hessian + 2 * eye_array(n), jacobian.T], [None, -give * eye_array(m)]]), format="coo")
    factor, shifted = Factor(n + m, *(ends.astype(np.intp) for ends in upper.coords)), upper.row == upper.col
    shifted &= upper.row < n
    while factor.factorise(upper.data + (shift - 2) * shifted) != m:
        if shift > 1:
            return np.zeros(n)
        shift *= 4
    if shift == thresholds.NEGATIVE_CURVATURE:
        return np.zeros(n)
    direction = np.random.default_rng(0).uniform(-1, 1, n)
    for _ in range(_INVERSE_ITERATIONS):
        direction = factor.solve(np.pad(direction, (0, m)))[:n]
        direction /= np.linalg.norm(direction)
    # Along a chain of rows small leaks add up, and the bend may be theirs alone.
    if give == _GIVE and np.linalg.norm(jacobian @ direction) > _GIVE:
        return _sparse_bend(hessian, jacobian, _LEAST_GIVE)
    return direction


def _expansion(problem: Problem, free: Indices, needed: np.ndarray) -> csr_array:
    """The derivatives of the needed operands in the free variables."""
    place = np.full(problem.n_variables, -1)
    place[free] = np.arange(len(free))
    parts = [(np.ones(len(free)), free, place[free])]
    for block, forms in problem.dense_forms():
        rows, columns = np.flatnonzero(needed[forms]), np.flatnonzero(place[block.columns] >= 0)
        places = np.repeat(forms.start + rows, len(columns)), np.tile(place[block.columns[columns]], len(rows))
        parts.append((block.matrix[np.ix_(rows, columns)].ravel(), *places))
    values, operands, variables = map(np.concatenate, zip(*parts))
    return csr_array((values, (operands, variables)), shape=(problem.n_operands, len(free)))
