"""One Problem from the translation of the ordinary functions and the arrays beside it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.objective import ObjectiveData
from scipy.sparse import coo_array, csr_array

from pyomo_algencan._arrays.borrowing import check_still_finite, memory_key
from pyomo_algencan._arrays.constraint import ArrayConstraint
from pyomo_algencan._arrays.row import MatrixProduct
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import OrderedSet, Problem
from pyomo_algencan._translation.arrays.entries import add_total, rows_of, stacked
from pyomo_algencan._translation.arrays.layout import Layout, stand_ins
from pyomo_algencan._translation.arrays.linear import Linear, LinearRows, read_total
from pyomo_algencan._translation.arrays.roster import Roster
from pyomo_algencan._translation.translate import Translation, start_splits
from pyomo_algencan._translation.variables import read_variables

READING_ERRORS = (ArithmeticError, TypeError, ValueError)


class ArrayRows(NamedTuple):
    component: ArrayConstraint
    positions: Indices | None  # of the rows that take part, if not all do
    rows: LinearRows


class Summed(NamedTuple):
    column: int  # of its stand-in, in the ordinary translation
    size: int
    linear: Linear


@dataclass(frozen=True)
class Reading:
    """A model as a Problem that minimises `sign` times its objective.

    `variables` and `constraints` are the model's own, in the problem's order, and those that translation added follow
    them. A fixed variable has equal bounds, or crossed ones if it is fixed outside its own.
    """

    problem: Problem
    variables: Roster
    constraints: Roster
    objective: ObjectiveData | None
    sign: float
    fixed: Mask  # among `variables`
    unchecked: tuple[MatrixProduct, ...] = ()  # their matrices are taken on trust, until a solve goes wrong


def read_totals(base: Translation) -> list[Summed] | None:
    """Return None if any sum of an array must be read term by term. A new translation will then do so."""
    columns = stand_ins(base)
    totals = []
    for column in columns:
        total = base.variables[column].total
        try:
            if not base.problem.pinned[column]:
                totals.append(Summed(column, total.array._size(), read_total(total.array)))
                continue
        except READING_ERRORS:
            pass
        total.stand_in = None
    return totals if len(totals) == len(columns) else None


def lay_out(base: Translation, totals: list[Summed], arrays: list[ArrayRows], last: Layout | None) -> Layout | None:
    """None for a model without arrays."""
    sources: list[tuple[Any, Indices | None]] = [(source, None) for total in totals for source, _ in total.linear.terms]
    sources += [(source, array.positions) for array in arrays for source, _ in array.rows.terms]
    if not (totals or arrays):
        return None
    return last if last is not None and last.serves(base, sources) else Layout(base, sources)


def join(
    base: Translation, totals: list[Summed], arrays: list[ArrayRows], layout: Layout | None, tolerance: float
) -> Reading:
    first, n_own = base.problem, len(base.constraints)
    constraints = Roster(base.constraints, [(array.component, array.positions) for array in arrays])
    if layout is None:
        return Reading(first, Roster(base.variables), constraints, base.objective, base.sign, base.fixed)
    checked = set(map(memory_key, base.sources.borrowed))
    for key, product in {
        memory_key(each.matrix): each for each in layout.products.values() if not each.settled
    }.items():
        if key not in checked:
            check_still_finite(product.matrix)

    ordinary, shifts, cost, constant = _renumbered(first, totals, layout)
    parts = [rows_of(array.rows.terms, len(array.rows.lower), array.positions, layout) for array in arrays]
    parts = [ordinary[:n_own], *parts, ordinary[n_own:]] if first.n_rows > n_own else [ordinary, *parts]
    rows = stacked(parts, layout.n_operands)

    def sides(own: Floats, name: str) -> Floats:
        added = (getattr(each.rows, name)[slice(None) if each.positions is None else each.positions] for each in arrays)
        return np.concatenate([(own - shifts)[:n_own], *added, (own - shifts)[n_own:]])

    lower, upper, start, fixed, integer = _read_variables(layout.variables, layout.n_variables, tolerance)
    problem = Problem(
        lower,
        upper,
        start,
        cost,
        constant,
        rows,
        sides(first.row_lower, "lower"),
        sides(first.row_upper, "upper"),
        tuple(map(replace, layout.dense)),  # new blocks, since what they have cached may be out of date
        first.nonlinear and replace(first.nonlinear, inputs=layout.of_base[first.nonlinear.inputs]),
        integer if integer.any() else None,
        tuple(OrderedSet(layout.of_base[members], level) for members, level in first.ordered_sets),
    )
    if first.n_rows > n_own:
        start_splits(problem, len(layout.variables), len(constraints))
    unchecked = tuple(product for product in layout.products.values() if product.settled)
    own_fixed = fixed[: len(layout.variables)]
    return Reading(problem, layout.variables, constraints, base.objective, base.sign, own_fixed, unchecked)


def _renumbered(first: Problem, totals: list[Summed], layout: Layout) -> tuple[csr_array, Floats, Floats, float]:
    """The ordinary rows and their constants, and the cost and its constant, with each stand-in replaced."""
    numbers, shape = layout.of_base, (first.n_rows, layout.n_operands)
    cost, constant, shifts = np.zeros(layout.n_operands), first.constant, np.zeros(first.n_rows)
    np.add.at(cost, numbers[numbers >= 0], first.cost[numbers >= 0])
    kept = numbers[first.rows.indices] >= 0
    starts = np.append(0, np.cumsum(kept))[first.rows.indptr]
    rows = csr_array((first.rows.data[kept], numbers[first.rows.indices[kept]], starts), shape=shape)
    rows.sum_duplicates()
    for column, size, (terms, offsets) in totals:
        offset = float(np.broadcast_to(offsets, size).sum())
        if weight := float(first.cost[column]):
            add_total(cost, terms, size, weight, layout)
            constant += weight * offset
        if len(entries := np.flatnonzero(first.rows.indices == column)):
            add_total(line := np.zeros(layout.n_operands), terms, size, 1.0, layout)
            holders, weights, held = first.entry_rows[entries], first.rows.data[entries], np.flatnonzero(line)
            places = np.repeat(holders, len(held)), np.tile(held, len(holders))
            rows = rows + coo_array((np.outer(weights, line[held]).ravel(), places), shape=shape).tocsr()
            shifts[holders] += weights * offset
    return rows, shifts, cost, constant


def _read_variables(variables: Roster, n_variables: int, tolerance: float) -> tuple[Floats, Floats, Floats, Mask, Mask]:
    lower, upper, start = np.zeros(n_variables), np.zeros(n_variables), np.zeros(n_variables)
    upper[len(variables) :] = np.inf
    table = lower, upper, start, np.zeros(n_variables, dtype=bool), np.zeros(n_variables, dtype=bool)
    for array, positions, span in variables.arrays:
        chosen = slice(None) if positions is None else positions
        try:
            (least,), (most,), _, _, (integer,) = read_variables([array._shared()], tolerance)
            own_least, own_most = array._unmade_bounds()
            lower[span] = least if own_least is None else np.maximum(least, own_least[chosen])
            upper[span] = most if own_most is None else np.minimum(most, own_most[chosen])
            is_readable = own_least is None or lower[span].max(initial=0) < np.inf
            is_readable &= own_most is None or upper[span].min(initial=0) > -np.inf
        except READING_ERRORS:
            is_readable = False
        if not is_readable:  # the members say which of them is at fault, if any is
            list(array.values())
            continue
        values: Any = np.nan if array._values is None else array._values
        start[span], table[4][span] = values[chosen] if np.ndim(values) else values, integer
        if array._values is not None:
            start[span][np.isinf(start[span])] = np.nan
    made, numbers = variables.made()
    for column, own in zip(table, read_variables(made, tolerance)):
        column[numbers] = own
    return table
