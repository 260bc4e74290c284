"""The rows that define the nodes which are lifted off a tape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from pyomo_algencan._problem.arrays import Floats, Indices

from .tape_draft import TapeDraft


class Definition(NamedTuple):
    """coefficients @ inputs + output + constant, which is zero where the variable equals `node`, with a slope of −1."""

    node: int
    inputs: Indices
    coefficients: Floats
    constant: float
    output: int | None


def plain_definition(tape: Tape, draft: TapeDraft, node: int, variable: int) -> Definition:
    """node − variable, with the linear terms of a sum taken off the tape."""
    if node < tape.n_inputs:
        return Definition(node, np.array([node, variable]), np.array([1.0, -1.0]), 0.0, None)
    if tape.operations[node] != Operation.SUM:
        return Definition(node, np.array([variable]), np.array([-1.0]), 0.0, node)
    edges = slice(*tape.starts[node : node + 2])
    arguments, coefficients = tape.arguments[edges].astype(np.intp), tape.coefficients[edges]
    linear, curved = arguments < tape.n_inputs, tape.starts[arguments] < tape.starts[arguments + 1]
    output = draft.add_sum(arguments[curved], coefficients[curved]) if curved.any() else None
    terms = np.append(arguments[linear], variable), np.append(coefficients[linear], -1)
    return Definition(node, *terms, float(tape.offsets[edges].sum()), output)


def exponential_definition(
    tape: Tape, draft: TapeDraft, node: int, variable: int, low: Floats, uses: Indices
) -> Definition | None:
    """Lift the logarithm of a sum of exponentials in place of the sum, whose size has no limit.

    w = log Σ exp(aᵢ) is Σ exp(aᵢ − w) = 1. Its perspective v = t·w is t·Σ exp(aᵢ − v/t) = t, which keeps it convex.
    """
    edges = slice(*tape.starts[node : node + 2])
    terms, (logarithm, edge) = tape.arguments[edges], _only_use(tape, node, uses, Operation.LOG)
    if edge < 0 or tape.operations[node] != Operation.SUM or tape.offsets[edges].any() or tape.offsets[edge]:
        return None
    weights = tape.coefficients[edge] * tape.coefficients[edges]
    if (tape.operations[terms] != Operation.EXP).any() or (weights <= 0).any():
        return None

    def shifted_sum(shift: int, factor: float, offset: float) -> int:
        inner = tape.starts[terms]
        offsets = tape.offsets[inner] + np.log(weights) - offset
        exponents = tape.arguments[inner].astype(np.intp), tape.coefficients[inner], offsets
        shifted = draft.add(Operation.SUM, exponents, (shift, -factor, 0.0))
        return draft.add_sum(draft.add(Operation.EXP, (shifted, 1.0, 0.0)), np.ones(len(terms)))

    product, edge = _only_use(tape, logarithm, uses, Operation.PRODUCT)
    if edge >= 0:
        other = 2 * tape.starts[product] + 1 - edge
        t, factor = (tape.arguments[other], tape.coefficients[other], tape.offsets[other]), tape.coefficients[edge]
        if t[0] < tape.n_inputs and factor * t[1] > 0 and low[t[0]] + t[2] / t[1] >= 0:
            ratio = int(draft.add(Operation.DIVISION, (variable, 1.0, 0.0), t)[0])
            total = shifted_sum(ratio, 1 / factor, -tape.offsets[edge] / factor)
            output = int(draft.add(Operation.PRODUCT, t, (total, factor, -factor))[0])
            return Definition(product, np.empty(0, np.intp), np.empty(0), 0.0, output)
    return Definition(logarithm, np.empty(0, np.intp), np.empty(0), -1.0, shifted_sum(variable, 1.0, 0.0))


def _only_use(tape: Tape, node: int, uses: Indices, operation: Operation) -> tuple[int, int]:
    """The node that alone uses this one, and its edge to it, if it is such an operation; otherwise -1 for both."""
    if uses[node] != 1 or not len(edges := np.flatnonzero(tape.arguments == node)):
        return -1, -1
    user = int(np.searchsorted(tape.starts, edges[0], side="right")) - 1
    return (user, int(edges[0])) if tape.operations[user] == operation else (-1, -1)
