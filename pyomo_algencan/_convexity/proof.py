"""From the objective and the rows down to claims that the rules of composition or a factorisation can settle."""

from __future__ import annotations

import numpy as np

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.scans import constant_hessian

from .composition import Shape, find_shapes
from .effort import THOROUGH, Effort, TooCostlyError, quick_allowance
from .quadratic import Quadratics
from .semidefinite import triangle_is_semidefinite
from .shifts import without_shifts
from .weighted_sums import ONE, Terms, along, join, open_sums

# The operations whose shape can depend on the sign of an argument.
SIGNED = (Operation.ABS, Operation.DIVISION, Operation.POWER, Operation.SQUARE, Operation.RECIPROCAL, Operation.COSH)
CACHED_ENTRIES = 30_000  # of a dense block at a time, so that its copies stay in the cache


def is_convex(problem: Problem, *, quick: bool = False, passes: int = 0) -> bool:
    """Whether the objective and each row with a bound are proved convex over the box. False proves nothing.

    A `quick` test gives up where it would cost much beside reading the problem and a solve of `passes` steps.
    """
    if problem.nonlinear is None:
        return True
    tape, rows = problem.nonlinear.oracle, problem.nonlinear.rows
    if not isinstance(tape, Tape):
        return False
    dense_entries = sum(block.matrix.size for block in problem.dense)
    effort = Effort(quick_allowance(len(tape.arguments), dense_entries, passes) if quick else THOROUGH)
    try:
        with np.errstate(all="ignore"):
            if _is_written_out(problem, tape, problem.nonlinear.inputs):
                columns, rows = tape.hessian_pattern()
                return triangle_is_semidefinite(tape.n_inputs, rows, columns, constant_hessian(tape), effort)
            return _Proof(problem, tape, problem.nonlinear.inputs, effort).run(_claims(problem, tape, rows))
    except TooCostlyError:
        return False


def _is_written_out(problem: Problem, tape: Tape, inputs: Indices) -> bool:
    """Whether the only nonlinear term is the objective's, and sums products of variables. Its Hessian then decides."""
    if tape.n_outputs != 1 or not problem.quadratic_program or (inputs >= problem.n_variables).any():
        return False
    multiplied = np.repeat(tape.operations != int(Operation.SUM), tape.starts[1:] - tape.starts[:-1])
    return not (multiplied & (tape.arguments >= tape.n_inputs)).any()


def _claims(problem: Problem, tape: Tape, rows: Indices) -> Terms:
    capped = tape.outputs[np.append(problem.row_upper, 0)[rows] < np.inf]
    floored = tape.outputs[np.append(problem.row_lower, -np.inf)[rows] > -np.inf]
    nodes, signs = np.append(capped, floored), np.repeat([1.0, -1.0], [len(capped), len(floored)])
    return Terms(np.arange(len(nodes)), nodes, signs)


