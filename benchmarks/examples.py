"""The examples of `pyomo.dae` and `pyomo.contrib.doe` that Pyomo ships, beside an interior-point solver."""

from __future__ import annotations

import argparse
import contextlib
import gc
import io
import math
import os
import runpy
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import pyomo.environ as pyo
from pyomo.core.expr import is_fixed
from pyomo.opt import SolverResults, TerminationCondition
from threadpoolctl import threadpool_limits

import harness
import solvers
from harness import Figure, speed_up
from solvers import OURS, PEER, Run

TOLERANCE = 1e-5  # of objectives and violations, relative above 1
# Two solutions of the same equations differ by their residuals times the condition number.
POINT_TOLERANCE = 1e-3
SLOWER = 2
DAE, DOE = Path("examples/dae"), Path("pyomo/contrib/doe/examples")
# A script, and its arguments. The others call no solver, have binaries, or fail while they build their model.
DAE_EXAMPLES = {
    "car": ["car_example.py"],
    "distill": ["run_distill.py"],
    "gas_network": ["run_stochpdegas_automatic.py"],
    "kinetics_simulation": ["ReactionKinetics.py", "1"],
    "kinetics_optimization": ["ReactionKinetics.py", "2"],
    "kinetics_regression": ["ReactionKinetics.py", "3"],
    "laplace": ["laplace_BVP.py"],
    "optimal_control": ["run_Optimal_Control.py"],
    "parameter_estimation": ["run_Parameter_Estimation.py"],
    "path_constraint": ["run_Path_Constraint.py"],
    "pde": ["PDE_example.py"],
}
# A script, its function, and the arguments. A factorial design would only repeat one simulation hundreds of times.
DOE_EXAMPLES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "doe_reactor": (
        "reactor_example.py",
        "run_reactor_doe",
        {"compute_FIM_full_factorial": False, "plot_factorial_results": False},
    ),
    "doe_rooney_determinant": ("rooney_biegler_doe_example.py", "run_rooney_biegler_doe", {}),
    "doe_rooney_trace": (
        "rooney_biegler_doe_example.py",
        "run_rooney_biegler_doe",
        {"optimization_objective": "trace"},
    ),
}


@dataclass(frozen=True)
class Answer:
    """`cost` is the objective, signed so that less is better, and None where nothing is optimised."""

    cost: float | None
    violation: float
    values: list[float | None]


@dataclass(frozen=True)
class Attempt:
    run: Run
    answer: Answer | None

    @property
    def solved(self) -> bool:
        return self.run.converged and self.answer is not None and self.answer.violation <= TOLERANCE

    def __str__(self) -> str:
        text = f"{self.run.status} in {self.run.seconds:.3f} s"
        if self.answer is None:
            return f"{text} {self.run.message}".rstrip()
        return f"{text}, cost {self.answer.cost}, violation {self.answer.violation:.1e}"


@dataclass(frozen=True)
class Comparison:
    """Both solvers on one model, from the same start."""

    ours: Attempt
    theirs: Attempt

    @property
    def verdict(self) -> str:
        ours, theirs = self.ours.answer, self.theirs.answer
        if ours is None or not self.ours.solved:
            return "not solved"
        if theirs is None or not self.theirs.solved:
            return "ours alone"
        if ours.cost is None or theirs.cost is None:
            pairs = [(a, b) for a, b in zip(ours.values, theirs.values) if a is not None and b is not None]
            same = all(abs(a - b) <= POINT_TOLERANCE * max(1, abs(b)) for a, b in pairs)
            return "same" if same else "another solution"
        excess = (ours.cost - theirs.cost) / max(1, abs(theirs.cost))
        return "same" if abs(excess) <= TOLERANCE else "better" if excess < 0 else "worse"


@dataclass(frozen=True)
class Example:
    name: str
    solves: list[Comparison]

    @property
    def we_solve(self) -> bool:
        return all(solve.verdict not in ("not solved", "worse") for solve in self.solves)

    @property
    def they_solve(self) -> bool:
        return all(solve.theirs.solved for solve in self.solves)

    @property
    def seconds(self) -> tuple[float, float]:
        return sum(s.ours.run.seconds for s in self.solves), sum(s.theirs.run.seconds for s in self.solves)

    def __str__(self) -> str:
        ours, theirs = self.seconds
        lines = [f"{self.name:<24} solves: {len(self.solves):<4} ours {ours:8.3f} s   POUNCE {theirs:8.3f} s"]
        for number, solve in enumerate(self.solves, 1):
            if solve.verdict != "same":
                lines.append(f"  solve {number}, {solve.verdict}: ours {solve.ours}; POUNCE {solve.theirs}")
        return "\n".join(lines)


