"""The multipliers and the penalty from which a solve starts."""

from __future__ import annotations

import math
import weakref
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.suffix import Suffix

from pyomo_algencan._options import Options

if TYPE_CHECKING:
    from pyomo_algencan._problem import Floats, Problem, Solution
    from pyomo_algencan._translation import Translation

# A solve ends with a penalty that suits the last digits. If the model has changed, so stiff a start would only crawl.
_MOST_PENALTY = 1e3


class _LastSolve(NamedTuple):
    constraints: list[ConstraintData]
    multipliers: Floats  # of the constraints, and then of the rows that translation added
    penalty: float


class WarmStarts:
    """What a solver remembers of its last solve of each model, for as long as that model lives."""

    def __init__(self) -> None:
        self._last: weakref.WeakKeyDictionary[BlockData, _LastSolve] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a solver meets other models, and weak references cannot be pickled."""
        return WarmStarts, ()

    def remember(self, model: BlockData, translation: Translation, solution: Solution) -> None:
        self._last[model] = _LastSolve(translation.constraints, solution.multipliers, solution.penalty)

    def prepare(
        self, model: BlockData, translation: Translation, options: Options, wanted: bool | None
    ) -> tuple[Problem, Options]:
        """Return what to solve. If `wanted` is None, the start is warm when the model exports duals."""
        import numpy as np

        suffix, problem, constraints = model.component("dual"), translation.problem, translation.constraints
        has_duals = isinstance(suffix, Suffix) and suffix.active and len(suffix) > 0
        if not (has_duals and suffix.export_enabled() if wanted is None else wanted):
            return problem, options

        multipliers = np.zeros(problem.n_rows)
        if (last := self._last.get(model)) is not None:
            known = dict(zip(last.constraints, last.multipliers.tolist()))
            multipliers[: len(constraints)] = [known.get(constraint, 0.0) for constraint in constraints]
            added = last.multipliers[len(last.constraints) :]
            if len(added) == problem.n_rows - len(constraints):
                multipliers[len(constraints) :] = added
            options = replace(options, initial_penalty=options.initial_penalty or min(last.penalty, _MOST_PENALTY))
        if has_duals:
            for row, constraint in enumerate(constraints):
                if (dual := suffix.get(constraint)) is not None:
                    multipliers[row] = -translation.sign * _read_dual(constraint, dual)
        return replace(problem, multipliers=multipliers), options


def _read_dual(constraint: ConstraintData, dual: Any) -> float:
    try:
        number = float(dual)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"The dual of '{constraint.name}' is {dual!r}, but a warm start needs a finite number.")
    return number
