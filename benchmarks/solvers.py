"""Our solver and the interior-point peer behind one call, as a user of `pyomo.environ` meets them."""

from __future__ import annotations

import logging
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401 (registers the peer)
from pyomo.common.tempfiles import TempfileManager

import pyomo_algencan  # noqa: F401 (registers the solver)
from harness import timed
from isolation import Failure, forked

OURS, PEER = "algencan_py", "pounce"
# A solver's own limit leaves out reading the model, so it is killed only this many seconds later.
GRACE = 5.0
JUDGING_SECONDS = 600.0

Judgement = TypeVar("Judgement")


@dataclass(frozen=True)
class Run:
    """`status` is Pyomo's termination condition, or "killed", or "error"."""

    status: str
    seconds: float
    iterations: int | None = None
    message: str = ""

    @property
    def converged(self) -> bool:
        return self.status == "optimal"


def solve(solver: str, model: Any, time_limit: float) -> Run:
    """Time `solve`, with default options."""
    instance = pyo.SolverFactory(solver)
    limit = {"time_limit" if solver == OURS else "max_wall_time": time_limit}
    seconds, results = timed(lambda: instance.solve(model, options=limit))
    if solver == OURS:
        iterations = results.extra_info.inner_iterations
    else:
        found = re.search(r"Number of Iterations\.*: *(\d+)", instance._log)
        iterations = int(found[1]) if found else None
    message = str(results.solver.message).replace("\\x3a", ":")
    return Run(str(results.solver.termination_condition), seconds, iterations, message)


def solve_apart(
    solver: str,
    model: Any,
    time_limit: float,
    judge: Callable[[Any], Judgement],
) -> tuple[Run, Judgement | None]:
    """Solve and judge a copy of the model in a child process. The model here keeps its start for the next solver.

    There is no judgement if the solver or the judge fails or overruns.
    """

    def work() -> Iterator[Any]:
        TempfileManager.tempdir = folder  # a killed solver leaves its files behind
        yield solve(solver, model, time_limit)
        yield judge(model)

    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, forked(work) as receive:
        try:
            run = receive(time_limit + GRACE)
        except TimeoutError:
            return Run("killed", time_limit), None
        except Failure as failure:
            return Run("error", time.perf_counter() - started, message=str(failure)), None
        try:
            return run, receive(JUDGING_SECONDS)
        except (TimeoutError, Failure) as failure:
            return replace(run, message=f"{run.message} Not judged: {str(failure) or 'out of time'}".strip()), None


def warm_up() -> None:
    """Each solver imports modules in its first solve. Pyomo's warnings would only repeat the statuses."""
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    for solver in (OURS, PEER):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(2), bounds=(0, 1))
        model.row = pyo.Constraint(expr=model.x[0] + 2 * model.x[1] >= 1)
        model.cost = pyo.Objective(expr=model.x[0] + model.x[1])
        solve(solver, model, GRACE)
