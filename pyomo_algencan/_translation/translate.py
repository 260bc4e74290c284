"""Assembling a Problem from what the walker reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from scipy.sparse import csr_array

from pyomo_algencan._options import Options
from pyomo_algencan._problem import DenseBlock, Floats, Problem
from pyomo_algencan._translation.components import active_components
from pyomo_algencan._translation.packing import SparseRows
from pyomo_algencan._translation.recorder import NODE_ATOMS
from pyomo_algencan._translation.rows import read_objective, read_rows
from pyomo_algencan._translation.separation import Separator
from pyomo_algencan._translation.taping import make_tape
from pyomo_algencan._translation.walker import Walker


@dataclass(frozen=True)
class Translation:
    """A model as a Problem that minimises `sign` times its objective.

    `variables` and `constraints` are the model's own, in the problem's order. A fixed variable has equal bounds, or
    crossed ones if it is fixed outside its own, and no entry outside the matrices of `matvec`.
    Each absolute value that is split adds two variables and a row, which follow the model's own.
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
    separator = Separator(walker.recorder, walker.terms)
    starts, row_lower, row_upper = read_rows(walker, separator, constraints)
    constant = 0.0 if objective is None else read_objective(walker, separator, objective, sign)
    objective_terms = walker.terms.take(starts[-1])
    split_ends, split_sides = separator.add_split_rows()
    starts = np.append(starts, split_ends)
    row_lower, row_upper = np.append(row_lower, split_sides), np.append(row_upper, split_sides)

    n_own, n_added = len(walker.operands.variables), 2 * len(split_sides)
    own = walker.operands.read_variables(feasibility_tolerance)
    lower, upper, start = (np.append(values, np.full(n_added, added)) for values, added in zip(own, (0, np.inf, 0)))

    dense = [DenseBlock(matrix, columns) for matrix, columns in walker.operands.blocks]
    nonlinear, packed = make_tape(
        walker.recorder, separator.outputs, separator.output_rows, len(lower), _count_operands(lower, dense)
    )
    dense += packed

    operands, coefficients = walker.terms.as_arrays()
    _number_operands(operands, n_own, n_added)
    dense += SparseRows(starts, operands, coefficients, len(lower), _count_operands(lower, dense)).pack()
    # The copy frees the walker's arrays, most of which packing may have emptied.
    entries = coefficients[: starts[-1]], operands[: starts[-1]], starts
    rows = csr_array(entries, shape=(len(row_lower), _count_operands(lower, dense)), copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()

    operands, coefficients = objective_terms.as_arrays()
    _number_operands(operands, n_own, n_added)
    cost = np.zeros(rows.shape[1])
    np.add.at(cost, operands, coefficients)

    problem = Problem(lower, upper, start, cost, constant, rows, row_lower, row_upper, tuple(dense), nonlinear)
    if n_added:
        _start_splits(problem, n_own, len(constraints))
    return Translation(problem, walker.operands.variables, constraints, objective, sign)


def _count_operands(lower: Floats, dense: list[DenseBlock]) -> int:
    return len(lower) + sum(len(block.matrix) for block in dense)


def _number_operands(atoms: NDArray[np.intc], n_own: int, n_added: int) -> None:
    """Put the added variables after the model's own, and the forms after both."""
    if n_added:
        np.subtract(atoms, NODE_ATOMS - n_own, out=atoms, where=atoms >= NODE_ATOMS)
    np.subtract(n_own + n_added - 1, atoms, out=atoms, where=atoms < 0)


def _start_splits(problem: Problem, first_variable: int, first_row: int) -> None:
    """Start the two variables of each absolute value so that their row holds."""
    x = np.clip(np.nan_to_num(problem.start), problem.lower, problem.upper)
    point = np.concatenate([x, *(block.matrix @ x[block.columns] for block in problem.dense)])
    inside = (problem.rows @ point - problem.row_lower)[first_row:]
    problem.start[first_variable::2] = np.maximum(inside, 0)
    problem.start[first_variable + 1 :: 2] = np.maximum(-inside, 0)
