"""Each measure against NumPy, and its optimum against GLPK or SLSQP."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import minimize_scalar

from measure_oracle import direct, slsqp, solve, solve_beside_glpk, values
from pyomo_algencan.portfolio import blocks

M, N, TAIL = 120, 5, 0.2
RANDOM = np.random.default_rng(0)
THETA = RANDOM.lognormal(np.linspace(0, 0.06, N), np.linspace(0.05, 0.3, N), size=(M, N))
PROBABILITIES = np.append(np.zeros(20), RANDOM.dirichlet(np.full(M - 20, 5)))
BENCHMARK = THETA @ RANDOM.dirichlet(np.ones(N)) * RANDOM.lognormal(0, 0.02, M)
SETTINGS = {"plain": {}, "weighted": {"probabilities": PROBABILITIES, "cost": 0.01}, "active": {"benchmark": BENCHMARK}}

LINEAR = [
    "expected_return",
    "govo",
    "cvar",
    "worst_case",
    "mean_absolute_deviation",
    "conditional_drawdown",
    "max_drawdown",
]
MEASURES = [*LINEAR, "variance", "semivariance", "entropic_var", "log_growth", "volatility", "robust_mean"]
REWARDS = {"expected_return", "govo", "worst_case", "log_growth", "robust_mean"}
ARGUMENTS = {name: {"tail": TAIL} for name in ("govo", "cvar", "entropic_var", "conditional_drawdown")}
ARGUMENTS["robust_mean"] = {"radius": 2}

each_measure = pytest.mark.parametrize("measure", MEASURES)
each_setting = pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)


def invested(assets=range(N)):
    model = pyo.ConcreteModel()
    model.w = pyo.Var(assets, bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.w.values()) == 1)
    return model


def risk(measure, outcomes):
    """The measure, with the sign that makes less better."""
    expression = getattr(blocks, measure)(outcomes, **ARGUMENTS.get(measure, {}))
    return -expression if measure in REWARDS else expression


def direct_risk(measure, x, setting):
    return direct(measure, THETA, x, **ARGUMENTS.get(measure, {}), **setting) * (-1 if measure in REWARDS else 1)


def least(measure, setting):
    model = invested()
    model.goal = pyo.Objective(expr=risk(measure, blocks.Outcomes(THETA, model.w, **setting)))
    return model


@each_setting
@each_measure
def test_the_value_at_given_weights(measure, setting):
    x = np.array([0.5, -0.1, 0.2, 0.4, 0.15])  # short, and not summing to 1
    model = least(measure, setting)
    model.budget.deactivate()
    for weight, value in zip(model.w.values(), x):
        weight.bounds = (value, value)
    assert solve(model) == pytest.approx(direct_risk(measure, x, setting), abs=1e-7)


@each_setting
@each_measure
def test_as_the_objective(measure, setting):
    model = least(measure, setting)
    if measure in LINEAR:
        optimum = solve_beside_glpk(model)
    else:
        optimum = solve(model)
        assert optimum == pytest.approx(slsqp(lambda x: direct_risk(measure, x, setting), N), abs=1e-7)
    assert optimum == pytest.approx(direct_risk(measure, values(model.w), setting), abs=1e-7)


@each_setting
@pytest.mark.parametrize("measure", MEASURES[1:])
def test_as_a_limit(measure, setting):
    # The aim is the asset that the measure likes least, so the limit binds.
    alone = [direct_risk(measure, x, setting) for x in np.eye(N)]
    aim, limit = int(np.argmax(alone)), (solve(least(measure, setting)) + max(alone)) / 2
    model = invested()
    model.goal = pyo.Objective(expr=-model.w[aim])
    model.limit = pyo.Constraint(expr=risk(measure, blocks.Outcomes(THETA, model.w, **setting)) <= limit)
    if measure in LINEAR:
        solve_beside_glpk(model)
    else:
        peer = slsqp(lambda x: -x[aim], N, lambda x: limit - direct_risk(measure, x, setting))
        assert solve(model) == pytest.approx(peer, abs=1e-5)
    assert direct_risk(measure, values(model.w), setting) == pytest.approx(limit, abs=1e-7)


@each_measure
def test_a_copy_solves_on_its_own(measure):
    model = least(measure, SETTINGS["active"])
    copies = [model.clone(), pickle.loads(pickle.dumps(model))]
    assert [solve(copy) for copy in copies] == pytest.approx([solve(model)] * 2, abs=1e-8)


@each_setting
@pytest.mark.parametrize("measure", ["entropic_var", "volatility", "robust_mean", "max_drawdown"])
def test_the_best_pair_of_assets_is_proved(measure, setting):
    def best_of(pair):
        def mixed(share):
            return direct_risk(measure, np.eye(N)[list(pair)].T @ [share, 1 - share], setting)

        return min(mixed(0), mixed(1), minimize_scalar(mixed, bounds=(0, 1), options={"xatol": 1e-10}).fun)

    model = least(measure, setting)
    blocks.positions(model.w, max_assets=2)
    assert SolverFactory("algencan_py").solve(model).extra_info.proved
    assert np.count_nonzero(values(model.w)) <= 2
    assert pyo.value(model.goal) == pytest.approx(min(map(best_of, combinations(range(N), 2))), abs=1e-6)


def test_several_entropic_vars_are_proved_together():
    model = invested()
    outcomes = blocks.Outcomes(THETA, model.w, cost=blocks.trading_cost(model.w, current=0.2, rate=0.01))
    near, far = (blocks.entropic_var(outcomes, tail=tail) for tail in (0.5, 0.1))
    model.goal = pyo.Objective(expr=0.3 * near + 7 * far - blocks.expected_return(outcomes))
    model.limit = pyo.Constraint(expr=far / 3 <= 1)
    assert SolverFactory("algencan_py").solve(model).extra_info.proved


@pytest.mark.parametrize("scenarios", [3, M])
def test_volatility_beside_cash_and_with_few_scenarios(scenarios):
    theta, x = np.column_stack([np.ones(M), THETA[:, 1:]])[:scenarios], np.array([0.5, -0.1, 0.2, 0.4, 0.0])
    model = invested()
    measure = blocks.volatility(blocks.Outcomes(theta, model.w))
    for weight, value in zip(model.w.values(), x):
        weight.set_value(value, skip_validation=True)
    assert pyo.value(measure) == pytest.approx((theta @ x).std())


def test_several_tails_in_one_objective():
    model = invested()
    outcomes = blocks.Outcomes(THETA, model.w)
    model.cvar = pyo.Objective(expr=blocks.cvar(outcomes, tail=0.05) + blocks.cvar(outcomes, tail=0.5))
    optimum = solve_beside_glpk(model)
    assert optimum == pytest.approx(sum(direct("cvar", THETA, values(model.w), tail=tail) for tail in (0.05, 0.5)))


def test_entropic_var_does_not_overflow_at_the_least_scale():
    model = invested()
    measure = blocks.entropic_var(blocks.Outcomes(100 * THETA, model.w), tail=TAIL, name="evar")
    model.evar.scale.value = model.evar.scale.lb
    assert pyo.value(measure) == pytest.approx(1 - 100 * THETA.mean(axis=1).min())


@pytest.mark.parametrize(("cash", "tail"), [(False, 1 / M), (False, 0.01), (True, TAIL)])
def test_entropic_var_where_it_is_the_worst_loss(cash, tail):
    theta = np.column_stack([np.ones(M), THETA[:, 1:]]) if cash else THETA
    model, worst = invested(), invested()
    model.goal = pyo.Objective(expr=blocks.entropic_var(blocks.Outcomes(theta, model.w), tail=tail))
    worst.goal = pyo.Objective(expr=1 - blocks.worst_case(blocks.Outcomes(theta, worst.w)))
    assert solve(model) == pytest.approx(solve(worst), abs=2e-6)


def test_a_benchmark_that_can_be_held_is_tracked_exactly():
    index = np.array([0.1, 0.2, 0.3, 0.4, 0.0])
    model = least("variance", {"benchmark": THETA @ index})
    assert solve(model) == pytest.approx(0, abs=1e-10)
    assert values(model.w) == pytest.approx(index, abs=1e-5)


def test_assets_and_scenarios_are_matched_by_label():
    theta = pd.DataFrame(THETA, columns=list("ABCDE"), index=[f"s{i}" for i in range(M)])
    model = invested(list("EDCBA"))
    outcomes = blocks.Outcomes(theta, model.w, probabilities=pd.Series(PROBABILITIES, theta.index)[::-1], cost=0.01)
    model.goal = pyo.Objective(expr=blocks.variance(outcomes))
    assert solve(model) == pytest.approx(solve(least("variance", SETTINGS["weighted"])))
    assert outcomes.to_numpy() == pytest.approx(THETA @ values(model.w)[::-1] - 0.01)
    assert pyo.value(outcomes[3]) == pytest.approx(outcomes.to_numpy()[3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: blocks.Outcomes(THETA[:, :3], w), "3 assets, but there are 5 weights"),
        (lambda w: blocks.Outcomes(THETA, np.ones(N)), "must be a variable"),
        (lambda w: blocks.Outcomes(THETA, w, probabilities=np.ones(M)), "sum to 120"),
        (lambda w: blocks.Outcomes(THETA, w, probabilities=-PROBABILITIES), "is negative"),
        (lambda w: blocks.Outcomes(THETA, w, benchmark=np.ones(N)), "each of the 120 scenarios"),
        (lambda w: blocks.Outcomes(THETA, w, benchmark=np.full(M, np.nan)), "not finite at scenario 0"),
        (lambda w: blocks.Outcomes(THETA, w).to_numpy(), "not been solved"),
        (lambda w: blocks.cvar(THETA, tail=0.1), "takes Outcomes"),
        (lambda w: blocks.cvar(blocks.Outcomes(THETA, w), tail=5), "tail must be a fraction"),
        (lambda w: blocks.entropic_var(blocks.Outcomes(THETA, w), tail=1), "tail below 1"),
        (lambda w: blocks.entropic_var(blocks.Outcomes(THETA, w), tail=0.1, name="budget"), "already has"),
        (lambda w: blocks.volatility(THETA), "takes Outcomes"),
        (lambda w: blocks.max_drawdown(blocks.Outcomes(THETA, w), name="budget"), "already has"),
        (lambda w: blocks.robust_mean(blocks.Outcomes(THETA, w), radius=-1), "at least 0"),
        (lambda w: blocks.robust_mean(blocks.Outcomes(THETA, w), radius=1, covariance=np.eye(4)), "each of 5 assets"),
        (lambda w: blocks.robust_mean(blocks.Outcomes(THETA, w), radius=1, covariance=np.tri(N)), "symmetric"),
        (lambda w: blocks.robust_mean(blocks.Outcomes(THETA, w), radius=1, covariance=2 - np.eye(N)), "semidefinite"),
        (lambda w: blocks.robust_mean(blocks.Outcomes(THETA, w), radius=1, covariance=-np.eye(N)), "asset 0 a neg"),
        (lambda w: blocks.log_growth(blocks.Outcomes(THETA, w, benchmark=BENCHMARK - 1)), "growth factors"),
        (lambda w: blocks.weight_bounds(w, min_weight=[0.1, 0, 0, 0, 2]), "asset 4, 2, is above"),
        (lambda w: blocks.trading_cost(w, current=0, rate=-0.1), "rate must be from 0 to 1"),
        (lambda w: blocks.group_limits(w, groups={0: "a"}, limits={"b": (0, 1)}), "no asset is in it"),
    ],
)
def test_bad_input_leaves_the_model_as_it_was(call, message):
    model = invested()
    before = list(model.component_map())
    with pytest.raises((TypeError, ValueError), match=message):
        call(model.w)
    assert list(model.component_map()) == before
    assert {(weight.bounds, weight.value) for weight in model.w.values()} == {((0, 1), None)}
