"""Robustness and speed on the CUTE models, beside an interior-point solver in the same run."""

from __future__ import annotations

import argparse
import csv
import gc
import math
import multiprocessing
import os
import runpy
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from threadpoolctl import threadpool_limits

import harness
import kkt
import solvers
from harness import Figure, speed_up
from solvers import OURS, PEER

SUFFIX = "_cute.py"
OBJECTIVE_TOLERANCE = 1e-5  # relative above 1
# The peer relaxes every bound by 1e-8, which is more than a millionth of some rows. Our claims face the stricter test.
FEASIBILITY_TOLERANCE = 10 * kkt.TOLERANCE
# Some files spell out sums of thousands of terms, which Python compiles recursively. The solvers get the usual limit.
COMPILER_RECURSION_LIMIT = 20_000


@dataclass(frozen=True)
class Row:
    """One solver on one problem, and a line of the CSV file. The residuals are those of `kkt.Residuals`."""

    name: str
    solver: str
    status: str
    objective: float
    seconds: float
    iterations: int | None
    listed: float | None
    solved: bool
    false_optimal: bool
    violation: float
    feasibility: float
    stationarity: float
    complementarity: float
    message: str

    def __str__(self) -> str:
        verdict = "FALSE OPTIMAL" if self.false_optimal else "" if self.solved else "not solved"
        if self.status == "optimal" and math.isnan(self.stationarity):
            verdict = f"{verdict} (not fully judged)".strip()
        return (
            f"{self.name:<10} {self.solver:<12}{self.status:<20}{self.objective:16.8g}{self.seconds:8.3f} s  {verdict}"
        )


def build(path: Path) -> Any:
    """The concrete model, with any integer variables relaxed, since both solvers are continuous."""
    usual_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(COMPILER_RECURSION_LIMIT)
    try:
        model = runpy.run_path(str(path))["model"]
    finally:
        sys.setrecursionlimit(usual_limit)
    if not model.is_constructed():
        data = path.with_suffix(".dat")
        model = model.create_instance(str(data) if data.exists() else None)
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer():
            variable.bounds, variable.domain = variable.bounds, pyo.Reals
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def judge(model: Any, start: Mapping[Any, float | None]) -> tuple[float, kkt.Residuals]:
    try:
        objective = float(sum(pyo.value(goal) for goal in model.component_data_objects(pyo.Objective, active=True)))
    except (ArithmeticError, ValueError, TypeError):
        objective = math.nan
    return objective, kkt.residuals(model, start)


def run_problem(path: Path, names: list[str], time_limit: float, listed: float | None) -> Iterator[Row]:
    try:
        model = build(path)
    except Exception as error:
        print(f"Leaving out {path.name}, which cannot be built: {type(error).__name__}: {error}", flush=True)
        return
    maximised = any(goal.sense == pyo.maximize for goal in model.component_data_objects(pyo.Objective, active=True))
    start = pyo.ComponentMap((variable, variable.value) for variable in model.component_data_objects(pyo.Var))
    gc.collect()
    gc.freeze()  # a collection in the child would copy every page of the model
    for solver in names:
        run, judgement = solvers.solve_apart(solver, model, time_limit, partial(judge, start=start))
        objective, residuals = judgement or (math.nan, kkt.Residuals(*[math.nan] * 4))
        solved = run.converged and residuals.feasibility <= FEASIBILITY_TOLERANCE and run.seconds <= time_limit
        if listed is not None:
            excess = listed - objective if maximised else objective - listed
            solved = solved and excess <= OBJECTIVE_TOLERANCE * max(1, abs(listed))
        yield Row(
            name=path.name.removesuffix(SUFFIX),
            solver=solver,
            objective=objective,
            listed=listed,
            solved=solved,
            false_optimal=solver == OURS and run.converged and residuals.refuted,
            **asdict(run),
            **asdict(residuals),
        )
    gc.unfreeze()


def _rows_of(task: tuple[Path, list[str], float, float | None]) -> list[Row]:
    return list(run_problem(*task))


