"""Problems 3 and 4 by the local method of Birgin and Martínez (2015), on a model from `govo_model`."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from pyomo_algencan.portfolio._checks import share, whole_number
from pyomo_algencan.portfolio._summary import Summary, summarize

Start = Literal["best asset", "problem 2"]
STARTS: tuple[Start, ...] = ("best asset", "problem 2")

# The solver's default feasibility tolerance.
TOLERANCE = 1e-8
# Once κ·ξ² > q, any q + 1 positions of at least ξ break the row, so this is reached only for ξ below about 1e-5.
MOST_DOUBLINGS = 40


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One solve. `status` is Pyomo's termination condition; unless it is "optimal", there are no figures."""

    problem: int
    kappa: float | None
    status: str
    message: str
    summary: Summary | None
    positions: int | None
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Record:
    """The stages in order. `solved` says that the last one is a local optimum that meets every rule."""

    stages: tuple[Stage, ...]
    solved: bool

    @property
    def seconds(self) -> float:
        return sum(stage.seconds for stage in self.stages)


def solve_problem3(model: Any, *, min_position: float, start: Start = "problem 2") -> Record:
    """Add the rows ξ·x_j − x_j² ≤ 0 to the model, and solve it from one of the paper's two starts."""
    if start not in STARTS:
        raise ValueError(f"start must be one of {STARTS}, but it is {start!r}.")
    run = _Run(model, min_position)
    if start == "best asset":
        start_in_best_asset(model)
    elif not run.stage(problem=2):
        return run.record(solved=False)
    add_position_rows(model, run.min_position)
    return run.record(solved=run.stage(problem=3))


def solve_problem4(model: Any, *, min_position: float, max_positions: int) -> Record:
    """Add the rows of Problem 3 and the smoothed count, and double κ, starting from the solution of Problem 2."""
    max_positions = whole_number(max_positions, "max_positions", least=1)
    run = _Run(model, min_position)
    if not run.stage(problem=2):
        return run.record(solved=False)
    add_position_rows(model, run.min_position)
    add_count_row(model, max_positions)
    for doublings in range(MOST_DOUBLINGS + 1):
        model.kappa = kappa = 2.0**doublings
        if not run.stage(problem=4, kappa=kappa):
            break
        if count_positions(model, run.min_position) <= max_positions:
            return run.record(solved=True)
    return run.record(solved=False)


def add_position_rows(model: Any, min_position: float) -> None:
    model.position = pyo.Constraint(
        model.assets, rule={asset: min_position * x - x**2 <= 0 for asset, x in model.x.items()}
    )


def add_count_row(model: Any, max_positions: int) -> None:
    model.kappa = kappa = pyo.Param(initialize=1.0, mutable=True, domain=pyo.PositiveReals)
    smoothed_count = pyo.quicksum(kappa * x**2 / (1 + kappa * x**2) for x in model.x.values())
    model.count = pyo.Constraint(expr=smoothed_count <= max_positions)


def start_in_best_asset(model: Any) -> None:
    """Hold only the asset with the best mean, with the threshold at its k-th worst outcome."""
    theta, k = model._theta.values, model._tail_size
    best = int(theta.mean(axis=0).argmax())
    outcomes = theta[:, best]
    model.threshold.value = threshold = float(np.partition(outcomes, k - 1)[k - 1])
    for column, weight in enumerate(model.x.values()):
        weight.value = float(column == best)
    model.shortfall.set_values(dict(enumerate(np.maximum(0, threshold - outcomes).tolist())), skip_validation=True)


def count_positions(model: Any, min_position: float) -> int:
    """A row that holds to the tolerance lets a zero weight reach 2·tolerance/ξ, which is no position."""
    zero = max(TOLERANCE, min(min_position / 2, 2 * TOLERANCE / min_position)) if min_position else TOLERANCE
    return sum(weight.value > zero for weight in model.x.values())


def solve_locally(solver: Any, model: Any, *, warm: bool) -> Any:
    """Every solve of the method: a local one, from the model's values, and if `warm` from its multipliers too."""
    return solver.solve(model, warmstart=warm, global_search=False)


class _Run:
    """The stages so far. They share a solver, which remembers the multipliers and the penalty of the last one."""

    def __init__(self, model: Any, min_position: float) -> None:
        if not hasattr(model, "_theta"):
            raise TypeError("The paper's method needs a model that was built by govo_model.")
        if taken := [name for name in ("position", "kappa", "count") if model.component(name) is not None]:
            raise ValueError(f"The paper's method adds a component named '{taken[0]}', which the model already has.")
        self.min_position = share(min_position, "min_position")
        self.model, self.solver = model, pyo.SolverFactory("algencan_py")
        self.stages: list[Stage] = []

    def stage(self, *, problem: int, kappa: float | None = None) -> bool:
        """Solve the model as it stands, and say whether that succeeded."""
        started = time.perf_counter()
        results = solve_locally(self.solver, self.model, warm=bool(self.stages))
        seconds = time.perf_counter() - started
        if results.solver.termination_condition == pyo.TerminationCondition.userInterrupt:
            raise KeyboardInterrupt
        optimal = pyo.check_optimal_termination(results)
        stage = Stage(
            problem=problem,
            kappa=kappa,
            status=str(results.solver.termination_condition),
            message=str(results.solver.message),
            summary=summarize(self.model) if optimal else None,
            positions=count_positions(self.model, self.min_position) if optimal else None,
            seconds=seconds,
        )
        self.stages.append(stage)
        return optimal

    def record(self, *, solved: bool) -> Record:
        return Record(stages=tuple(self.stages), solved=solved)
