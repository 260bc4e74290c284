"""Assembling a Problem from what the walker reads."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from scipy.sparse import csr_array

from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import DenseBlock, Problem
from pyomo_algencan._translation.components import expand_templates
from pyomo_algencan._translation.expressions.dependencies import Notes
from pyomo_algencan._translation.expressions.recorder import NODE_ATOMS
from pyomo_algencan._translation.expressions.separation import Separator
from pyomo_algencan._translation.expressions.walker import Walker
from pyomo_algencan._translation.ordered_sets import Members, number_members
from pyomo_algencan._translation.packing import SparseRows
from pyomo_algencan._translation.rows import read_objective, read_rows
from pyomo_algencan._translation.taping import make_tape
from pyomo_algencan._translation.variables import read_variables


@dataclass(frozen=True)
class Sources:
    """Where the parts of a translation come from. A *function* is a constraint or, after those, the objective."""

    notes: Notes
    spans: Indices  # for each function, its first note and the one after its last
    witnesses: Indices  # for each variable, a function that holds it, or -1 if none is known
    borrowed: list[Floats]  # the matrices of `matvec`
    numbers: dict[int, int] = field(default_factory=dict)  # of the variables by their `id`, filled on first use


@dataclass(frozen=True)
class Translation:
    """The ordinary functions of a model as a Problem that minimises `sign` times its objective.

    `variables` and `constraints` are the model's own, in the problem's order. A fixed variable has equal bounds, or
    crossed ones if it is fixed outside its own, and no entry outside the dense blocks.
    The sum of an array is a StandIn among the variables.
    The members of ordered sets are variables, even if they are fixed or in no function.
    Each absolute value that is split adds two variables and a row, which follow the model's own.
    """

    problem: Problem
    variables: list[VarData]
    constraints: list[ConstraintData]
    objective: ObjectiveData | None
    sign: float
    fixed: Mask  # among `variables`
    sources: Sources


def translate_functions(
    constraints: list[ConstraintData],
    objective: ObjectiveData | None,
    tolerance: float,
    notes: Notes | None = None,
    sets: list[Members] | None = None,
) -> Translation:
    """Read just these, adding to the `notes` of an earlier translation if they are given."""
    expand_templates(constraints)
    sign = sign_of(objective)
    walker = Walker(notes)
    separator = Separator(walker.recorder, walker.terms)
    row_lower, row_upper, (starts, n_notes, n_met) = read_rows(walker, separator, constraints)
    constant = 0.0 if objective is None else read_objective(walker, separator, objective, sign)
    objective_terms = walker.terms.take(starts[-1])
    split_ends, split_sides = separator.add_split_rows()
    starts = np.append(starts, split_ends)
    row_lower, row_upper = np.append(row_lower, split_sides), np.append(row_upper, split_sides)

    ordered_sets, variables = number_members(sets or [], walker.operands.variables)
    n_own, n_added = len(variables), 2 * len(split_sides)
    lower = np.zeros(n_own + n_added)  # holds the place of the bounds and the start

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

    problem = Problem(
        lower,
        lower,
        lower,
        cost,
        constant,
        rows,
        row_lower,
        row_upper,
        tuple(dense),
        nonlinear,
        ordered_sets=ordered_sets,
    )
    spans = np.column_stack([n_notes, np.append(n_notes[1:], len(walker.notes))])
    witnesses = np.repeat(
        np.append(np.arange(len(spans)), -1), np.diff(n_met, append=[len(walker.operands.variables), n_own])
    )
    sources = Sources(walker.notes, spans, witnesses, walker.operands.borrowed_matrices())
    unbounded = Translation(problem, variables, constraints, objective, sign, np.zeros(n_own, dtype=bool), sources)
    return with_variables_read(unbounded, tolerance)


def sign_of(objective: ObjectiveData | None) -> float:
    return 1.0 if objective is None or objective.is_minimizing() else -1.0


def with_variables_read(translation: Translation, tolerance: float) -> Translation:
    """Return the translation with the bounds, domains and values that its variables have now."""
    *own, fixed, integer = read_variables(translation.variables, tolerance)
    n_added = translation.problem.n_variables - len(fixed)
    lower, upper, start = (np.append(values, np.full(n_added, added)) for values, added in zip(own, (0, np.inf, 0)))
    whole = np.append(integer, np.zeros(n_added, dtype=bool)) if integer.any() else None
    problem = replace(translation.problem, lower=lower, upper=upper, start=start, integer=whole)
    if n_added:
        start_splits(problem, len(fixed), len(translation.constraints))
    return replace(translation, problem=problem, fixed=fixed)


def _count_operands(lower: Floats, dense: list[DenseBlock]) -> int:
    return len(lower) + sum(len(block.matrix) for block in dense)


def _number_operands(atoms: NDArray[np.intc], n_own: int, n_added: int) -> None:
    """Put the added variables after the model's own, and the forms after both."""
    if n_added:
        np.subtract(atoms, NODE_ATOMS - n_own, out=atoms, where=atoms >= NODE_ATOMS)
    np.subtract(n_own + n_added - 1, atoms, out=atoms, where=atoms < 0)


def start_splits(problem: Problem, first_variable: int, first_row: int) -> None:
    """Start the two variables of each absolute value so that their row holds."""
    x = problem.given_point()
    point = np.concatenate([x, *(block.matrix @ x[block.columns] for block in problem.dense)])
    inside = (problem.rows @ point - problem.row_lower)[first_row:]
    problem.start[first_variable::2] = np.maximum(inside, 0)
    problem.start[first_variable + 1 :: 2] = np.maximum(-inside, 0)
