"""Joining the functions that a translation keeps with those that were read again."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from itertools import repeat

import numpy as np
from pyomo.core.base.var import VarData
from scipy.sparse import csr_array

from pyomo_algencan._arrays.borrowing import memory_key
from pyomo_algencan._problem.arrays import Indices, Mask
from pyomo_algencan._problem.problem import DenseBlock, Nonlinear, Problem
from pyomo_algencan._problem.scans import renumbered
from pyomo_algencan._translation.translate import Sources, Translation


def splice(old: Translation, patch: Translation, origins: Indices, *, keep_nonlinear: bool) -> Translation | None:
    """Take each function from `old`, where `origins` gives its number there, or else the next one of `patch`.

    The tape and the split absolute values all come from one of the two. Variables keep their numbers, and the bounds
    stay those of `old`, so they must be read again if any variable is added. Return None if one may have left.
    """
    first, second = old.problem, patch.problem
    n_old, n_patch = len(old.constraints), len(patch.constraints)
    kept, keep_objective = origins[:-1] >= 0, origins[-1] >= 0
    source = old if keep_nonlinear else patch

    # Each new row, by its number among the rows of both problems.
    picked = np.where(kept, origins[:-1], first.n_rows + np.cumsum(~kept) - 1)
    split_rows = np.arange(n_old, first.n_rows) if keep_nonlinear else first.n_rows + np.arange(n_patch, second.n_rows)
    picked = np.append(picked, split_rows)
    # The new number of each function. The objective is last in each, and -1 marks those that are dropped.
    from_old = np.full(n_old + 1, -1)
    from_old[origins[origins >= 0]] = np.flatnonzero(origins >= 0)
    from_patch = np.append(np.flatnonzero(~kept), len(kept))

    # Until they are renumbered, the patch's operands follow the old ones.
    rows = _stack(first.rows, second.rows)[picked]
    cost = np.append(first.cost * keep_objective, second.cost)
    terms, shift = source.problem.nonlinear, 0 if keep_nonlinear else first.n_operands
    used = cost != 0
    used[rows.indices] = True
    if terms:
        used[terms.inputs + shift] = True

    variables, met = _join_variables(old.variables, patch.variables, _numbers_by_id(old))
    witnesses = np.full(len(variables), -1)
    witnesses[met] = from_patch[patch.sources.witnesses]
    earlier = np.where(old.sources.witnesses >= 0, from_old[old.sources.witnesses], -1)
    witnesses[: len(earlier)] = np.where(earlier >= 0, earlier, witnesses[: len(earlier)])
    if not _all_held(first, used, witnesses[: len(earlier)] >= 0):
        return None

    n_variables = len(variables) + source.problem.n_variables - len(source.variables)
    numbers = np.full(len(used), -1)
    numbers[: len(old.variables)] = np.arange(len(old.variables))
    numbers[first.n_operands :][: len(met)] = met
    numbers[shift:][len(source.variables) : source.problem.n_variables] = np.arange(len(variables), n_variables)
    dense = _join_blocks((first, second), used, numbers, n_variables)
    n_operands = n_variables + sum(len(block.matrix) for block in dense)

    if terms:
        functions = from_old if keep_nonlinear else from_patch
        terms = Nonlinear(
            terms.oracle, numbers[terms.inputs + shift], np.where(terms.rows < 0, -1, functions[terms.rows])
        )
    new_cost = np.zeros(n_operands)
    new_cost[numbers[cost != 0]] = cost[cost != 0]
    problem = replace(
        first,
        lower=first.lower if n_variables == first.n_variables else np.zeros(n_variables),
        cost=new_cost,
        constant=first.constant if keep_objective else second.constant,
        rows=csr_array((rows.data, numbers[rows.indices], rows.indptr), shape=(len(picked), n_operands)),
        row_lower=np.append(first.row_lower, second.row_lower)[picked],
        row_upper=np.append(first.row_upper, second.row_upper)[picked],
        dense=dense,
        nonlinear=terms,
    )

    spans = old.sources.spans.take(origins, axis=0)
    spans[origins < 0] = patch.sources.spans[: n_patch + (not keep_objective)]
    borrowed = {memory_key(matrix): matrix for matrix in old.sources.borrowed + patch.sources.borrowed}
    in_use = [borrowed[key] for key in {memory_key(block.matrix) for block in dense} if key in borrowed]
    sources = Sources(old.sources.notes, spans, witnesses, in_use, old.sources.numbers)
    return replace(old, problem=problem, variables=variables, sources=sources)


def with_new_sides(old: Translation, patch: Translation, rows: Indices) -> Translation | None:
    """The quick way for linear rows that were read again and differ in their bounds alone; None if they differ more."""
    first, second, numbers = old.problem, patch.problem, _numbers_by_id(old)
    met = np.fromiter(map(numbers.get, map(id, patch.variables), repeat(-1)), np.intp, len(patch.variables))
    if second.nonlinear or second.n_operands > len(met) or (met < 0).any():
        return None
    places = np.full(first.n_operands, -1)
    places[met] = np.arange(len(met))
    before = renumbered(first.rows, rows, places, len(met))
    before.sort_indices()
    same = all(
        np.array_equal(getattr(before, part), getattr(second.rows, part)) for part in ("indptr", "indices", "data")
    )
    complete = before.nnz == (first.rows.indptr[rows + 1] - first.rows.indptr[rows]).sum()
    witnesses, reread = old.sources.witnesses.copy(), np.zeros(len(old.constraints) + 2, dtype=bool)
    reread[rows] = True
    if not (same and complete) or (places[np.flatnonzero(reread[witnesses])] < 0).any():
        return None
    witnesses[met] = rows[patch.sources.witnesses]
    lower, upper, spans = first.row_lower.copy(), first.row_upper.copy(), old.sources.spans.copy()
    lower[rows], upper[rows], spans[rows] = second.row_lower, second.row_upper, patch.sources.spans[:-1]
    # New blocks, since what they have cached may be out of date.
    problem = replace(first, row_lower=lower, row_upper=upper, dense=tuple(map(replace, first.dense)))
    return replace(old, problem=problem, sources=replace(old.sources, spans=spans, witnesses=witnesses))


def _numbers_by_id(translation: Translation) -> dict[int, int]:
    numbers = translation.sources.numbers
    if not numbers:
        numbers.update(zip(map(id, translation.variables), range(len(translation.variables))))
    return numbers


def _stack(first: csr_array, second: csr_array) -> csr_array:
    """The two matrices along a diagonal."""
    indices = np.append(first.indices, second.indices + first.shape[1])
    starts = np.append(first.indptr, second.indptr[1:] + first.nnz)
    return csr_array((np.append(first.data, second.data), indices, starts), shape=np.add(first.shape, second.shape))


def _join_variables(old: list[VarData], met: list[VarData], numbers: dict[int, int]) -> tuple[list[VarData], Indices]:
    """Return the old variables followed by the new ones, and the places of `met` among them."""
    new = [variable for variable in met if id(variable) not in numbers]
    numbers.update(zip(map(id, new), range(len(old), len(old) + len(new))))
    return old + new if new else old, np.array([numbers[id(variable)] for variable in met], dtype=np.intp)


def _all_held(problem: Problem, used: Mask, witnessed: Mask) -> bool:
    """Whether each of the model's own variables has a witness, or a coefficient in a function that is kept."""
    doubtful = np.zeros(problem.n_variables, dtype=bool)
    doubtful[: len(witnessed)] = ~(witnessed | used[: len(witnessed)])
    for block, forms in problem.dense_forms():
        columns = np.flatnonzero(doubtful[block.columns])
        for row in np.flatnonzero(used[forms]) if len(columns) else ():
            held = block.matrix[row, columns] != 0
            doubtful[block.columns[columns[held]]] = False
            if not len(columns := columns[~held]):
                break
    return not doubtful.any()


def _join_blocks(problems: tuple[Problem, Problem], used: Mask, numbers: Indices, first: int) -> tuple[DenseBlock, ...]:
    """Return the blocks in use, each once, and enter the new numbers of their forms, which begin at `first`."""
    blocks: list[DenseBlock] = []
    first_forms: dict[Hashable, int] = {}
    for problem, shift in zip(problems, (0, problems[0].n_operands)):
        for block, forms in problem.dense_forms():
            if used[shift:][forms].any():
                columns = numbers[block.columns + shift]
                key = memory_key(block.matrix), columns.tobytes()
                if key not in first_forms:
                    first_forms[key] = first
                    blocks.append(DenseBlock(block.matrix, columns))
                    first += len(block.matrix)
                numbers[shift:][forms] = first_forms[key] + np.arange(len(block.matrix))
    return tuple(blocks)
