"""Assembling a Problem from what the walker reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from scipy.sparse import csr_array

from pyomo_algencan._options import Options
from pyomo_algencan._problem import DenseBlock, Problem
from pyomo_algencan._translation.components import active_components
from pyomo_algencan._translation.packing import SparseRows
from pyomo_algencan._translation.rows import read_objective, read_rows
from pyomo_algencan._translation.walker import Walker


@dataclass(frozen=True)
class Translation:
    """A model as a Problem that minimises `sign` times its objective.

    `variables` and `constraints` are the model's own, in the problem's order. A fixed variable has equal bounds, or
    crossed ones if it is fixed outside its own, and no entry outside the matrices of `matvec`.
    """

    problem: Problem
    variables: list[VarData]
    constraints: list[ConstraintData]
    objective: ObjectiveData | None
    sign: float


def translate(model: BlockData, feasibility_tolerance: float = Options.feasibility_tolerance) -> Translation:
    """Read the active part of `model`, leaving it as it is."""
    constraints, objective = active_components(model)
    sign = 1.0 if objective is None or objective.is_minimizing() else -1.0

    walker = Walker()
    starts, row_lower, row_upper = read_rows(walker, constraints)
    constant = 0.0 if objective is None else read_objective(walker, objective, sign)
    lower, upper, start = walker.operands.read_variables(feasibility_tolerance)
    borrowed = [DenseBlock(matrix, columns) for matrix, columns in walker.operands.blocks]

    # The walker numbered the forms -1, -2, ...; they follow the variables.
    operands, coefficients = walker.terms.as_arrays()
    np.subtract(len(lower) - 1, operands, out=operands, where=operands < 0)
    objective_terms = slice(starts[-1], None)

    n_operands = len(lower) + sum(len(block.matrix) for block in borrowed)
    sparse = SparseRows(starts, operands, coefficients, len(lower), n_operands)
    packed = sparse.pack()

    cost = np.zeros(sparse.n_operands)
    np.add.at(cost, operands[objective_terms], coefficients[objective_terms])
    # The copy frees the walker's arrays, most of which packing may have emptied.
    entries = coefficients[: starts[-1]], operands[: starts[-1]], starts
    rows = csr_array(entries, shape=(len(constraints), sparse.n_operands), copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()

    problem = Problem(lower, upper, start, cost, constant, rows, row_lower, row_upper, (*borrowed, *packed))
    return Translation(problem, walker.operands.variables, constraints, objective, sign)
