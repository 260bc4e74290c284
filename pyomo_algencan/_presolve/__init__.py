"""Reductions of a problem by its structure, each of which can undo itself.

All but the last keep the numbering: a removed variable is left fixed, and a removed row is left without bounds.
"""

from __future__ import annotations

from dataclasses import dataclass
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
from .nested import NestedRows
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

    def postsolve(self, x: Floats, multipliers: Floats, forms: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the operands and the multipliers of the original problem. Given `forms` save a pass over them."""
        x, multipliers = self.compaction.expand(x, multipliers)
        if forms is not None and len(x) + len(forms) == self.original.n_operands:
            point = np.concatenate([x, forms])
        else:
            point = evaluation.operands(self.original, x)
        for reduction in reversed(self.reductions):
            reduction.undo(point, multipliers)
        return point, multipliers


def presolve(original: Problem, options: Options, *, may_relax: bool = True) -> Presolved:
    """Reduce a problem none of whose bounds cross."""
    problem = original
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
    elastic = ElasticRows(problem, may_relax=may_relax)
    reductions.append(elastic)
    problem, limits = elastic.reduced, Limits(elastic.low, elastic.high)
    if nested := NestedRows.find(problem, limits):
        reductions.append(nested)
        problem, limits = nested.reduced, nested.limits
    compaction = Compaction(problem, spared=None if options.remove_fixed_variables else original.fixed)
    limits = limits.take(compaction.rows)
    return Presolved(compaction.reduced, limits, original, tuple(reductions), compaction, elastic.relaxed)
