"""Reading an objective as a ratio of a linear term and a term that is linear or the root of a quadratic form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity.composition import Shape, find_shapes
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Nonlinear, Problem

from .tape_draft import TapeDraft, input_box


class Term(NamedTuple):
    """factor·(slopes @ operands + constant), or if there is a `square`, factor times its root."""

    factor: float
    slopes: Floats
    constant: float
    square: Nonlinear | None
    low: float  # its range over the box, without the factor
    high: float

    @property
    def sign(self) -> int:
        """Over the box, where zero counts as either; 0 if it has none."""
        return int(np.sign(self.factor)) * (int(self.low >= 0) - int(self.high <= 0))

    def times(self, factor: float) -> Term:
        return self._replace(factor=self.factor * factor)


def ratio_terms(problem: Problem) -> tuple[Term, Term, float] | None:
    """The numerator, the denominator, which is nowhere negative, and a constant that is added to their ratio."""
    terms = problem.nonlinear
    if terms is None or not isinstance(tape := terms.oracle, Tape) or problem.curved.any() or problem.cost.any():
        return None
    node, factor, constant = int(tape.outputs[0]), 1.0, problem.constant
    while tape.operations[node] == Operation.SUM and tape.starts[node + 1] == (edge := tape.starts[node]) + 1:
        constant += factor * tape.offsets[edge]
        node, factor = int(tape.arguments[edge]), factor * tape.coefficients[edge]
    if not (quotient := _quotient(tape, node)):
        return None
    low, high = input_box(problem, terms, len(tape.operations))
    linear = find_shapes(tape, low, high) & int(Shape.LINEAR) > 0
    top, bottom = (_term(problem, terms, tape, edge, linear, (low, high)) for edge in quotient[:2])
    if top is None or bottom is None or not bottom.sign:
        return None
    return top.times(factor * quotient[2] * bottom.sign), bottom.times(bottom.sign), float(constant)


def _quotient(tape: Tape, node: int) -> tuple[int, int, float] | None:
    """The edges of the numerator and the denominator, and a factor."""
    first = int(tape.starts[node])
    if tape.operations[node] == Operation.DIVISION:
        return first, first + 1, 1.0
    for top, other in ((first, first + 1), (first + 1, first)) if tape.operations[node] == Operation.PRODUCT else ():
        if tape.operations[tape.arguments[other]] == Operation.RECIPROCAL and not tape.offsets[other]:
            return top, int(tape.starts[tape.arguments[other]]), float(tape.coefficients[other])
    return None


def _term(
    problem: Problem, terms: Nonlinear, tape: Tape, edge: int, linear: np.ndarray, ranges: tuple[Floats, Floats]
) -> Term | None:
    node, factor, offset = tape.arguments[edge], float(tape.coefficients[edge]), float(tape.offsets[edge])
    is_root = tape.operations[node] == Operation.SQRT or (
        tape.operations[node] == Operation.POWER and tape.offsets[tape.starts[node] + 1] == 0.5
    )
    if not factor or not (linear[node] or (is_root and not offset)):
        return None
    inner, draft = tape.starts[node] if is_root else edge, TapeDraft(tape)
    output = draft.add(Operation.SUM, (tape.arguments[inner], tape.coefficients[inner], tape.offsets[inner]))
    part, inputs = draft.finish(output, output[:0], output[:0])
    zeros, slopes = np.zeros(len(inputs)), np.zeros(problem.n_operands)
    value = float(part.values_at(zeros)[0])
    np.add.at(slopes, terms.inputs[inputs[part.jacobian_inputs]], part.slopes_at(zeros))
    if not is_root:
        low, high = sorted(factor * ends[node] + offset for ends in ranges)
        return Term(1.0, slopes, value, None, low, high)
    if not part.quadratic.all() or value or slopes.any():
        return None
    return Term(factor, slopes, 0.0, Nonlinear(part, terms.inputs[inputs], terms.rows), 0.0, np.inf)
