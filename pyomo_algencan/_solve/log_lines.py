"""The iteration log."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cython_core.records import Iteration, Step
from pyomo_algencan._presolve import Presolved

Log = Callable[[str], None]

RATIO = "The objective is a ratio. Minimising its risk at a gain of one:"
HEADING = f"{'iter':>4} {'steps':>6} {'objective':>16} {'violation':>10} {'primal':>9} {'dual':>9} {'penalty':>8}"


def presolved_line(presolved: Presolved) -> str:
    problem, elastic = (
        presolved.problem,
        np.count_nonzero(np.isfinite(presolved.limits.low) | np.isfinite(presolved.limits.high)),
    )
    return (
        f"Presolved: {problem.n_variables:,} variables and {problem.n_rows:,} rows, "
        f"of which {elastic:,} are elastic and {np.count_nonzero(problem.curved):,} nonlinear"
    )


def working_set_line(n_rows: int, presolved: Presolved) -> str:
    return f"{'':11}   on {n_rows:,} of the {presolved.problem.n_rows:,} rows"


def iteration_line(line: Iteration, sign: float) -> str:
    penalty = f"{line.penalty_parameter:8.1e}" if line.number else ""
    return (
        f"{line.number:4} {line.steps:6} {sign * line.objective:16.8e} {line.violation:10.2e} {line.primal:9.2e} "
        f"{line.dual:9.2e} {penalty}"
    ).rstrip()


def step_line(step: Step) -> str:
    return (
        f"{step.number:11}   {step.columns:,} columns, {step.kinks:,} kink rows, length {step.length:.1e}, "
        f"gradient {step.excess:.1e} × tolerance"
    )
