"""Wide sums border the Newton system, and the answer is that of the model as it was written."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq
from scipy.special import softmax

from pyomo_algencan import matvec
from pyomo_algencan._presolve.lifting import Lifting
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._solve.stages import solve_problem
from pyomo_algencan._translation import translate

N = 400
RNG = np.random.default_rng(0)
A, C = RNG.uniform(0.5, 1.5, N), RNG.normal(size=N)


def model_of(objective, n=N, low=None, start=0.5):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n), bounds=(low, None), initialize=start)
    model.t = pyo.Var(bounds=(0.1, None), initialize=2)
    model.goal = pyo.Objective(expr=objective(list(model.x.values()), model.t))
    return model


def dot(a, terms):
    return sum(float(c) * term for c, term in zip(a, terms))


def squares(x):
    return sum(v**2 for v in x)


FUNCTIONS = {
    "square": lambda x, t: (dot(A, x) - 3) ** 2 + squares(x),
    "ratio": lambda x, t: dot(C, x) / pyo.sqrt(1 + squares(x) + x[0]),
    "product": lambda x, t: dot(A, x) * squares(x),
    "nested": lambda x, t: pyo.log(sum((v - dot(A, x) ** 2 / N**2) ** 2 for v in x[:300]) + t),
    "log-sum-exp": lambda x, t: pyo.log(dot(A, [pyo.exp(c * v + 1) for c, v in zip(C, x)]) / 7) + squares(x),
    "perspective": lambda x, t: 3 * t * (2 * pyo.log(dot(A, [pyo.exp(v / t) for v in x])) - 1),
    "forms": lambda x, t: squares(matvec(np.array([A, C] * 10) + np.eye(20, N), x)) + t * x[0],
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_lifted_problem_has_the_same_values_and_slopes(name):
    problem = translate(model_of(FUNCTIONS[name], low=0)).problem
    lifting, x = Lifting.find(problem), np.random.default_rng(1).uniform(0.2, 1, problem.n_variables)
    point, lifted = evaluation.operands(problem, x), lifting.reduced
    values, prices = lifting.at(point, np.zeros(0))
    wider = evaluation.operands(lifted, np.append(x, values))
    assert lifted.nonlinear.oracle.hessian_size <= 10 * N
    assert evaluation.objective(lifted, wider) == pytest.approx(evaluation.objective(problem, point))
    sides = np.where(np.isfinite(lifted.row_upper), lifted.row_upper, lifted.row_lower)
    assert evaluation.row_values(lifted, wider) == pytest.approx(sides, abs=1e-9)
    slopes = np.append(evaluation.reduced_costs(problem, point, np.zeros(0)), 0 * values)
    assert evaluation.reduced_costs(lifted, wider, prices) == pytest.approx(slopes, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize(
    ("objective", "sides"),
    [
        (lambda x, t: dot(A, x) ** 2, (False, True)),
        (lambda x, t: -pyo.log(dot(A, x)), (True, False)),
        (lambda x, t: (dot(A, x) - 3) ** 2, (True, True)),
        (lambda x, t: (t - 1) / squares(x), (True, True)),
    ],
)
def test_only_a_sum_that_is_pressed_one_way_gets_an_inequality(objective, sides):
    lifted = Lifting.find(translate(model_of(objective, low=0)).problem).reduced
    assert (np.isfinite(lifted.row_lower[0]), np.isfinite(lifted.row_upper[0])) == sides


def test_a_narrow_sum_stays():
    assert Lifting.find(translate(model_of(FUNCTIONS["square"], n=50)).problem) is None
    few = model_of(lambda x, t: sum(pyo.sin(k * x[k % 3] + t) for k in range(N)) ** 2 + squares(x))
    assert Lifting.find(translate(few).problem) is None


@pytest.mark.parametrize("solver", ["active_set", "barrier"])
@pytest.mark.parametrize("unit", [1e-4, 1, 1e5])
def test_a_squared_norm_as_a_limit(solver, unit):
    """The best x is a soft threshold of C, whose level makes Σ A·|x| equal to 20."""
    model = model_of(lambda x, t: sum((v / unit - c) ** 2 for v, c in zip(x, C)) + t, start=None)
    model.limit = pyo.Constraint(expr=dot(A, [abs(v) for v in model.x.values()]) ** 2 <= (20 * unit) ** 2)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("algencan_py").solve(model, inner_solver=solver)
    level = brentq(lambda s: A @ np.maximum(np.abs(C) - s * A, 0) - 20, 0, 10)
    assert results.extra_info.proved
    best = np.sign(C) * np.maximum(np.abs(C) - level * A, 0)
    assert [v.value / unit for v in model.x.values()] == pytest.approx(best, abs=1e-5)
    assert model.dual[model.limit] * unit**2 == pytest.approx(-level / 20, rel=1e-5)


@pytest.mark.parametrize("solver", ["active_set", "barrier"])
def test_log_sum_exp(solver):
    """At the least value the weights of the terms are the given shares, but for a small ridge."""
    shares = A / A.sum()
    model = model_of(lambda x, t: pyo.log(sum(pyo.exp(v) for v in x)) - dot(shares, x) + 1e-3 * squares(x) + t)
    assert pyo.SolverFactory("algencan_py").solve(model, inner_solver=solver).extra_info.proved
    x = np.array([v.value for v in model.x.values()])
    assert softmax(x) + 2e-3 * x == pytest.approx(shares, abs=1e-8)


def test_a_warm_start_at_the_solution_takes_no_step():
    problem = translate(model_of(FUNCTIONS["square"])).problem
    first = solve_problem(problem, Options())
    assert first.objective == pytest.approx(9 / (1 + A @ A))
    again = solve_problem(replace(problem, start=first.x, multipliers=first.multipliers), Options())
    assert again.proved and again.inner_iterations <= 1


def test_a_saddle_along_a_wide_sum_is_left():
    """Zero is stationary, and curves down only along A. The least value is at (A·x)² = ½(1 − 1/A·A)."""
    model = model_of(lambda x, t: squares(x) - dot(A, x) ** 2 + dot(A, x) ** 4, start=0)
    problem = replace(translate(model).problem, multipliers=np.zeros(0))
    assert solve_problem(problem, Options()).objective == pytest.approx(-((1 - 1 / (A @ A)) ** 2) / 4)
