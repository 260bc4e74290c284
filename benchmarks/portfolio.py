"""A minimum-CVaR portfolio, a frontier and each risk measure, beside skfolio in the same run."""

from __future__ import annotations

import argparse
import importlib.util
import math
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import pyomo.environ as pyo
from threadpoolctl import threadpool_limits

import harness
from harness import Figure, least_time, require_same_govo, speed_up
from pyomo_algencan import portfolio
from pyomo_algencan.portfolio import blocks, govo_model, summarize

TAIL = 0.05  # skfolio's default
FRONTIER_POINTS = 10
# skfolio's solver stops at about this error, relative to the risk.
RISK_TOLERANCE = 1e-4
# Drawdown reads the scenarios as a history, so they are shrunk from years to the spread of days.
DAYS_PER_YEAR = 250

# Each risk by its name in skfolio.
RISKS: dict[str, Callable[[blocks.Outcomes], Any]] = {
    "CVAR": partial(blocks.cvar, tail=TAIL),
    "WORST_REALIZATION": lambda outcomes: 1 - blocks.worst_case(outcomes),
    "MEAN_ABSOLUTE_DEVIATION": blocks.mean_absolute_deviation,
    "VARIANCE": blocks.variance,
    "SEMI_VARIANCE": blocks.semivariance,
    "EVAR": partial(blocks.entropic_var, tail=TAIL),
    "CDAR": partial(blocks.conditional_drawdown, tail=TAIL),
}


def race(theta: np.ndarray, limit: float, risk: str, **settings: Any) -> tuple[float, np.ndarray | None]:
    """Seconds and weights of skfolio's fit. If it is stopped at the limit, there are no weights."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_fit, args=(sender, theta - 1, risk, settings))
    child.start()
    sender.close()
    try:
        receiver.recv()  # the clock starts once the child is ready
        return receiver.recv() if receiver.poll(None if math.isinf(limit) else limit) else (limit, None)
    except EOFError:
        sys.exit(f"skfolio failed on {risk}.")
    finally:
        child.kill()
        child.join()


def _fit(sender: Connection, returns: np.ndarray, risk: str, settings: dict[str, Any]) -> None:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    MeanRisk().fit(returns[:50, :3])  # loads its solver
    with threadpool_limits(1):
        estimator = MeanRisk(risk_measure=RiskMeasure[risk], **settings)
        sender.send("ready")
        seconds, _ = least_time(lambda: estimator.fit(returns))
    sender.send((seconds, estimator.weights_))


def judged(theta: np.ndarray, weights: np.ndarray, risk: str) -> float:
    """The risk of some weights by skfolio's own formula, so that both sides are measured alike."""
    from skfolio import Portfolio

    return float(getattr(Portfolio(theta - 1, weights), risk.lower()))


def least_risk(theta: np.ndarray, risk: str, time_limit: float) -> np.ndarray | None:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(theta.shape[1]), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.risk = pyo.Objective(expr=RISKS[risk](blocks.Outcomes(theta, model.x)))
    if not pyo.check_optimal_termination(pyo.SolverFactory("algencan_py").solve(model, time_limit=time_limit)):
        return None
    return np.array([weight.value for weight in model.x.values()])


def best_govo(theta: np.ndarray, min_return: float | None = None) -> float:
    model = govo_model(theta, tail=TAIL, min_return=min_return)
    harness.solve(model)
    return summarize(model).govo


