"""A problem with cone rows in place of its norms, and the ways between their solutions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Nonlinear, Problem

from .recognition import Found, find_cones
from .squares import Affine, NotConicError
from .trimming import trim

# The proof that the rest is convex may take as long as after a solve of this many steps.
_PASSES = 100


@dataclass(frozen=True)
class ConicForm:
    """`problem` is convex. Its variables and rows begin with those of `smooth`.

    Each norm has a variable above it, and these cones come first. Each other cone stands for one of `replaced`, which
    is left without bounds. That row, less its bound and times its sign, is ‖tails‖² − head².
    """

    smooth: Problem
    problem: Problem
    replaced: Indices
    signs: Floats

    @property
    def n_norms(self) -> int:
        return self.problem.n_variables - self.smooth.n_variables

    def point(self, x: Floats) -> Floats:
        """The operands at the smooth problem's x, with each norm's variable equal to that norm."""
        n, problem = self.smooth.n_variables, self.problem
        point = evaluation.operands(problem, np.append(x[:n], np.zeros(self.n_norms)))
        point[n : problem.n_variables] = problem.cone_rows.tail_norms(self.offsets(point))[: self.n_norms]
        return point

    def offsets(self, point: Floats) -> Floats:
        """The values of the linear rows less their lower bounds."""
        return self.problem.rows @ point - self.problem.row_lower

    def smooth_multipliers(self, point: Floats, multipliers: Floats, apex: Floats) -> Floats:
        """A replaced row has no gradient, and so no multiplier, where its head is within `apex` of zero."""
        heads = self.problem.cone_rows.heads[self.n_norms :]
        values, own = self.offsets(point)[heads], multipliers[: self.smooth.n_rows].copy()
        own[self.replaced] = np.where(values > apex[self.n_norms :], -self.signs * multipliers[heads] / (2 * values), 0)
        return own

    def conic_multipliers(self, point: Floats, own: Floats) -> Floats:
        """Those that give the gradient of the smooth problem's Lagrangian, away from an apex."""
        problem, cones = self.problem, self.problem.cone_rows
        multipliers = np.append(own, np.zeros(problem.n_rows - len(own)))
        multipliers[self.replaced] = 0
        offsets = self.offsets(point)
        norms = cones.tail_norms(offsets)
        prices = evaluation.reduced_costs(problem, point, multipliers)[self.smooth.n_variables :]
        prices = np.maximum(np.append(prices, 2 * self.signs * own[self.replaced] * norms[self.n_norms :]), 0)
        multipliers[cones.tails] = np.where(norms > 0, prices / norms, 0)[cones.owners] * offsets[cones.tails]
        multipliers[cones.heads] = -prices
        return multipliers


def conic_form(smooth: Problem) -> ConicForm | None:
    """Return None unless the problem has a cone, and is convex with it."""
    terms = smooth.nonlinear
    if terms is None or smooth.quadratic_program or not isinstance(terms.oracle, Tape):
        return None
    try:
        found = find_cones(smooth, terms, terms.oracle)
    except NotConicError:
        return None
    if found is None:
        return None
    problem = _rewritten(smooth, terms, terms.oracle, found)
    if not (np.isfinite(problem.rows.data).all() and is_convex(problem, quick=True, passes=_PASSES)):
        return None
    return ConicForm(smooth, problem, terms.rows[found.outputs], found.signs)


def _rewritten(smooth: Problem, terms: Nonlinear, tape: Tape, found: Found) -> Problem:
    n, m, k = smooth.n_variables, smooth.n_rows, len(found.roots)
    width = smooth.n_operands + k + sum(len(block.matrix) for block in found.blocks)
    # The new number of each column of an affine term, and of each node that is an operand. The constant comes last.
    moved = np.concatenate([np.arange(n), np.arange(n + k, smooth.n_operands + k)])
    moved = np.concatenate([moved, [width], np.arange(smooth.n_operands + k, width)])
    operands = np.full(len(tape.operations) + 1, width)
    operands[: tape.n_inputs], operands[found.roots] = moved[terms.inputs], n + np.arange(k)

    parts = [Affine(k + np.arange(len(found.outputs)), found.heads), *found.tails]
    owners = np.concatenate([np.arange(k), *(part.owners for part in parts)])
    places = np.empty(len(owners), np.intp)
    places[np.argsort(owners, kind="stable")] = m + np.arange(len(owners))
    height, trimmed = m + len(owners), trim(tape, found.roots, found.outputs)
    lengths = np.concatenate([np.ones(k, int), *(np.diff(part.matrix.indptr) for part in parts)])
    linear = trimmed.linear
    rows = np.concatenate([smooth.entry_rows, terms.rows[linear.owners] % (height + 1), np.repeat(places, lengths)])
    columns = [moved[smooth.rows.indices], operands[linear.nodes], n + np.arange(k)]
    columns += [moved[part.matrix.indices] for part in parts]
    values = np.concatenate([smooth.rows.data, linear.weights, np.ones(k), *(part.matrix.data for part in parts)])
    column = np.concatenate(columns)

    constant, costly = column == width, rows == height
    shifts = np.bincount(rows[constant], values[constant], height + 1).astype(float)
    cost = np.bincount(column[costly], values[costly], width + 1)[:-1].astype(float)
    cost[moved[: smooth.n_operands]] += smooth.cost
    inside = ~constant & ~costly
    matrix = csr_array((values[inside], (rows[inside], column[inside])), shape=(height, width))
    matrix.eliminate_zeros()
    row_lower = np.append(smooth.row_lower, np.zeros(len(owners))) - shifts[:-1]
    row_upper = np.append(smooth.row_upper, np.full(len(owners), np.inf)) - shifts[:-1]
    row_lower[terms.rows[found.outputs]], row_upper[terms.rows[found.outputs]] = -np.inf, np.inf
    ends = (m + np.cumsum(np.append(0, np.bincount(owners)))).tolist()
    rest = Nonlinear(trimmed.tape, operands[trimmed.inputs], terms.rows[trimmed.outputs]) if trimmed.tape else None
    return Problem(
        lower=np.append(smooth.lower, np.where(np.isin(found.roots, trimmed.inputs), 0, -np.inf)),
        upper=np.append(smooth.upper, np.full(k, np.inf)),
        start=np.append(smooth.start, np.full(k, np.nan)),
        cost=cost,
        constant=smooth.constant + float(shifts[-1]),
        rows=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        dense=(*smooth.dense, *found.blocks),
        nonlinear=rest,
        cones=tuple(map(range, ends, ends[1:])),
    )