class _Proof:
    """A claim is a term that should be convex."""

    def __init__(self, problem: Problem, tape: Tape, inputs: Indices, effort: Effort) -> None:
        self.problem, self.tape, self.inputs, self.effort = problem, tape, inputs, effort
        self.quadratics = Quadratics(problem, tape, inputs, effort)
        self.low, self.high = np.full(len(tape.operations), -np.inf), np.full(len(tape.operations), np.inf)

    def run(self, claims: Terms) -> bool:
        variables = np.flatnonzero(self.inputs < self.problem.n_variables)
        self.low[variables] = self.problem.lower[self.inputs[variables]]
        self.high[variables] = self.problem.upper[self.inputs[variables]]
        if self._settle(claims):
            return True
        if (plain := without_shifts(self.tape, self.shapes, self.low, self.high, self.effort)) is not None:
            return _Proof(self.problem, plain, self.inputs, self.effort).run(claims)
        # The ranges of the forms take a pass over their matrices, and are seldom needed.
        if len(variables) == len(self.inputs) or not np.isin(self.tape.operations, SIGNED).any():
            return False
        self._bound_forms()
        return self._settle(claims)

    def _bound_forms(self) -> None:
        for block, forms in self.problem.dense_forms():
            places = np.flatnonzero((self.inputs >= forms.start) & (self.inputs < forms.stop))
            self.effort.spend(dense_entries=len(places) * len(block.columns))
            lower, upper = self.problem.lower[block.columns], self.problem.upper[block.columns]
            height = max(CACHED_ENTRIES // len(block.columns), 1)
            for first in range(0, len(places), height):
                some = places[first : first + height]
                self.low[some], self.high[some] = _ranges(block.matrix[self.inputs[some] - forms.start], lower, upper)

    def _settle(self, claims: Terms) -> bool:
        tape = self.tape
        self.effort.spend(len(tape.arguments))
        self.shapes = find_shapes(tape, self.low, self.high)
        while len((claims := claims.where(~self._is_known(claims))).nodes):
            self.effort.spend(len(claims.nodes))
            terms = open_sums(tape, claims, self.effort)
            quadratic, unknown = self._is_quadratic(terms.nodes), ~self._is_known(terms)
            inner = self._look_inside(terms.where(unknown & ~quadratic))
            doubted = np.bincount(terms.owners, quadratic & unknown)[terms.owners] > 0
            if inner is None or not self.quadratics.are_convex(terms.where(quadratic & doubted)):
                return False
            claims = inner
        return True

    def _is_known(self, terms: Terms) -> Mask:
        needed = np.where(terms.weights >= 0, int(Shape.CONVEX), 0) | np.where(terms.weights > 0, 0, int(Shape.CONCAVE))
        return self.shapes[terms.nodes] & needed == needed

    def _is_linear(self, nodes: Indices) -> Mask:
        return (self.shapes[nodes] & int(Shape.LINEAR) > 0) | (nodes == ONE)

    def _is_quadratic(self, nodes: Indices) -> Mask:
        tape = self.tape
        operations = tape.operations[nodes]
        quadratic = ((operations == Operation.PRODUCT) | (operations == Operation.SQUARE)) & (nodes != ONE)
        products = nodes[quadratic]
        first, last = tape.arguments[tape.starts[products]], tape.arguments[tape.starts[products + 1] - 1]
        quadratic[quadratic] = self._is_linear(first.astype(np.intp)) & self._is_linear(last.astype(np.intp))
        return quadratic

    def _look_inside(self, terms: Terms) -> Terms | None:
        """The claims about their arguments that make these terms convex, or None if there are no such claims."""
        if not len(terms.nodes):
            return terms
        tape = self.tape
        operations, edges = tape.operations[terms.nodes], tape.starts[terms.nodes].astype(np.intp)
        last = tape.starts[terms.nodes + 1].astype(np.intp) - 1
        exponents = np.select(
            [operations == Operation.SQRT, operations == Operation.SQUARE, operations == Operation.POWER],
            [0.5, 2, tape.offsets[last]],
            np.nan,
        )
        positive = self._is_positive(edges)
        up, down = terms.weights > 0, terms.weights < 0
        rising = up & (np.isin(operations, (Operation.EXP, Operation.MAX)) | ((exponents >= 1) & positive))
        concave = np.isin(operations, (Operation.LOG, Operation.LOG10, Operation.MIN))
        rising |= down & (concave | ((exponents > 0) & (exponents < 1)))
        norms = up & (exponents >= 0.5) & ~rising
        # The square of a norm over a positive, concave term is convex too.
        concave_last = self._is_known(along(tape, terms.owners, last, -np.ones(len(last))))
        norms |= up & (operations == Operation.DIVISION) & concave_last & self._is_positive(last)
        if not (rising | norms).all() or (norms.any() and not self._are_squared_norms(np.unique(edges[norms]))):
            return None
        paired = rising & np.isin(operations, (Operation.MIN, Operation.MAX))
        inner = join(
            *(
                along(tape, terms.owners[chosen], side[chosen], terms.weights[chosen])
                for chosen, side in ((rising, edges), (paired, last))
            )
        )
        nodes, signs = np.unique([inner.nodes, np.sign(inner.weights).astype(np.intp)], axis=1)
        return Terms(np.arange(len(nodes)), nodes, signs.astype(float))

    def _is_positive(self, edges: Indices) -> Mask:
        """Or zero."""
        tape = self.tape
        ends = np.where(tape.coefficients[edges] > 0, *(end[tape.arguments[edges]] for end in (self.low, self.high)))
        return tape.coefficients[edges] * ends + tape.offsets[edges] >= 0

    def _are_squared_norms(self, edges: Indices) -> bool:
        """Whether each edge is a quadratic that is nowhere negative, and so has a convex square root."""
        terms = along(self.tape, np.arange(len(edges)), edges, np.ones(len(edges)), constants=True)
        terms = open_sums(self.tape, terms, self.effort, constants=True)
        quadratic, linear = self._is_quadratic(terms.nodes), self._is_linear(terms.nodes)
        if not (quadratic | linear).all():
            return False
        return self.quadratics.are_convex(terms.where(quadratic), terms.where(linear))


def _ranges(matrix: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of each row of `matrix @ x` over the box."""
    ends = np.column_stack([lower, upper])
    finite, infinite = np.where(np.isfinite(ends), ends, 0), np.isinf(ends).astype(float)
    rising, falling = np.maximum(matrix, 0), np.minimum(matrix, 0)
    sums = rising @ finite + falling @ finite[:, ::-1]
    unbounded = rising @ infinite - falling @ infinite[:, ::-1] > 0
    low, high = np.where(unbounded, [-np.inf, np.inf], sums).T
    return low, high
