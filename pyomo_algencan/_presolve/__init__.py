"""Reductions of a problem by its structure, each of which can undo itself.

The first may add variables and rows after the others, and the last renumbers them. Those between keep the numbering: a
removed variable is left fixed, and a removed row is left without bounds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from .bound_rows import BoundRows
from .compaction import Compaction
from .elastic import ElasticRows
from .lifting import Lifting
from .nested import NestedRows
from .pieces import Pieces
from .substitution import Substitution
from .unrolling import Unrolling

# Each round of substitution can uncover more; models seldom nest their definitions deeper than this.
_SUBSTITUTION_ROUNDS = 6


class Reduction(Protocol):
    def undo(self, point: Floats, multipliers: Floats) -> None:
        """Turn a solution of the reduced problem into one of the problem before, in place."""


@dataclass(frozen=True)
class Presolved:
    """A smaller problem whose multipliers have limits, and the way back."""

    problem: Problem
    limits: Limits
    original: Problem
    reductions: tuple[Reduction, ...]
    compaction: Compaction
    relaxed: bool  # whether some bounds were left out in the hope that the solution respects them
    lifting: Lifting | None

    @property
    def whole(self) -> Problem:
        """The problem that `compaction` numbers: the original, with any variables and rows that were added."""
        return self.lifting.reduced if self.lifting else self.original

    def settled(self, x: Floats) -> Floats:
        """The same point, with each added variable at the value that it stands for."""
        if not self.lifting:
            return x
        values = self.lifting.at(*self.postsolve(x, np.zeros(self.problem.n_rows)))[0]
        values = np.append(np.full(self.original.n_variables, np.nan), values)[self.compaction.variables]
        return np.where(np.isfinite(values), np.clip(values, self.problem.lower, self.problem.upper), x)

    def kept_part(self, values: Floats, added: float) -> Floats:
        """From a number for each original variable to one for each that is left."""
        room = 0, self.whole.n_variables - len(values)
        return np.pad(values, room, constant_values=added)[self.compaction.variables]

    def postsolve(self, x: Floats, multipliers: Floats, forms: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the operands and the multipliers of the original problem. Given `forms` save a pass over them."""
        x, multipliers = self.compaction.expand(x, multipliers)
        if forms is not None and len(x) + len(forms) == self.whole.n_operands:
            point = np.concatenate([x, forms])
        else:
            point = evaluation.operands(self.whole, x)
        for reduction in reversed(self.reductions):
            reduction.undo(point, multipliers)
        return self.lifting.without(point, multipliers) if self.lifting else (point, multipliers)


def presolve(
    original: Problem, options: Options, *, may_relax: bool = True, may_lift: bool = False, may_nest: bool = True
) -> Presolved:
    """Reduce a problem none of whose bounds cross."""
    lifting = Lifting.find(original) if may_lift else None
    problem = replace(lifting.reduced if lifting else original)  # what it caches ends with this call
    spared = None if options.remove_fixed_variables else problem.fixed
    reductions: list[Reduction] = []
    if unrolling := Unrolling.find(problem):
        reductions.append(unrolling)
        problem = unrolling.reduced
    for _ in range(_SUBSTITUTION_ROUNDS):
        if bound_rows := BoundRows.find(problem, options.feasibility_tolerance):
            reductions.append(bound_rows)
            problem = bound_rows.reduced
        if not (substitution := Substitution.find(problem)):
            break
        reductions.append(substitution)
        problem = substitution.reduced
    if pieces := Pieces.find(problem):
        reductions.append(pieces)
        problem = pieces.reduced
    elastic, problem = ElasticRows.find(problem, may_relax=may_relax)
    reductions.append(elastic)
    limits = Limits(elastic.low, elastic.high)
    if may_nest and (nested := NestedRows.find(problem, limits)):
        reductions.append(nested)
        problem, limits = nested.reduced, nested.limits
    compaction = Compaction(problem, spared)
    if compaction.reduced.n_rows < problem.n_rows:
        limits = limits.take(compaction.rows)
    return Presolved(compaction.reduced, limits, original, tuple(reductions), compaction, elastic.relaxed, lifting)
