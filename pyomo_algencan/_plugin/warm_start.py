"""The point, the multipliers and the penalty from which a solve starts."""

from __future__ import annotations

import math
import weakref
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.suffix import Suffix

from pyomo_algencan._problem.options import Options
from pyomo_algencan._stored import stored

if TYPE_CHECKING:
    from pyomo_algencan._problem.arrays import Floats, Indices
    from pyomo_algencan._problem.problem import Problem
    from pyomo_algencan._problem.solution import Solution
    from pyomo_algencan._translation import Reading
    from pyomo_algencan._translation.arrays.roster import Roster

# A solve ends with a penalty that suits the last digits. If the model has changed, so stiff a start would only crawl.
_MOST_PENALTY = 1e3


class _LastSolve(NamedTuple):
    constraints: Roster
    multipliers: Floats  # of the constraints, and then of the rows that translation added
    penalty: float
    variables: Roster
    x: Floats  # of the variables, and then of those that translation added
    options: Options | None  # None unless it ended at an optimum


@stored
class WarmStarts:
    """What a solver remembers of its last solve of each model, for as long as that model lives."""

    def __init__(self) -> None:
        self._last: weakref.WeakKeyDictionary[BlockData, _LastSolve] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a solver meets other models, and weak references cannot be pickled."""
        return WarmStarts, ()

    def remember(self, model: BlockData, translation: Reading, solution: Solution, options: Options | None) -> None:
        """`options` are those that led to an optimum, if the solution is one."""
        self._last[model] = _LastSolve(
            translation.constraints, solution.multipliers, solution.penalty, translation.variables, solution.x, options
        )

    def resume(self, model: BlockData, translation: Reading, options: Options) -> tuple[Problem, Options] | None:
        """Return a start at the last optimum, unless the user has chosen another start or another method since."""
        import numpy as np

        last, problem = self._last.get(model), translation.problem
        if last is None or last.options is None or _method(last.options) != _method(options):
            return None
        discrete = _discrete_variables(problem)
        if len(discrete) and not options.global_search:  # the local method's choices follow the start
            return None
        n_own = len(translation.variables)
        x = translation.variables.carried(last.variables, last.x, np.nan)
        start, free = problem.start.copy(), ~(np.isnan(x) | translation.fixed)
        # The start may decide which optimum a nonlinear model reaches.
        if problem.nonlinear is not None and not np.array_equal(start[:n_own][free], x[free]):
            return None
        # A search tries the choices that the user has written into the model.
        if not (np.isclose(start[discrete], x[discrete]) | np.isnan(start[discrete]) | ~free[discrete]).all():
            return None
        start[:n_own][free] = x[free]
        return replace(problem, start=start, multipliers=_multipliers(last, translation)), _with_penalty(options, last)

    def prepare(
        self, model: BlockData, translation: Reading, options: Options, wanted: bool | None
    ) -> tuple[Problem, Options]:
        """Return the start that the user asks for. If `wanted` is None, it is warm when the model exports duals."""
        import numpy as np

        suffix, problem, constraints = model.component("dual"), translation.problem, translation.constraints
        has_duals = isinstance(suffix, Suffix) and suffix.active and len(suffix) > 0
        if not (has_duals and suffix.export_enabled() if wanted is None else wanted):
            return problem, options

        multipliers = np.zeros(problem.n_rows)
        if (last := self._last.get(model)) is not None:
            multipliers, options = _multipliers(last, translation), _with_penalty(options, last)
        if has_duals:
            for row, (constraint, dual) in zip(constraints.numbers_of(suffix), suffix.items()):
                if row >= 0 and dual is not None:
                    multipliers[row] = -translation.sign * _read_dual(constraint, dual)
        return replace(problem, multipliers=multipliers), options


def _discrete_variables(problem: Problem) -> Indices:
    """The integers, and the members of ordered sets."""
    import numpy as np

    integers = np.empty(0, np.intp) if problem.integer is None else np.flatnonzero(problem.integer)
    return np.concatenate([integers, *(each.variables for each in problem.ordered_sets)])


def _multipliers(last: _LastSolve, translation: Reading) -> Floats:
    import numpy as np

    multipliers, constraints = np.zeros(translation.problem.n_rows), translation.constraints
    multipliers[: len(constraints)] = constraints.carried(last.constraints, last.multipliers, 0.0)
    added = last.multipliers[len(last.constraints) :]
    if len(added) == len(multipliers) - len(constraints):
        multipliers[len(constraints) :] = added
    return multipliers


def _with_penalty(options: Options, last: _LastSolve) -> Options:
    return replace(options, initial_penalty=options.initial_penalty or min(last.penalty, _MOST_PENALTY))


def _method(options: Options) -> Options:
    return replace(options, time_limit=math.inf, output_detail=0)


def _read_dual(constraint: ConstraintData, dual: Any) -> float:
    try:
        number = float(dual)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"The dual of '{constraint.name}' is {dual!r}, but a warm start needs a finite number.")
    return number
