"""The perspective of a diagonal changes no solution's objective, and lifts the bound. Enumeration is the judge."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import matvec
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.solution import Status
from pyomo_algencan._search.diagonal import separable_part
from pyomo_algencan._search.perspective import with_perspective
from pyomo_algencan._solve.stages import solve_problem
from pyomo_algencan._translation import translate

SIZE = 8
RISKS = {
    "factors": lambda u, loads, own: sum(f**2 for f in matvec(loads, u)) + sum(d * v**2 for d, v in zip(own, u)),
    "matrix": lambda u, loads, own: sum(v * row for v, row in zip(u, matvec(loads.T @ loads + np.diag(own), u))),
    "residuals": lambda u, loads, own: sum(f**2 for f in matvec(np.vstack([loads, np.diag(own**0.5)]), u)),
}


def factor_model(seed, risk="factors", count=3, fee=0.0, inverted=False, sign=1, shift=0.0, specific=1):
    """The holdings are sign·(x − shift), and may be short. Return the problem and its optimum."""
    random = np.random.default_rng(seed)
    loads, own = random.normal(0.1, 0.03, (2, SIZE)), specific * random.uniform(0.05, 0.2, SIZE)
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(SIZE)), pyo.Var(range(SIZE), domain=pyo.Binary)
    holdings, held = (
        [sign * (x - shift) for x in model.x.values()],
        [1 - y if inverted else y for y in model.y.values()],
    )
    model.links = pyo.Constraint(range(SIZE), [-1, 1], rule=lambda _, j, side: side * holdings[j] <= 2 * held[j])
    model.budget, model.count = pyo.Constraint(expr=sum(holdings) == 1), pyo.Constraint(expr=sum(held) <= count)
    covariance, x = loads.T @ loads + np.diag(own), list(model.x.values())
    linear = -2 * shift * covariance.sum(axis=0) @ x + shift**2 * covariance.sum()
    model.goal = pyo.Objective(expr=RISKS[risk](x, loads, own) + linear + fee * sum(held))
    subsets = (list(s) for k in range(1, count + 1) for s in itertools.combinations(range(SIZE), k))
    best = min(1 / np.linalg.pinv(covariance[np.ix_(s, s)]).sum() + fee * len(s) for s in subsets)
    return translate(model).problem, best


@pytest.mark.parametrize(
    "layout",
    [
        {"risk": "factors"},
        {"risk": "matrix", "inverted": True},
        {"risk": "residuals", "sign": -1, "shift": 0.3},
        {"risk": "factors", "count": SIZE, "fee": 0.01, "shift": -2},
        {"risk": "matrix", "count": 4, "fee": 0.01, "inverted": True, "sign": -1},
    ],
    ids=str,
)
@np.errstate(all="ignore")
def test_the_bound_rises_and_the_optimum_stays(seed, layout):
    problem, best = factor_model(seed, **layout)
    tight = with_perspective(problem, best, Options(), math.inf)
    plain, lifted = (solve_problem(replace(each, integer=None), Options()).objective for each in (problem, tight))
    assert plain + 0.3 * (best - plain) < lifted <= best + 1e-7
    solution = solve_problem(tight, Options())
    assert solution.status is Status.OPTIMAL and solution.objective == pytest.approx(best, rel=1e-5)
    assert evaluation.objective(problem, evaluation.operands(problem, solution.x)) == pytest.approx(solution.objective)


@np.errstate(all="ignore")
def test_it_is_left_out_where_it_gains_little():
    problem, best = factor_model(0, "matrix")
    assert with_perspective(problem, 100 * best, Options(), math.inf) is problem
    singular, _ = factor_model(0, "matrix", specific=0)
    assert with_perspective(singular, best, Options(), math.inf) is singular


def test_the_diagonal_is_not_held_down_by_two_assets_that_are_alike():
    covariance = np.eye(4) * [1, 1, 1e6, 1e-6]
    covariance[0, 1] = covariance[1, 0] = 0.999
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4))
    model.goal = pyo.Objective(expr=sum(covariance[i, j] * x[i] * x[j] for i in x for j in x) / 2)
    d = separable_part(translate(model).problem, np.arange(4), np.ones(4))
    largest = np.array([1e-3, 1e-3, 1e6, 1e-6])
    assert (0.85 * largest < d).all() and (d < largest).all()
