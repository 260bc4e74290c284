"""Binaries that switch holdings on and are counted, as in Problem 4, against enumeration."""

import numpy as np
import pyomo.environ as pyo
import pytest

from support_oracle import ZERO, Market, check_proof, enumerate_supports, solve

SPELLINGS = {
    "plain": lambda x, y, least, cap: [least * y <= x, x <= cap * y],
    "reversed": lambda x, y, least, cap: [least * y - x <= 0, cap * y - x >= 0],
    "scaled": lambda x, y, least, cap: [1e3 * x >= 1e3 * least * y, 1e-3 * x <= 1e-3 * cap * y],
    "divided": lambda x, y, least, cap: [y <= x / least, y >= x / cap],
    "offset": lambda x, y, least, cap: [x + least * (1 - y) >= least, x + cap * (1 - y) <= cap],
    "quadratic minimum": lambda x, y, least, cap: [least * x - x**2 <= 0, x <= cap * y],
    "both minimums": lambda x, y, least, cap: [least * x - x**2 <= 0, least * y / 2 <= x, x <= cap * y],
    "redundant rows": lambda x, y, least, cap: [least * y <= x, x <= cap * y, x <= 1e3 * cap * y, y <= 1],
}


def switched(market, least=0.15, cap=1, spelling="plain", wealth=1, complement=False, domain=pyo.Binary, **layout):
    """Return the model without a count, the expressions that are one for a held asset, and the pieces."""
    model = market.model(wealth=wealth, **layout)
    model.y, model.links = pyo.Var(range(market.size), domain=domain, bounds=(0, 1)), pyo.ConstraintList()
    held = [1 - y if complement else y for y in model.y.values()]
    for x, y in zip(model.x.values(), held):
        for row in SPELLINGS[spelling](x, y, least * wealth, cap * wealth):
            model.links.add(row)
    return model, held, [(ZERO, (least, cap))] * market.size


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("wealth", "complement"), [(1, False), (1, True), (1e6, False)])
def test_spellings_and_units(seed, spelling, wealth, complement):
    market = Market(seed)
    model, held, pieces = switched(market, 0.25, 0.6, spelling, wealth, complement, dense=seed % 2)
    model.count = pyo.Constraint(expr=sum(held) <= 3)
    check_proof(model, pieces, wealth * enumerate_supports(market, pieces, lambda held: sum(held) <= 3), wealth)


COUNTS = {
    "at most": lambda held: [sum(held) <= 2],
    "scaled": lambda held: [-0.1 * sum(held) >= -0.35],
    "exactly": lambda held: [sum(held) == 3],
    "at least": lambda held: [sum(held) >= 5],
    "between": lambda held: [sum(held) >= 2, sum(held) <= 3],
    "groups": lambda held: [sum(held[:3]) <= 1, sum(held[3:]) <= 2],
    "overlapping groups": lambda held: [sum(held[:4]) <= 2, sum(held[2:]) <= 2, held[0] + held[5] == 1, sum(held) <= 3],
    "one": lambda held: [sum(held) <= 1],
    "none": lambda held: [sum(held) <= 0],
    "too many": lambda held: [sum(held) >= 7],
    "fractional": lambda held: [2 * sum(held) == 5],
    "uncounted": lambda held: [],
}


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize(("loss", "least", "cap"), [("govo", 0.15, 1), ("variance", 0.1, 0.45), ("kelly", 0.15, 1)])
def test_counts(seed, count, loss, least, cap):
    market = Market(seed, loss)
    model, held, pieces = switched(market, least, cap, domain=pyo.Integers if seed % 2 else pyo.Binary)
    model.counts = pyo.ConstraintList()
    for row in COUNTS[count](held):
        model.counts.add(row)
    check_proof(model, pieces, enumerate_supports(market, pieces, lambda held: all(COUNTS[count](held.astype(int)))))


@pytest.mark.parametrize("loss", ["govo", "variance", "kelly"])
@pytest.mark.parametrize("big", [1, 1e4])
def test_a_count_without_minimums(seed, loss, big):
    market = Market(seed, loss)
    model, pieces = market.model(), [(ZERO, (0, 1))] * 6
    model.y = pyo.Var(range(6), domain=pyo.Binary)
    model.link = pyo.Constraint(range(6), rule=lambda m, j: m.x[j] <= big * m.y[j])
    model.count = pyo.Constraint(expr=sum(model.y.values()) <= 2)
    check_proof(model, pieces, enumerate_supports(market, pieces, lambda held: sum(held) <= 2))
    assert sum(x.value != 0 for x in model.x.values()) <= 2


