"""The verdict on a conic form, said of the problem that it stands for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cython_core.support.outcome import Outcome
from pyomo_algencan._cones import ConicForm
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.solution import Solution

from .candidate import Candidate
from .judge import judge


def judge_conic(
    form: ConicForm, candidate: Candidate, outcome: Outcome, ray: Callable[[float | None], Floats] | None = None
) -> Solution:
    """Each norm's variable must equal that norm, so that the objective and the rows have the model's own values."""
    solution = judge(candidate, outcome, is_convex=lambda: True, ray=ray).solution
    smooth, cones = form.smooth, form.problem.cone_rows
    offsets, heads = form.offsets(candidate.point), cones.heads[form.n_norms :]
    violations = candidate.violations[: smooth.n_rows].copy()
    violations[form.replaced] = np.maximum(cones.tail_norms(offsets)[form.n_norms :] ** 2 - offsets[heads] ** 2, 0)
    rows = np.arange(form.problem.n_rows)
    rows[heads] = form.replaced
    named = [int(rows[row]) for row, _ in solution.violated_rows if rows[row] < smooth.n_rows]
    apex = candidate.options.feasibility_tolerance * candidate.units.rows[cones.heads]
    return replace(
        solution,
        x=solution.x[: smooth.n_variables],
        multipliers=form.smooth_multipliers(candidate.point, solution.multipliers, apex),
        reduced_costs=solution.reduced_costs[: smooth.n_variables],
        violation=float(violations.max(initial=0)),
        violated_rows=tuple((row, float(violations[row])) for row in named),
    )


def with_proof_of(smooth: Solution, conic: Solution) -> Solution:
    """Give an optimum of the smooth form the proof, if any, that the same point has in the conic form."""
    return replace(smooth, bound=conic.bound, gap=conic.gap, proved=True) if conic.proved else smooth
