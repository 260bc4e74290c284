"""A solve that is stopped gives a point, and claims nothing."""

import signal

import pyomo.environ as pyo
import pytest

from pyomo_algencan._continuous import attempts, referee
from pyomo_algencan._plugin import solver
from pyomo_algencan._solve import stages


def feasible_at_its_start():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 2), initialize=1)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 3)
    model.goal = pyo.Objective(expr=sum((j + 1) * model.x[j] for j in range(3)))
    return model


@pytest.mark.parametrize(
    "owner, stage",
    [
        (solver.WarmStarts, "prepare"),
        (stages, "presolve"),
        (attempts, "fitted_units"),
        (attempts, "generate_rows"),
        (referee, "judge"),
    ],
)
def test_ctrl_c_gives_a_point_at_every_stage(monkeypatch, owner, stage):
    usual, model = getattr(owner, stage), feasible_at_its_start()

    def pressed(*arguments, **keywords):
        signal.raise_signal(signal.SIGINT)
        return usual(*arguments, **keywords)

    monkeypatch.setattr(owner, stage, pressed)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        results = pyo.SolverFactory("algencan_py").solve(model)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert str(results.solver.termination_condition) == "userInterrupt"
    assert not results.extra_info.proved
    assert model.budget() == pytest.approx(3)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"outer_iterations_limit": 0}])
def test_a_limit_gives_the_feasible_point_that_the_model_held(limit):
    model = feasible_at_its_start()
    results = pyo.SolverFactory("algencan_py").solve(model, options=limit)
    assert not pyo.check_optimal_termination(results)
    assert results.problem.upper_bound == pytest.approx(6)


def test_a_tiny_slope_is_followed_to_a_far_bound():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1e12))
    model.link = pyo.Constraint(expr=model.y >= model.x + 0.5)
    model.other = pyo.Constraint(expr=model.y + 2 * model.x >= 1)
    model.goal = pyo.Objective(expr=(model.x - 0.3) ** 2 - 1e-10 * model.y)
    results = pyo.SolverFactory("algencan_py").solve(model)
    assert results.extra_info.proved
    assert model.goal() == pytest.approx(-100)
    assert results.problem.lower_bound <= -100 + 1e-9
