"""A linear or quadratic program as dense arrays over its variables."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem


def dense_rows(problem: Problem, chosen: Indices) -> Floats:
    rows = problem.rows[chosen]
    matrix = rows[:, : problem.n_variables].toarray()
    for block, forms in problem.dense_forms():
        part = rows[:, forms]
        used = np.unique(part.indices)
        matrix[:, block.columns] += part[:, used] @ block.matrix[used]
    return matrix


def dense_hessian(problem: Problem) -> tuple[Indices, Floats]:
    """The variables that the quadratic objective depends on, and its second derivatives in them."""
    terms = problem.nonlinear
    assert terms is not None
    variables = curved_variables(problem)
    expansion, plain = np.zeros((len(terms.inputs), len(variables))), terms.inputs < problem.n_variables
    expansion[plain, np.searchsorted(variables, terms.inputs[plain])] = 1
    for block, forms in problem.dense_forms():
        if len(places := np.flatnonzero((forms.start <= terms.inputs) & (terms.inputs < forms.stop))):
            columns = np.searchsorted(variables, block.columns)
            expansion[np.ix_(places, columns)] = block.matrix[terms.inputs[places] - forms.start]
    hessian = terms.oracle.hessian_at(np.zeros(len(terms.inputs)), (terms.rows < 0).astype(float))
    return variables, expansion.T @ (hessian @ expansion)


def curved_variables(problem: Problem) -> Indices:
    """The variables in the nonlinear terms, be it through a form."""
    used = np.zeros(problem.n_operands, dtype=bool)
    if problem.nonlinear:
        used[problem.nonlinear.inputs] = True
    for block, forms in problem.dense_forms():
        used[block.columns] |= used[forms].any()
    return np.flatnonzero(used[: problem.n_variables])
