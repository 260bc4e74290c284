"""Bringing a translation up to date by reading only the functions that have changed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData

from pyomo_algencan._problem.arrays import Indices, Mask
from pyomo_algencan._translation.incremental.splicing import splice, with_new_sides
from pyomo_algencan._translation.translate import Translation, sign_of, translate_functions, with_variables_read

# If more functions than this have changed, and more than half of all, it is quicker to read all and pack them anew.
MANY_FUNCTIONS = 100


def revise(
    old: Translation, constraints: list[ConstraintData], objective: ObjectiveData | None, tolerance: float
) -> Translation | None:
    """Return the translation of these functions, or None where only a fresh one is sure to be right."""
    current = with_variables_read(old, tolerance)
    changes = old.sources.notes.count_changes()
    stale = changes[old.sources.spans[:, 1]] > changes[old.sources.spans[:, 0]]
    stale[-1] |= objective is not old.objective or sign_of(objective) != old.sign
    # The nonlinear functions share one tape and one set of absolute values, so they are kept or read together.
    nonlinear = _nonlinear_functions(old)
    if (newly_fixed := current.fixed & ~old.fixed).any():
        stale |= nonlinear | _functions_holding(old, np.flatnonzero(newly_fixed))
    if constraints is old.constraints and not stale.any():
        # New blocks, since what they have cached may be out of date.
        return replace(current, problem=replace(current.problem, dense=tuple(map(replace, current.problem.dense))))

    origins = _places(constraints, old.constraints)
    removed = np.ones(len(stale), dtype=bool)
    removed[origins[origins >= 0]] = False
    stale |= removed
    while True:
        if (stale & nonlinear).any():
            stale |= nonlinear
        origins[stale[origins]] = -1
        unread = np.flatnonzero(origins[:-1] < 0)
        if len(unread) > max(MANY_FUNCTIONS, len(constraints) / 2):
            return None
        chosen = [constraints[row] for row in unread.tolist()]
        patch = translate_functions(chosen, objective if stale[-1] else None, tolerance, old.sources.notes)
        if not ((nonlinear & ~stale).any() and _nonlinear_functions(patch).any()):
            break
        stale |= nonlinear
    same_functions = constraints is old.constraints and not stale[-1] and not (stale & nonlinear).any()
    if same_functions and not newly_fixed.any() and (moved := with_new_sides(current, patch, unread)):
        return moved
    spliced = splice(current, patch, origins, keep_nonlinear=bool((nonlinear & ~stale).any()))
    if spliced is None:
        return None
    spliced = replace(spliced, constraints=constraints, objective=objective, sign=sign_of(objective))
    same_variables = spliced.variables is old.variables and not (nonlinear.any() or _nonlinear_functions(patch).any())
    return spliced if same_variables else with_variables_read(spliced, tolerance)


def _places(constraints: list[ConstraintData], earlier: list[ConstraintData]) -> Indices:
    """For each function, its number in the earlier translation, or -1."""
    if constraints is earlier:
        return np.arange(len(earlier) + 1)
    numbers = {constraint: row for row, constraint in enumerate(earlier)}
    return np.array([*(numbers.get(constraint, -1) for constraint in constraints), len(earlier)], dtype=np.intp)


def _nonlinear_functions(translation: Translation) -> Mask:
    """Those that have a term on the tape, or an absolute value that was split."""
    problem = translation.problem
    found = _functions_holding(translation, np.arange(len(translation.variables), problem.n_variables))
    if problem.nonlinear:
        found[problem.nonlinear.rows] = True
    return found


def _functions_holding(translation: Translation, variables: Indices) -> Mask:
    """Those that have an entry for one of the variables, outside the dense blocks."""
    problem, found = translation.problem, np.zeros(len(translation.constraints) + 1, dtype=bool)
    if len(variables):
        rows = problem.entry_rows[np.isin(problem.rows.indices, variables)]
        found[rows[rows < len(translation.constraints)]] = True
        found[-1] = problem.cost[variables].any()
    return found
