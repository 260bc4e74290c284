"""Programs so large that a sample of their rows is solved first. Two assets allow a judge that only sorts."""

import io
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import brentq, minimize_scalar

from pyomo_algencan.portfolio import blocks, govo_model

M, TAIL = 60_000, 0.02
LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}


def market():
    return np.exp(np.random.default_rng(0).standard_t(6, (M, 2)) * [0.05, 0.1] + [0.01, 0.04])


def with_calm_sample(theta):
    """The rows of the sample hide the risk of the second asset."""
    theta[::11, 1] = 1.2
    return theta


def govo(theta, share, tail=TAIL):
    k = round(tail * len(theta))
    return np.partition(theta @ [1 - share, share], k)[:k].mean()


def best_govo(theta):
    return minimize_scalar(lambda s: -govo(theta, s), bounds=(0, 1), method="bounded", options={"xatol": 1e-10})


def solve(model, **options):
    """The results, and the sizes of the working sets."""
    results = SolverFactory("algencan_py").solve(model, tee=[log := io.StringIO()], **options)
    return results, [int(size.replace(",", "")) for size in re.findall(r"on ([\d,]+) of the", log.getvalue())]


@pytest.mark.parametrize("order", "CF")
def test_a_sample_leads_to_a_small_working_set(order):
    theta = np.asarray(market(), order=order)
    results, sizes = solve(govo_model(theta, tail=TAIL))
    assert results.incumbent_objective == pytest.approx(-best_govo(theta).fun, abs=1e-8)
    assert sizes[0] < TAIL * M < sizes[-1] < 2.1 * TAIL * M


@pytest.mark.parametrize(
    "mislead",
    [
        with_calm_sample,
        lambda theta: np.asfortranarray(theta[np.argsort(theta[:, 1])]),
        lambda theta: np.asfortranarray(theta[np.argsort(-theta[:, 0])]),
    ],
)
def test_a_misleading_sample_does_not_change_the_optimum(mislead):
    theta = mislead(market())
    results, _ = solve(govo_model(theta, tail=TAIL))
    assert results.incumbent_objective == pytest.approx(-best_govo(theta).fun, abs=1e-8)


def limited(theta, floor):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=model.x[0] + model.x[1] == 1)
    model.limit = pyo.Constraint(expr=1 - blocks.cvar(blocks.Outcomes(theta, model.x), tail=TAIL) >= floor)
    model.share = pyo.Objective(expr=model.x[1], sense=pyo.maximize)
    return model


def test_a_limit_on_the_tail_is_sampled_too():
    theta = market()
    results, sizes = solve(limited(theta, 0.82))
    expected = brentq(lambda share: govo(theta, share) - 0.82, best_govo(theta).x, 1)
    assert results.incumbent_objective == pytest.approx(expected, abs=1e-6)
    assert sizes[0] < TAIL * M


def test_a_limit_that_only_the_sample_can_meet_is_infeasible():
    theta = with_calm_sample(market())
    results, _ = solve(limited(theta, 0.01 - best_govo(theta).fun), **LENIENT)
    assert "Infeasible" in results.termination_condition.name


def test_a_limit_that_only_the_sample_cannot_meet_is_feasible():
    theta = market()
    theta[::11] *= 0.9
    floor = govo(theta, 0.5)
    results, _ = solve(limited(theta, floor))
    assert results.incumbent_objective == pytest.approx(0.5, abs=1e-6)


def test_the_sample_shares_the_limit_on_iterations():
    results, _ = solve(govo_model(market(), tail=TAIL), solver_options={"outer_iterations_limit": 1}, **LENIENT)
    assert (results.termination_condition.name, results.extra_info.outer_iterations) == ("iterationLimit", 1)
