"""The rules, in `govo_model` and as blocks, against a linear program written out in arrays."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from measure_oracle import direct, solve, solve_beside_glpk, values
from pyomo_algencan.portfolio import blocks, govo_model, summarize

M, N, TAIL = 100, 5, 0.1
RANDOM = np.random.default_rng(1)
VALUES = RANDOM.lognormal(0.05, 0.1, (M, N)) * RANDOM.lognormal(0, 0.2, (M, 1)) ** np.linspace(0.3, 2, N)
THETA = pd.DataFrame(VALUES, columns=list("ABCDE"))
CURRENT = [0, 0, 0.2, 0.3, 0.5]
GROUPS = {"groups": {"A": "safe", "B": "safe", "E": "wild"}, "group_limits": {"safe": (None, 0.6), "wild": (0.05, 0.3)}}
RULES = [
    {"max_weight": 0.3},
    {"min_weight": [0, 0, 0.1, 0.05, 0]},
    {"min_weight": -0.5},
    {"min_weight": -0.5, "max_leverage": 1.3},
    GROUPS,
    {"current": CURRENT, "max_turnover": 0.5},
    {"current": CURRENT, "cost": [0.01, 0.2, 0.01, 0.1, 0.02]},
    {"current": CURRENT, "cost": 0.02, "min_return": 1.06},
    {"probabilities": RANDOM.dirichlet(np.ones(M))},
    {"min_weight": -0.2, "max_leverage": 1.2, "current": CURRENT, "cost": 0.01, "max_turnover": 1.2, **GROUPS},
]


def oracle(*, min_weight=0, max_weight=9, max_leverage=99, current=0, max_turnover=99, cost=0, **rules):
    """The best GOVO. The columns are x, |x|, |x − current|, the threshold and the shortfalls."""
    p, holding = rules.get("probabilities", np.full(M, 1 / M)), np.broadcast_to(current, N)
    x, size, trade, threshold, shortfall = np.split(np.eye(3 * N + 1 + M), [N, 2 * N, 3 * N, 3 * N + 1])
    paid = np.broadcast_to(cost, N) @ trade
    rows = [(threshold - shortfall - VALUES @ x + paid, 0), (paid - p @ VALUES @ x, -rules.get("min_return", 0))]
    rows += [(x - size, 0), (-x - size, 0), (size.sum(axis=0), max_leverage)]
    rows += [(x - trade, holding), (-x - trade, -holding), (trade.sum(axis=0), max_turnover)]
    if "groups" in rules:
        rows += [(x[0] + x[1], 0.6), (x[4], 0.3), (-x[4], -0.05)]
    limits = np.concatenate([np.broadcast_to(limit, len(np.atleast_2d(row))) for row, limit in rows])
    bounds = [*zip(np.broadcast_to(min_weight, N), np.broadcast_to(max_weight, N)), *[(0, None)] * (2 * N + 1 + M)]
    loss = p @ shortfall / TAIL - threshold[0]
    result = linprog(loss, np.vstack([row for row, _ in rows]), limits, [x.sum(axis=0)], [1], bounds)
    return -result.fun if result.success else -np.inf


@pytest.mark.parametrize("rules", RULES, ids="+".join)
def test_each_rule(rules):
    model = pickle.loads(pickle.dumps(govo_model(THETA, tail=TAIL, **rules)))
    optimum = solve_beside_glpk(model)
    assert optimum == pytest.approx(oracle(**rules), abs=1e-7)
    assert abs(optimum - oracle()) > 1e-4

    summary, x = summarize(model), values(model.x)
    paid = np.sum(rules.get("cost", 0) * abs(x - rules.get("current", 0)))
    mean = direct("expected_return", VALUES, x, tail=TAIL, probabilities=rules.get("probabilities"), cost=paid)
    assert (summary.govo, summary.expected_return, summary.cost) == pytest.approx((optimum, mean, paid), abs=1e-7)
    assert pyo.value(model.expected_return) == pytest.approx(mean, abs=1e-7)


def test_the_blocks_state_the_same_rules_inside_a_block():
    model = pyo.ConcreteModel()
    model.book = pyo.Block()
    model.book.w = w = pyo.Var(list("EDCBA"))
    current = {"C": 0.2, "D": 0.3, "E": 0.5}
    outcomes = blocks.Outcomes(THETA, w, cost=blocks.trading_cost(w, current=current, rate=0.01))
    model.goal = pyo.Objective(expr=blocks.govo(outcomes, tail=TAIL), sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=sum(w.values()) == 1)
    model.leverage = pyo.Constraint(expr=blocks.leverage(w) <= 1.2)
    model.turnover = pyo.Constraint(expr=blocks.turnover(w, current=current) <= 1.2)
    blocks.weight_bounds(w, min_weight=-0.2)
    sectors = blocks.group_limits(w, groups=GROUPS["groups"], limits=GROUPS["group_limits"])
    assert solve_beside_glpk(model) == pytest.approx(oracle(**RULES[-1]), abs=1e-7)
    assert pyo.value(sectors["safe"]) == pytest.approx(w["A"].value + w["B"].value)


@pytest.mark.parametrize(
    ("low", "high", "rules"),
    [(-0.5, 9, {}), (-0.5, 0.8, {"max_leverage": 1.4}), (0, 0.6, {"current": CURRENT, "cost": 0.05})],
)
def test_few_assets_with_other_rules(low, high, rules):
    supports = [np.isin(range(N), chosen) for chosen in itertools.combinations(range(N), 3)]
    best = max(oracle(min_weight=low * held, max_weight=high * held, **rules) for held in supports)
    model = govo_model(THETA, tail=TAIL, max_assets=3, min_weight=low, max_weight=high, **rules)
    assert solve_beside_glpk(model) == pytest.approx(best, abs=1e-7)


def test_a_minimum_position_holds_on_the_short_side():
    low, high = np.array([(-0.5, -0.3), (0, 0), (0.3, 0.9)]).T
    sides = [list(side) for side in itertools.product(range(3), repeat=N) if 2 <= side.count(1) <= 3]
    best = max(oracle(min_weight=low[side], max_weight=high[side]) for side in sides)
    model = govo_model(THETA, tail=TAIL, min_weight=-0.5, max_weight=0.9, min_position=0.3, max_assets=3)
    assert solve_beside_glpk(model) == pytest.approx(best, abs=1e-7)
    assert values(model.x).min() <= -0.3 + 1e-8
    assert best < solve(govo_model(THETA, tail=TAIL, min_weight=-0.5, max_weight=0.9, max_assets=3)) - 1e-4


@pytest.mark.parametrize(
    ("current", "low", "high", "floor"),
    [([0] * N, 0, 1, 0), (CURRENT, 0, 1, 0), (CURRENT, 0, 0.45, 0), (CURRENT, -0.2, 1, 0), ([0] * N, 0, 1, 0.2)],
)
def test_a_fee_is_paid_for_each_trade(current, low, high, floor):
    fees, cases = np.array([0.01, 0.03, 0, 0.02, 0.04]), np.array(list(itertools.product([False, True], repeat=N)))
    best = max(
        oracle(min_weight=np.where(moves, floor or low, current), max_weight=np.where(moves, high, current))
        - fees @ moves
        for moves in cases
        if (moves | (np.array(current) <= high)).all()
    )
    rules = {"min_weight": low, "max_weight": high, "min_position": floor or None}
    model = govo_model(THETA, tail=TAIL, current=current, fee=fees, **rules)
    assert solve_beside_glpk(model) == pytest.approx(best, abs=1e-7)
    assert summarize(model).govo == pytest.approx(best, abs=1e-7)

    own = pyo.ConcreteModel()
    own.x = pyo.Var(list(THETA), bounds=(low, high))
    own.budget = pyo.Constraint(expr=sum(own.x.values()) == 1)
    outcomes = blocks.Outcomes(THETA, own.x, cost=blocks.fixed_cost(own.x, fee=fees, current=current))
    own.goal = pyo.Objective(expr=blocks.govo(outcomes, tail=TAIL), sense=pyo.maximize)
    if floor:
        blocks.positions(own.x, min_position=floor)
    assert solve_beside_glpk(own) == pytest.approx(best, abs=1e-7)


def test_round_lots_leave_the_rest_to_a_divisible_asset():
    lots = np.array([0, 0.1, 0.07, 0.15, 0.11])
    model = pyo.ConcreteModel()
    model.x = pyo.Var(list(THETA), bounds=(-0.15, 0.3))
    model.x["A"].bounds = (0, 0.7)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.goal = pyo.Objective(expr=blocks.govo(blocks.Outcomes(THETA, model.x), tail=TAIL), sense=pyo.maximize)
    counts = blocks.round_lots(model.x, lot=lots)
    assert [count.bounds for count in counts.values()] == [(-1, 3), (-2, 4), (-1, 2), (-1, 2)]

    grid = np.array(list(itertools.product(*(range(count.lb, count.ub + 1) for count in counts.values())))) * lots[1:]
    grid = np.column_stack([1 - grid.sum(axis=1), grid])
    grid = grid[(grid[:, 0] >= 0) & (grid[:, 0] <= 0.7)]
    best = np.sort(VALUES @ grid.T, axis=0)[:10].mean(axis=0).max()
    assert solve_beside_glpk(model) == pytest.approx(best, abs=1e-7)
    assert values(model.x)[1:] == pytest.approx(values(counts).round() * lots[1:], abs=1e-8)


def test_probabilities_count_like_repeated_scenarios():
    repeats = np.tile([0, 1, 3, 4], M // 4)
    weighted = govo_model(VALUES, tail=TAIL, probabilities=repeats / repeats.sum())
    repeated = govo_model(VALUES.repeat(repeats, axis=0), tail=TAIL)
    assert solve(weighted) == pytest.approx(solve(repeated))
    assert summarize(weighted).var == pytest.approx(summarize(repeated).var)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_weight": 0.1}, "sum to at most 0.5"),
        ({"min_weight": 0.3}, "sum to at least 1.5"),
        ({"max_weight": {"Z": 0.1}}, "'Z', which is not an asset"),
        ({"fee": 0.001}, "fee needs current"),
        ({"fee": 5, "current": 0}, "fee is a share of wealth"),
        ({"risk": "variance"}, "'cvar' or 'var'"),
        ({"max_leverage": 0.3}, "at least 1"),
        ({"cost": 0.01}, "cost needs current"),
        ({"max_turnover": 0.1}, "max_turnover needs current"),
        ({"max_turnover": -1, "current": 0}, "at least 0"),
        ({"group_limits": {"a": (0, 1)}}, "needs groups"),
        ({"groups": "banks"}, "each asset's group"),
        ({"groups": list("aabbb"), "group_limits": {"a": 0.5}}, "must be a pair"),
        ({"groups": list("aabbb"), "group_limits": {"a": (0.5, 0.2)}}, "above its high limit"),
    ],
)
def test_bad_rules(rules, message):
    with pytest.raises((TypeError, ValueError), match=message):
        govo_model(THETA, tail=TAIL, **rules)


def test_blocks_refuse_weights_that_do_not_fit():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(N), domain=pyo.NonNegativeReals)
    with pytest.raises(ValueError, match="use Reals"):
        blocks.weight_bounds(model.x, min_weight=-0.1)
    with pytest.raises(ValueError, match="both bounds"):
        blocks.positions(model.x, max_assets=2)
    with pytest.raises(ValueError, match="both bounds"):
        blocks.fixed_cost(model.x, fee=0.01)
    with pytest.raises(ValueError, match="lot must be above 0"):
        blocks.round_lots(model.x, lot=-0.1)
    model.x[3].bounds = (0.11, 0.19)
    with pytest.raises(ValueError, match="No multiple of the lot of asset 3"):
        blocks.round_lots(model.x, lot=0.1)
    assert [part.name for part in model.component_objects()] == ["x"]
