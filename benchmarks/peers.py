"""GLPK and HiGHS on the paper's problems, from arrays. Each returns its solver's seconds and its answer."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable

import highspy
import numpy as np
import scipy.sparse as sp

from pyomo_algencan._cross_check.glpk import solve_with_glpk
from pyomo_algencan._cross_check.linear_program import LinearProgram
from pyomo_algencan.portfolio._studies.program import govo_program

# HiGHS's gap and integer tolerance, and how far the GOVO on some scenarios may exceed that on all.
EXACT = 1e-9
# HiGHS starts with the worst 2k scenarios of a guess, and adds the worst 1.5k of each answer; and this many more.
FIRST_TAILS, LATER_TAILS, SPARE_SCENARIOS = 2, 1.5, 20
# For a bound, HiGHS gets this many scenarios on each side of the tail's edge.
EDGE_SCENARIOS = 300


def glpk(program: LinearProgram, time_limit: float | None) -> tuple[float, float | None]:
    """Only the simplex call is timed, unscaled, which is no slower here. The GOVO is None at the time limit."""
    result = solve_with_glpk(program, time_limit=time_limit, scale=False)
    if result.status not in ("optimal", "maxTimeLimit"):
        raise RuntimeError(f"GLPK ended with the status {result.status}.")
    return result.time, None if result.x is None else -program.objective(result.x)


def highs(theta: np.ndarray, p: int, floor: float | None) -> tuple[float, float]:
    """Problem 1 or 2 on all scenarios."""
    program = govo_program(theta, len(theta) - p, floor)
    seconds, x = _run_highs(program, math.inf)
    assert x is not None
    return seconds, -program.objective(x)


def highs_adding_scenarios(
    theta: np.ndarray, p: int, floor: float, xi: float, q: int | None, time_limit: float
) -> tuple[float, float | None]:
    """Problem 3 or 4 on a growing set of scenarios, first chosen by Problem 2. The GOVO is None at the time limit."""
    n, ranking = theta.shape[1], np.argsort(theta[:, theta.mean(axis=0).argmax()])
    spent, govo, ranking = _add_scenarios(theta, p, floor, ranking, time_limit, lambda program: program)
    if govo is None:
        return spent, None
    more, govo, _ = _add_scenarios(
        theta, p, floor, ranking, time_limit - spent, lambda lp: _with_binaries(lp, n, xi, q)
    )
    return spent + more, govo


def highs_on_needed_scenarios(
    theta: np.ndarray, p: int, floor: float | None, cap: float = math.inf
) -> tuple[float, float | None]:
    """Problem 1 or 2, from the worst scenarios of the best asset, or of equal weights if weights are capped."""
    n = theta.shape[1]
    guess = theta.mean(axis=1) if cap < math.inf else theta[:, theta.mean(axis=0).argmax()]

    def capped(program: LinearProgram) -> LinearProgram:
        return dataclasses.replace(program, upper=np.r_[np.full(n, cap), program.upper[n:]])

    return _add_scenarios(theta, p, floor, np.argsort(guess), math.inf, capped)[:2]


def highs_bound(theta: np.ndarray, k: int, floor: float, means: np.ndarray, outcomes: np.ndarray) -> float:
    """A bound above Problem 2's optimum, which is tight if `outcomes` are those of an optimal portfolio.

    The k worst scenarios are no better than any k. So those well inside the tail of `outcomes` are taken as they are,
    and HiGHS chooses only the rest, from those near the edge.
    """
    first, end = max(0, k - EDGE_SCENARIOS), min(len(theta), k + EDGE_SCENARIOS)
    ranking, inside = np.argpartition(outcomes, [first, end - 1]), np.zeros(len(theta))
    inside[ranking[:first]] = 1
    edge = govo_program(np.asarray(theta[ranking[first:end]]), k - first, floor, means=means)
    cost = (k - first) * edge.cost
    cost[: theta.shape[1]] -= inside @ theta
    _, x = _run_highs(dataclasses.replace(edge, cost=cost), math.inf)
    assert x is not None
    return -float(cost @ x) / k


def highs_value_at_risk(theta: np.ndarray, k: int, time_limit: float) -> tuple[float, np.ndarray | None]:
    """The long weights with the best k-th worst outcome t, or None at the time limit. k − 1 binaries excuse rows.

    Of any k scenarios l, one has an outcome of at least t, which exceeds that in i by at most max(θ_l − θ_i). So the
    k-th least of those maxima serves as M_i.
    """
    m, n = theta.shape
    big = np.array([max(0.0, np.sort((theta - row).max(axis=1))[k - 1]) for row in theta])
    blocks = [
        [theta, -np.ones((m, 1)), sp.diags_array(big)],
        [np.ones((1, n)), None, None],
        [None, None, np.ones((1, m))],
    ]
    program = LinearProgram(
        cost=np.r_[np.zeros(n), -1, np.zeros(m)],
        rows=sp.block_array(blocks, format="csr"),
        row_lower=np.r_[np.zeros(m), 1, 0],
        row_upper=np.r_[np.full(m, np.inf), 1, k - 1],
        lower=np.r_[np.zeros(n), -np.inf, np.zeros(m)],
        upper=np.r_[np.ones(n), np.inf, np.ones(m)],
        integers=tuple(range(n + 1, n + 1 + m)),
    )
    # With presolve on, as HiGHS has it by default, it can fix binaries and start again.
    seconds, x = _run_highs(program, time_limit, presolve="choose")
    return seconds, None if x is None else x[:n]


def _add_scenarios(
    theta: np.ndarray,
    p: int,
    floor: float | None,
    ranking: np.ndarray,
    time_limit: float,
    amend: Callable[[LinearProgram], LinearProgram],
) -> tuple[float, float | None, np.ndarray]:
    """Return the seconds, the GOVO, and the scenarios from worst to best at the last answer."""
    n, k, means = theta.shape[1], len(theta) - p, theta.mean(axis=0)
    spent, chosen = 0.0, ranking[: FIRST_TAILS * k + SPARE_SCENARIOS]
    while True:
        program = amend(govo_program(theta[chosen], k, floor, means=means))
        seconds, x = _run_highs(program, max(0.0, time_limit - spent))
        spent += seconds
        if x is None:
            return spent, None, ranking
        outcomes = theta @ x[:n]
        ranking = np.argsort(outcomes)
        govo = float(outcomes[ranking[:k]].mean())
        if -program.objective(x) <= govo + EXACT or np.isin(ranking[:k], chosen).all():
            return spent, govo, ranking
        chosen = np.union1d(chosen, ranking[: int(LATER_TAILS * k) + SPARE_SCENARIOS])


def _with_binaries(program: LinearProgram, n: int, xi: float, q: int | None) -> LinearProgram:
    """Append y, with x − ξ·y ≥ 0, y − x ≥ 0 and Σ y ≤ q; x is the first n columns."""
    weights, identity = sp.eye_array(n, len(program.cost)), sp.eye_array(n)
    blocks = [[program.rows, None], [weights, -xi * identity], [-weights, identity], [None, np.ones((1, n))]]
    return dataclasses.replace(
        program,
        cost=np.r_[program.cost, np.zeros(n)],
        rows=sp.block_array(blocks, format="csr"),
        row_lower=np.r_[program.row_lower, np.zeros(2 * n + 1)],
        row_upper=np.r_[program.row_upper, np.full(2 * n, np.inf), q or n],
        lower=np.r_[program.lower, np.zeros(n)],
        upper=np.r_[program.upper, np.ones(n)],
        integers=tuple(range(len(program.cost), len(program.cost) + n)),
    )


def _run_highs(program: LinearProgram, time_limit: float, presolve: str = "off") -> tuple[float, np.ndarray | None]:
    """Only `run` is timed. On the paper's problems it is faster without presolve. There is no point at the limit."""
    columns = program.rows.tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = columns.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.cost, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.row_lower, program.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.indptr, columns.indices, columns.data
    if integers := set(program.integers):
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if j in integers else kinds.kContinuous for j in range(len(program.cost))]

    solver = highspy.Highs()
    options = {"output_flag": False, "presolve": presolve, "threads": 1, "time_limit": float(time_limit)}
    exactness = dict.fromkeys(["mip_rel_gap", "mip_abs_gap", "mip_feasibility_tolerance"], EXACT)
    for name, value in (options | exactness).items():
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    started = time.perf_counter()  # not `timed`, whose collection of garbage would count towards a whole call
    solver.run()
    seconds = time.perf_counter() - started
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return seconds, None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with the status {status}.")
    return seconds, np.array(solver.getSolution().col_value)
