"""GOVO against expected return."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from pyomo_algencan._support.threads import serial_blas
from pyomo_algencan.portfolio._checks import Table, as_table, whole_number
from pyomo_algencan.portfolio._govo import check_cvar_limit, goal_of, govo_model, risk_of
from pyomo_algencan.portfolio._studies.money import in_weights
from pyomo_algencan.portfolio._studies.solving import (
    REPEATED_SECONDS,
    Solution,
    new_solver,
    no_portfolio,
    solve,
    solve_for_return,
    time_allowed,
    without,
)
from pyomo_algencan.portfolio._studies.workers import Progress, check_workers, run_jobs

# A job is a stretch of this many points: one cold solve, and then warm ones. The number must not depend on the
# workers, since a start decides the last bits, and which of several optima is found.
STRETCH = 5
# A search takes far longer than its first solve, so sharing the work gains more than warm starts do.
SEARCH_STRETCH = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class _Study:
    theta: Table
    tail: float
    time_limit: float | None
    rules: dict[str, Any]

    def model(self) -> Any:
        """The model always has a floor, which is switched off where the rules have none."""
        theta = pd.DataFrame(self.theta.values, index=self.theta.rows, columns=self.theta.assets, copy=False)
        floor = self.rules.get("min_return")
        rules: dict[str, Any] = without(self.rules, "max_cvar") | {"min_return": 0 if floor is None else floor}
        model = govo_model(theta, tail=self.tail, **rules)
        if floor is None:
            model.return_floor.deactivate()
        return model


def frontier(
    theta: Any,
    *,
    tail: float = 0.01,
    points: int = 20,
    time_limit: float | None = None,
    budget: float | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    **rules: Any,
) -> pd.DataFrame:
    """The best GOVO at evenly spaced return floors, from the best-GOVO portfolio to the highest reachable return.

    `rules` are the keywords of `govo_model`; a `min_return` among them is where the frontier starts, and a `max_cvar`
    where it ends. There is one row for each point, and `result["weights"]` is a table of points by assets.
    `time_limit` is in seconds for each point; with `risk="var"` or a `fee` it is 2 by default. With a `budget` the fee
    is in money; the points stay weights.

    `executor` is any `concurrent.futures.Executor` or a Dask client, and does not change the result.
    `progress(done, total)` is called as points are finished. Raises `NoPortfolioError` if there is no first point.
    """
    points = whole_number(points, "points", least=2)
    time_limit = time_allowed(time_limit, rules, REPEATED_SECONDS)
    check_workers(executor, progress)
    table = _contiguous(as_table(theta, "theta"))
    rules = in_weights(rules, budget, table.assets)
    study = _Study(theta=table, tail=tail, time_limit=time_limit, rules=rules)
    done = 0

    def finished(stretch: list[Solution]) -> None:
        nonlocal done
        done += len(stretch)
        if progress is not None:
            progress(done, points)

    with serial_blas():
        if rules.get("max_cvar") is not None:
            check_cvar_limit(rules["max_cvar"], rules.get("risk"))
        model = study.model()
        finished([])
        safest = solve(model, time_limit=time_limit, threads=1)
        if safest.summary is None:
            raise no_portfolio(model, rules, safest.status, time_limit)
        if rules.get("max_cvar") is not None and safest.proved and safest.summary.cvar > rules["max_cvar"]:
            raise no_portfolio(model, rules, "infeasible", time_limit)
        boldest = solve_for_return(model, rules, time_limit)
        if boldest.summary is None:
            raise no_portfolio(model, rules, boldest.status, time_limit)
    finished([safest])

    lowest, highest = safest.summary.expected_return, boldest.summary.expected_return
    floors = np.linspace(min(lowest, highest), highest, points).tolist()
    searched = hasattr(model, "held") or model._fees.any() or risk_of(model) == "var"
    length = SEARCH_STRETCH if searched else STRETCH
    stretches = [floors[first : first + length] for first in range(1, points, length)]
    work = partial(_solve_stretch, model=model if executor is None else None)
    solved = run_jobs(work, study, stretches, executor, finished)
    solutions = [safest, *(solution for stretch in solved for solution in stretch)]
    return _tabulate(floors, _undominated(solutions, goal_of(risk_of(model))), table.assets)


def _undominated(solutions: list[Solution], goal: str) -> list[Solution]:
    """A point that was stopped takes the portfolio of a later one if that is better, since it meets the floor too."""
    best, points = None, []
    for point in reversed(solutions):
        if point.summary is not None:
            if point.proved or best is None or getattr(point.summary, goal) >= getattr(best, goal):
                best = point.summary
            else:
                point = point.ending_with(best, goal)
        points.append(point)
    return points[::-1]


def _contiguous(theta: Table) -> Table:
    """A contiguous array reaches a worker in the same memory order, and so is summed in the same order there."""
    return theta if theta.values.flags.forc else Table(np.ascontiguousarray(theta.values), theta.rows, theta.assets)


def _solve_stretch(study: _Study, floors: list[float], *, model: Any) -> list[Solution]:
    """A `model` that is given saves building one. Without its values, a new solver finds it as good as new."""
    if model is None:
        model = study.model()
    else:
        for variable in model.component_data_objects(pyo.Var):
            variable.set_value(None)
    model.return_floor.activate()
    solver, solutions = new_solver(), []
    for floor in floors:
        model.min_return.set_value(floor)
        solutions.append(solve(model, solver, time_limit=study.time_limit, threads=1))
    return solutions


def _tabulate(floors: list[float], solutions: list[Solution], assets: pd.Index) -> pd.DataFrame:
    """Two levels of columns keep an asset that is named "govo" apart from the figure."""
    figures = pd.DataFrame([{"min_return": floor} | point.figures() for floor, point in zip(floors, solutions)])
    unsolved = np.full(len(assets), math.nan)
    weights = np.array([unsolved if point.summary is None else point.summary.weights for point in solutions])
    table = pd.concat([figures, pd.DataFrame(weights)], axis=1).rename_axis("point")
    table.columns = pd.MultiIndex.from_tuples([(name, "") for name in figures] + [("weights", name) for name in assets])
    return table