class BothSolvers:
    """Stands in for Ipopt. The example goes on from POUNCE's answer, or from ours where only we have one."""

    def __init__(self, time_limit: float) -> None:
        self.options: dict[str, Any] = {}
        self.config = SimpleNamespace(options={})
        self.solves: list[Comparison] = []
        self._time_limit = time_limit

    def solve(self, model: Any, **_: Any) -> SolverResults:
        gc.freeze()  # a collection in the child would copy every page of the model
        ours, theirs = (Attempt(*solvers.solve_apart(name, model, self._time_limit, judge)) for name in (OURS, PEER))
        gc.unfreeze()
        self.solves.append(Comparison(ours, theirs))
        kept = ours if ours.solved and not theirs.solved else theirs
        if kept.answer is not None:
            for variable, value in zip(_variables(model), kept.answer.values):
                variable.set_value(value, skip_validation=True)
        results = SolverResults()
        results.solver.message = kept.run.message
        results.solver.termination_condition = TerminationCondition["optimal" if kept.solved else "error"]
        return results


def _variables(model: Any) -> Iterator[Any]:
    """An example may solve one block, whose constraints use variables outside it."""
    return model.model().component_data_objects(pyo.Var)


def judge(model: Any) -> Answer:
    values = [variable.value for variable in _variables(model)]
    goals = [goal for goal in model.component_data_objects(pyo.Objective, active=True) if not is_fixed(goal.expr)]
    try:
        cost = float(goals[0].sense * pyo.value(goals[0])) if goals else None
        rows = model.component_data_objects(pyo.Constraint, active=True)
        sides = [(row.lb, pyo.value(row.body), row.ub) for row in rows]
    except (ArithmeticError, ValueError, TypeError):
        return Answer(math.nan, math.inf, values)
    sides += [(x.lb, x.value, x.ub) for x in _variables(model) if x.value is not None and not x.fixed]
    return Answer(cost, max((_violation(*side) for side in sides), default=0.0), values)


def _violation(lower: float | None, value: float, upper: float | None) -> float:
    if not math.isfinite(value):
        return math.inf
    return max(0, 0 if lower is None else lower - value, 0 if upper is None else value - upper) / max(1, abs(value))


def run_script(folder: Path, arguments: list[str]) -> None:
    """The scripts import their neighbours, and read their data from the working folder."""
    before = Path.cwd()
    os.chdir(folder)
    try:
        with mock.patch.multiple(sys, argv=arguments, path=[str(folder), *sys.path]):
            # runpy would replace the module `__main__`, in which pickle looks for the class of an answer.
            exec(compile(Path(arguments[0]).read_bytes(), arguments[0], "exec"), {"__name__": "__main__"})
    finally:
        os.chdir(before)


def run_function(script: Path, function: str, arguments: dict[str, Any]) -> None:
    runpy.run_path(str(script))[function](**arguments)


def program_of(name: str, source: Path) -> Callable[[], None]:
    path = source / DAE / DAE_EXAMPLES[name][0] if name in DAE_EXAMPLES else source / DOE / DOE_EXAMPLES[name][0]
    if not path.is_file():
        sys.exit(f"There is no {path}; name the folder of Pyomo's source.")
    if name in DAE_EXAMPLES:
        return partial(run_script, path.parent, DAE_EXAMPLES[name])
    return partial(run_function, path, *DOE_EXAMPLES[name][1:])


def run_example(name: str, program: Callable[[], None], time_limit: float) -> Example:
    both, factory = BothSolvers(time_limit), pyo.SolverFactory
    try:
        with (
            mock.patch.object(pyo, "SolverFactory", lambda solver: factory(solver) if solver in (OURS, PEER) else both),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            program()
    except Exception as error:
        print(f"{name} stopped after {len(both.solves)} solves: {type(error).__name__}: {error}", flush=True)
    return Example(name, both.solves)


def figures(examples: list[Example]) -> Iterator[Figure]:
    both = [example.seconds for example in examples if example.we_solve and example.they_solve]
    ours, theirs = sum(e.we_solve for e in examples), sum(e.they_solve for e in examples)
    result = f"{sum(a <= SLOWER * b for a, b in both)} of its {theirs} within {SLOWER} times its time"
    yield Figure(
        "Pyomo's examples solved", f"{ours} of {len(examples)}", f"POUNCE: {theirs} of {len(examples)}", result
    )
    if both:
        our_time, their_time = map(sum, zip(*both))
        yield speed_up("Pyomo's examples that both solve, `solve`", our_time, "POUNCE", their_time)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"Pyomo's source, which holds {DAE} and {DOE}")
    parser.add_argument("--only", action="append", choices=[*DAE_EXAMPLES, *DOE_EXAMPLES], help="may be repeated")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS", help="per solve (default: 60)")
    arguments = parser.parse_args()

    names = arguments.only or [*DAE_EXAMPLES, *DOE_EXAMPLES]
    programs = {name: program_of(name, arguments.folder.resolve()) for name in names}

    os.environ["MPLBACKEND"] = "agg"  # so that no plot waits in a window
    print(harness.describe_machine(["numpy", "scipy", "pyomo", "pyomo-pounce"]), flush=True)
    solvers.warm_up()
    examples = []
    with threadpool_limits(1):
        for name, program in programs.items():
            if (example := run_example(name, program, arguments.time_limit)).solves:
                print(example, flush=True)
                examples.append(example)
    harness.print_figures(figures(examples))


if __name__ == "__main__":
    main()