@pytest.mark.parametrize("form", ["daily", "money", "volatility", "limit", "volatility limit"])
@pytest.mark.parametrize("spelling", ["plain", "quadratic minimum"])
def test_forms_of_risk(seed, form, spelling):
    market, wealth = Market(seed, "variance"), 1e6 if form == "money" else 1
    model, held, pieces = switched(market, 0.25, 0.6, spelling, wealth)
    model.count = pyo.Constraint(expr=sum(held) <= 3)
    best, risk = enumerate_supports(market, pieces, lambda held: sum(held) <= 3) * wealth**2, model.goal.expr
    if form == "daily":
        best, risk = best / 250, risk / 250
    if "volatility" in form:
        best, risk = np.sqrt(best), pyo.sqrt(risk)
    if "limit" in form:
        model.allowed = pyo.Var()
        model.risk = pyo.Constraint(expr=risk <= model.allowed)
        risk = model.allowed
    model.goal.set_value(risk)
    check_proof(model, pieces, best, wealth)


@pytest.mark.parametrize("by_bounds", [False, True])
def test_fixed_binaries(seed, by_bounds):
    market = Market(seed)
    model, held, pieces = switched(market)
    model.count = pyo.Constraint(expr=sum(held) <= 3)
    for asset, state in ((0, 1), (3, 0)):
        if by_bounds:
            model.y[asset].bounds = state, state
        else:
            model.y[asset].fix(state)
        pieces[asset] = [pieces[asset][state]]
    check_proof(model, pieces, enumerate_supports(market, pieces, lambda held: sum(held) <= 3))


@pytest.mark.parametrize("loss", ["govo", "variance"])
@pytest.mark.parametrize("bounds", [(None, None), (-2, 2)])
def test_long_and_short(seed, loss, bounds):
    market = Market(seed, loss, ambition=1.05)
    model, _, pieces = switched(market, -0.5, 0.9, bounds=bounds)
    model.count = pyo.Constraint(expr=sum(model.y.values()) <= 3)
    check_proof(model, pieces, enumerate_supports(market, pieces, lambda held: sum(held) <= 3))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda m: m.goal.set_value(m.goal.expr - 0.01 * m.y[2]),
        lambda m: m.links.add(m.x[0] + 2 * m.x[1] + 0.3 * m.y[2] <= 0.9),
        lambda m: m.links.add(m.y[0] <= m.y[2]),
        lambda m: m.y[2].setub(5),
    ],
)
def test_a_binary_that_is_more_than_a_switch_stays_in_the_relaxation(seed, spoil):
    model, _, _ = switched(Market(seed), domain=pyo.Integers)
    spoil(model)
    peer = model.clone()
    pyo.SolverFactory("highs").solve(peer, options={"mip_rel_gap": 1e-9})
    results = solve(model)
    assert results.extra_info.proved
    assert results.incumbent_objective == pytest.approx(pyo.value(peer.goal), rel=2e-6)


def test_a_lone_binary_in_the_objective():
    model = pyo.ConcreteModel()
    model.b = pyo.Var(domain=pyo.Binary)
    model.goal = pyo.Objective(expr=(model.b - 0.6) ** 2)
    assert solve(model).extra_info.proved and model.b.value == 1


@pytest.mark.parametrize("spelling", ["plain", "offset", "redundant rows"])
@pytest.mark.parametrize(("weight", "complement"), [(0, False), (0, True), (0.3, False), (0.3, True)])
def test_a_fixed_weight_decides_its_binary(seed, spelling, weight, complement):
    model, held, _ = switched(Market(seed), 0.25, 0.6, spelling, complement=complement)
    model.count = pyo.Constraint(expr=sum(held) <= 3)
    bounded, solver = model.clone(), pyo.SolverFactory("algencan_py")
    bounded.x[0].bounds = weight, weight
    expected = solver.solve(bounded).problem.upper_bound
    model.x[0].fix(weight)
    results = solver.solve(model)
    assert results.extra_info.proved
    assert results.problem.upper_bound == pytest.approx(expected, rel=1e-5)
    assert pyo.value(held[0]) == (weight > 0)
    assert pyo.value(sum(held)) <= 3


def test_a_weight_fixed_below_its_minimum_is_infeasible():
    model, _, _ = switched(Market(0), 0.25, 0.6)
    model.x[0].fix(0.1)
    assert pyo.SolverFactory("algencan_py").solve(model).solver.termination_condition == "infeasible"


@pytest.mark.parametrize("count", [2, 3])
def test_a_binary_that_a_fixed_weight_leaves_free_still_counts(count):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(range(3), bounds=(0, 1)), pyo.Var(range(3), domain=pyo.Binary)
    model.count = pyo.Constraint(expr=sum(model.y.values()) == count)
    model.caps = pyo.Constraint(range(3), rule=lambda m, j: m.x[j] <= m.y[j])
    model.gain = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    model.x[0].fix(0)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    assert model.gain() == pytest.approx(2)
    assert [y.value for y in model.y.values()] == [count - 2, 1, 1]