class Benchmark:
    """Each public method is one measure."""

    def __init__(self, theta: np.ndarray, arguments: argparse.Namespace) -> None:
        self.theta, self.arguments = theta, arguments

    def cvar(self) -> Iterator[Figure]:
        ours, govo = least_time(lambda: best_govo(self.theta))
        theirs, weights = race(self.theta, self.arguments.peer_time_limit, "CVAR")
        if weights is not None:
            require_same_govo(govo, 1 - judged(self.theta, weights, "CVAR"), "skfolio")
        yield _figure("Least CVaR", self.theta, ours, theirs, weights)

    def frontier(self) -> Iterator[Figure]:
        trace = partial(portfolio.frontier, self.theta, tail=TAIL, points=FRONTIER_POINTS)
        ours, _ = least_time(trace)
        limit = self.arguments.peer_time_limit
        theirs, weights = race(self.theta, limit, "CVAR", efficient_frontier_size=FRONTIER_POINTS)
        # skfolio spaces its points in its own way. Its last is the best asset alone, which rounding may overshoot.
        for point in [] if weights is None else weights[:-1]:
            govo = best_govo(self.theta, float(np.mean(self.theta @ point)))
            require_same_govo(govo, 1 - judged(self.theta, point, "CVAR"), "skfolio")
        yield _figure(f"A frontier of {FRONTIER_POINTS} points", self.theta, ours, theirs, weights)

    def risks(self) -> Iterator[Figure]:
        for risk in self.arguments.risk or RISKS:
            theta = self.theta[: self.arguments.risk_scenarios]
            if risk == "CDAR":
                theta = 1 + (theta - theta.mean()) / math.sqrt(DAYS_PER_YEAR)
            ours, weights = least_time(partial(least_risk, theta, risk, self.arguments.time_limit))
            theirs, peer = race(theta, self.arguments.peer_time_limit, risk)
            if weights is None:
                sys.exit(f"We found no optimum of {risk}.")
            if peer is not None:
                least, reached = judged(theta, weights, risk), judged(theta, peer, risk)
                print(f"{risk}: ours {least:.7g}, skfolio's {reached:.7g}")
                if not math.isclose(least, reached, rel_tol=RISK_TOLERANCE):
                    sys.exit("The two optima differ.")
            yield _figure(f"Least `{risk}`", theta, ours, theirs, peer)


def _figure(name: str, theta: np.ndarray, ours: float, theirs: float, weights: np.ndarray | None) -> Figure:
    measure = f"{name}, {len(theta):,} × {theta.shape[1]:,}, whole call"
    return speed_up(measure, ours, "skfolio", theirs, finished=weights is not None)


def main() -> None:
    measures = ["cvar", "frontier", "risks"]
    parser = argparse.ArgumentParser(description=__doc__)
    harness.add_instance_arguments(parser)
    parser.set_defaults(assets=100)
    add = parser.add_argument
    add("--measure", action="append", choices=measures, help="only this one; may be repeated")
    add("--risk", action="append", choices=list(RISKS), help="only this one of the risks; may be repeated")
    add("--risk-scenarios", type=int, default=1000, metavar="M", help="the number of scenarios for the risks")
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="for our solve of each risk")
    add("--peer-time-limit", type=float, default=math.inf, metavar="SECONDS", help="per fit; a stop leaves no ratio")
    add("--one-case", action="store_true", help="only the least CVaR, which is the frontier's first point")
    arguments = parser.parse_args()
    if importlib.util.find_spec("skfolio") is None:
        sys.exit("This benchmark needs skfolio: pip install 'pyomo-algencan[bench]'")

    print(harness.describe_machine(["numpy", "scipy", "pyomo", "skfolio", "clarabel"]))
    # The instance's last asset is riskless, and the least risk would be to hold nothing else.
    arguments.assets += 1
    benchmark = Benchmark(np.ascontiguousarray(harness.load_instance(arguments)[:, :-1]), arguments)
    print("Its riskless asset is left out")
    harness.solve(govo_model([[1.0, 1.2], [1.1, 0.9]], p=1))  # imports the engine and its BLAS
    with threadpool_limits(1):  # it reaches only the libraries that are loaded by now
        chosen = ["cvar"] if arguments.one_case else arguments.measure or measures
        harness.print_figures(figure for name in chosen for figure in getattr(benchmark, name)())


if __name__ == "__main__":
    main()
