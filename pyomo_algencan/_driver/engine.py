"""Running the engine on a presolved problem."""

from __future__ import annotations

import numpy as np

from cython_core.records import Result
from cython_core.watch import Outcome

from .._limits import Limits
from .._options import Options
from .._problem import Floats, Problem, Status
from .assembly import build_engine
from .runs import Reports, Runs
from .sifting import sift
from .start import starting_point
from .units import find_units

STATUS = {outcome: Status.OPTIMAL if outcome is Outcome.CONVERGED else Status[outcome.name] for outcome in Outcome}

# A second try at a locally infeasible problem begins with this penalty, so that the objective cannot lead it astray.
_STERN_LEVEL = 1e5


def run_engine(
    problem: Problem, limits: Limits, options: Options, deadline: float, reports: Reports
) -> tuple[Result, Floats | None]:
    """Return the result, and its dense forms if they have been computed afresh."""
    start = starting_point(problem)
    units = find_units(problem, limits, start, options)
    runs = Runs(problem, options.outer_iterations_limit, deadline, reports)
    if sifted := sift(problem, limits, units, options, start, runs):
        return sifted[0], sifted[1][problem.n_variables :]

    def attempt(level: float) -> Result:
        multipliers = np.zeros(problem.n_rows) if problem.multipliers is None else problem.multipliers
        return runs.solve(build_engine(problem, limits, units, options), start, multipliers, level)

    first = attempt(options.initial_penalty)
    if first.outcome is not Outcome.LOCALLY_INFEASIBLE:
        return first, None
    runs.renew_iterations()
    second = attempt(_STERN_LEVEL)
    if second.outcome in (Outcome.CONVERGED, Outcome.INTERRUPTED):
        return second, None
    return first._replace(iterations=second.iterations, steps=second.steps, factorisations=second.factorisations), None