def run_problems(tasks: list[tuple[Path, list[str], float, float | None]], workers: int) -> Iterator[Row]:
    """Each task has the arguments of `run_problem`. The rows come in their order."""
    if workers == 1:
        yield from (row for task in tasks for row in run_problem(*task))
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        yield from (row for rows in pool.map(_rows_of, tasks) for row in rows)


def figures(rows: list[Row]) -> Iterator[Figure]:
    """Those measures that the selected problems and solvers allow."""
    for name, listed in ("Small", True), ("Larger", False):
        chosen = [row for row in rows if (row.listed is not None) == listed]
        ours, theirs = ([row for row in chosen if row.solver == solver] for solver in (OURS, PEER))
        if not ours:
            continue
        false = [row.name for row in ours if row.false_optimal]
        result = f'{len(false)} false "optimal"' + "".join(f", {problem}" for problem in false)
        yield Figure(
            f"{name} CUTE problems solved", _count(ours), f"POUNCE: {_count(theirs)}" if theirs else "", result
        )
        if both := [(a.seconds, b.seconds) for a, b in zip(ours, theirs) if a.solved and b.solved]:
            our_time, their_time = map(sum, zip(*both))
            yield speed_up(f"{name} CUTE problems that both solve, `solve`", our_time, "POUNCE", their_time)


def _count(rows: list[Row]) -> str:
    return f"{sum(row.solved for row in rows)} of {len(rows)}"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds NAME{SUFFIX}, and NAME_cute.dat for an abstract model")
    parser.add_argument("names", nargs="*", help="only these problems")
    parser.add_argument("--set", choices=["listed", "others"], help="only those with a listed objective, or the rest")
    parser.add_argument("--solver", choices=["ours", "peer"], help="only this one")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help="per solve (default: 60)")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="problems at once, which blurs the times")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each problem and solver")
    parser.add_argument(
        "--objectives",
        type=Path,
        default=harness.DEFAULT_FOLDER / "reference" / "cute_objectives.csv",
        metavar="FILE",
        help="a table with the columns name and objective (default: ../shared/reference/cute_objectives.csv)",
    )
    if (arguments := parser.parse_intermixed_args()).workers < 1:
        parser.error("--workers must be at least 1")
    return arguments


def select(arguments: argparse.Namespace, listed: dict[str, float]) -> list[str]:
    present = sorted(path.name.removesuffix(SUFFIX) for path in arguments.folder.glob(f"*{SUFFIX}"))
    if not present:
        sys.exit(f"There is no NAME{SUFFIX} in {arguments.folder}.")
    if missing := [name for name in arguments.names if name not in present]:
        sys.exit(f"{arguments.folder} has no model for {', '.join(missing)}.")
    names = [name for name in arguments.names or present if arguments.set != ("others" if name in listed else "listed")]
    return sorted(names, key=lambda name: name not in listed)


def main() -> None:
    arguments = parse_arguments()
    if not arguments.objectives.is_file():
        sys.exit(f"There is no {arguments.objectives}; name the table of objectives with --objectives.")
    with open(arguments.objectives) as file:
        listed = {row["name"]: float(row["objective"]) for row in csv.DictReader(file)}
    names = select(arguments, listed)
    chosen = {"ours": [OURS], "peer": [PEER], None: [OURS, PEER]}[arguments.solver]
    tasks = [(arguments.folder / f"{name}{SUFFIX}", chosen, arguments.time_limit, listed.get(name)) for name in names]

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "pyomo-pounce"]), flush=True)
    solvers.warm_up()
    rows = []
    with open(arguments.csv or os.devnull, "w", newline="", buffering=1) as file, threadpool_limits(1):
        table = csv.DictWriter(file, [field.name for field in fields(Row)])
        table.writeheader()
        for row in run_problems(tasks, arguments.workers):
            print(row, flush=True)
            table.writerow(asdict(row))
            rows.append(row)
    harness.print_figures(figures(rows))


if __name__ == "__main__":
    main()
