"""Judges our answer to a model in any units by an outside solver's answer in the natural ones.

The peer's point is checked to be feasible, so its cost is a true upper bound on the optimum, however it was found.
PEER_CACHE may name a file that keeps the peers' costs between runs, and TIME_LIMIT the seconds for each of our solves.
"""

import functools
import hashlib
import inspect
import itertools
import logging
import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401 (registers the peer)

from model_writer import Units, Writer

RELATIVE_GAP = 1e-6
# A search may stop at the gap, and the peer has an error too.
TOLERANCE = 2 * RELATIVE_GAP
FEASIBILITY, PEER_FEASIBILITY = 1e-6, 1e-9
ROUNDING = 16 * np.finfo(float).eps
VERDICTS = ("optimal", "infeasible", "unbounded")
PEER_OPTIONS = {
    "pounce": {"tol": 1e-10, "constr_viol_tol": 1e-10, "bound_relax_factor": 0, "solver_selection": "nlp"},
    "highs": {},  # with tighter tolerances, it calls some programs with huge costs unbounded
}


@dataclass(frozen=True)
class Case:
    """`kind` writes a model, given a writer and a generator made from `seed`."""

    kind: Callable
    seed: int
    units: Units = field(default_factory=Units)
    starts: bool = True
    peer: str = "pounce"

    def written(self):
        """The writer whose `model` we solve."""
        return self._write(Writer(self.units, self.starts))

    def natural(self, support=None):
        return self._write(Writer(plain=True, support=support))

    def _write(self, writer):
        self.kind(writer, np.random.default_rng(self.seed))
        return writer

    def __str__(self):
        return f"seed {self.seed}: {self.kind.__name__}, {self.units}, {'a' if self.starts else 'no'} start"


@dataclass(frozen=True)
class Judgement:
    """`grade` is "right", "unsolved", "wrong", or "unjudged" if the peer failed or we beat it."""

    grade: str
    status: str
    reason: str = ""
    proved: bool = False


def judge(case):
    natural, written = case.natural(), case.written()
    optimum = {"infeasible": math.inf, "unbounded": -math.inf}.get(natural.outcome) or peer_cost(case)
    if natural.outcome == "optimal" and optimum == math.inf:
        return Judgement("unjudged", "not run", "the peer found no feasible optimum")
    try:
        limit = float(os.environ.get("TIME_LIMIT", 60))
        results = pyo.SolverFactory("algencan_py").solve(written.model, time_limit=limit, relative_gap=RELATIVE_GAP)
    except Exception as error:
        return Judgement("unsolved", "error", repr(error))
    status = str(results.solver.termination_condition)
    grade, reason = _grade(natural, written, results, optimum)
    return Judgement(grade, status, reason, bool(results.extra_info.proved))


def _grade(natural, written, results, optimum):
    status, info = str(results.solver.termination_condition), results.extra_info
    size = max(natural.objective_size, abs(optimum) if math.isfinite(optimum) else 0)
    slack = TOLERANCE * size + ROUNDING * abs(written.constant / written.objective_unit)
    bound = results.problem.lower_bound if written.sign > 0 else results.problem.upper_bound
    bound = -math.inf if bound is None else written.cost(bound)
    if status in VERDICTS and status != natural.outcome:
        return "wrong", f"the model is {'solvable' if natural.outcome == 'optimal' else natural.outcome}"
    if status == "optimal" or (info.proved and natural.outcome == "optimal"):
        natural.load(written.point())
        violation, cost = _measure(natural)
        if not violation <= FEASIBILITY:
            return "wrong", f"infeasible by {violation:.1e}"
        if not cost <= optimum + TOLERANCE * size:
            return "wrong", f"worse than the peer by {(cost - optimum) / size:.1e}"
        if info.proved and not (info.gap <= RELATIVE_GAP and cost - bound <= slack):
            return "wrong", f"proved with a gap of {(cost - bound) / size:.1e}, reported as {info.gap:.1e}"
    if bound > optimum + slack:
        return "wrong", f"the bound passes the optimum by {(bound - optimum) / size:.1e}"
    if status not in VERDICTS:
        return "unsolved", str(info.message)[:100]
    if status == "optimal" and cost < optimum - 10 * TOLERANCE * size:
        return "unjudged", f"better than the peer by {(optimum - cost) / size:.1e}, at a violation of {violation:.1e}"
    return "right", ""


def _measure(writer):
    """The violation and the cost at the current values, both infinite where the model is undefined."""
    for variable in writer.model.x.values():
        if variable.value == 0 and variable.lb == 0:
            variable.set_value(math.ulp(0) * 2**60, skip_validation=True)  # x log x has a limit at 0
    try:
        return writer.violation(), writer.cost(float(pyo.value(writer.model.goal)))
    except (ArithmeticError, ValueError, TypeError):
        return math.inf, math.inf


def peer_cost(case):
    """The least cost over every choice of the switches, in natural units."""
    path = os.environ.get("PEER_CACHE")
    key = f"{case.kind.__name__}/{case.seed}/{_fingerprint(inspect.getmodule(case.kind))}"
    if path and key in _cached(path):
        return _cached(path)[key]
    supports = [None]
    if switched := case.natural().switched:
        count, most = switched
        supports = [on for size in range(1, most + 1) for on in itertools.combinations(range(count), size)]
    cost = min(_peer_solve(case.natural(support), case.peer) for support in supports)
    if cost == math.inf and not switched:
        cost = _peer_solve(_boxed(case.natural()), case.peer)
    if path and cost < math.inf:
        with open(path, "a") as file:
            print(key, repr(cost), file=file)
    return cost


def _boxed(writer):
    """A wide box keeps the peer's first steps from overflowing."""
    for variable in writer.model.x.values():
        if variable.bounds == (None, None):
            variable.bounds = -20, 20
    return writer


def _peer_solve(writer, peer):
    results = pyo.SolverFactory(peer).solve(writer.model, options=PEER_OPTIONS[peer], load_solutions=False)
    # POUNCE reports a step that is lost in rounding as an iteration limit.
    if str(results.solver.termination_condition) not in ("optimal", "maxIterations"):
        return math.inf
    writer.model.solutions.load_from(results)
    violation, cost = _measure(writer)
    return cost if violation <= PEER_FEASIBILITY else math.inf


@functools.cache
def _fingerprint(module):
    """A change to the models makes their cached costs stale."""
    sources = inspect.getsource(module) + inspect.getsource(inspect.getmodule(Writer))
    return hashlib.sha256(sources.encode()).hexdigest()[:12]


@functools.cache
def _cached(path):
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return {key: float(cost) for key, cost in map(str.split, lines)}


def run(cases, least_share):
    """Print each failure and a tally for each kind. Return the exit code: whether any is wrong or too few are right."""
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    tallies = defaultdict(Counter)
    for case in cases:
        judgement = judge(case)
        tally = tallies[case.kind.__name__]
        tally[judgement.grade] += 1
        tally["not proved"] += judgement.grade == "right" and judgement.status == "optimal" and not judgement.proved
        if judgement.grade != "right":
            status = judgement.status + ", proved" * judgement.proved
            print(f"{case}: {judgement.grade.upper()} ({status}) {judgement.reason}", flush=True)
    total, grades = sum(tallies.values(), Counter()), ("right", "unsolved", "wrong", "unjudged")
    columns = (*grades, "not proved")
    print(" " * 22 + "".join(f"{column:>12}" for column in columns))
    for name, tally in (*sorted(tallies.items()), ("all", total)):
        print(f"{name:<22}" + "".join(f"{tally[column]:>12,}" for column in columns))
    return int(total["wrong"] > 0 or total["right"] < least_share * sum(total[grade] for grade in grades))
