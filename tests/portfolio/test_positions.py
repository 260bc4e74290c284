"""Minimum positions and few assets in `govo_model`, against enumeration and GLPK."""

import dataclasses
import itertools
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from pyomo_algencan import _cross_check, cross_check
from pyomo_algencan._cross_check.glpk import GlpkResult, solve_with_glpk
from pyomo_algencan._cross_check.linear_program import read_linear_program
from pyomo_algencan.portfolio import govo_model, summarize

M, K = 60, 6
THETA = pd.DataFrame(np.random.default_rng(0).lognormal(0.05, 0.2, size=(M, 5)), columns=list("ABCDE"))
FLOORS = {"E": 0.3, "A": 0.0, "B": 0.25, "C": 0.2, "D": 0.0}
IN_ORDER = [FLOORS[asset] for asset in THETA]
CASES = [(0.25, None), (None, 2), (0.3, 3), (IN_ORDER, None), (IN_ORDER, 3), (0, None), (1, None), (None, 9)]


def enumerated(min_position, max_assets):
    """The best GOVO over all supports."""
    floors, best = np.broadcast_to(min_position or 0, 5), -np.inf
    for held in itertools.product([0, 1], repeat=5):
        if 0 < sum(held) <= (max_assets or 5):
            result = linprog(
                np.r_[np.zeros(5), 1, np.full(M, 1 / K)],
                A_ub=-np.c_[THETA, np.ones(M), np.eye(M)],
                b_ub=np.zeros(M),
                A_eq=[np.r_[np.ones(5), np.zeros(M + 1)]],
                b_eq=[1],
                bounds=[*zip(floors * held, held), (None, None)] + [(0, None)] * M,
            )
            best = max(best, -result.fun if result.success else -np.inf)
    return best


def build(min_position=0.25, max_assets=2, **others):
    return govo_model(THETA, p=M - K, min_position=min_position, max_assets=max_assets, **others)


@pytest.mark.parametrize(("min_position", "max_assets"), CASES)
def test_glpk_solves_the_model(min_position, max_assets):
    program, _ = read_linear_program(build(min_position, max_assets))
    result = solve_with_glpk(program)
    assert result.status == "optimal"
    assert program.objective(result.x) == pytest.approx(enumerated(min_position, max_assets), abs=1e-7)


@pytest.mark.parametrize("floors", [FLOORS, pd.Series(FLOORS), np.array(IN_ORDER), tuple(IN_ORDER)], ids=type)
def test_each_way_to_give_one_floor_per_asset(floors):
    model = pickle.loads(pickle.dumps(build(floors)))
    assert {asset: str(row.expr).split("*")[0] for asset, row in model.position_floor.items()} == {
        asset: str(floor) for asset, floor in FLOORS.items() if floor
    }


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"min_position": 5}, ValueError, "from 0 to 1, such as 0.05"),
        ({"min_position": "5%"}, TypeError, "min_position must be a number"),
        ({"min_position": [0.1, 0.1]}, ValueError, "2 entries, but theta has 5 assets"),
        ({"min_position": [0, 0, -0.1, 0, 0]}, ValueError, "of asset C must be from 0 to 1"),
        ({"min_position": FLOORS | {"B": np.nan}}, ValueError, "of asset B must be finite"),
        ({"min_position": FLOORS | {"Z": 0.1}}, ValueError, "'Z', which is not an asset"),
        ({"min_position": {"A": 0.1}}, ValueError, "no entry for the asset B"),
        ({"min_position": pd.Series(0.1, index=list("ABCDEA"))}, ValueError, "A twice"),
        ({"max_assets": 0}, ValueError, "max_assets must be at least 1"),
        ({"max_assets": 2.5}, ValueError, "max_assets must be a whole number"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        build(**arguments)


@pytest.mark.parametrize(("min_position", "max_assets"), CASES)
def test_the_optimum_is_proved(min_position, max_assets):
    model = build(min_position, max_assets)
    assert pyo.SolverFactory("algencan_py").solve(model).extra_info.proved
    assert summarize(model).govo == pytest.approx(enumerated(min_position, max_assets), abs=1e-6)
    check = cross_check(model, time_limit=60)
    assert (check.agree, check.conclusive) == (True, True)


def test_both_solvers_find_that_no_support_fits():
    model = build(0.4, None)
    model.cap = pyo.Constraint(model.assets, rule=lambda model, asset: model.x[asset] <= 0.45)
    check = cross_check(model)
    assert (check.agree, check.algencan.status, check.glpk.status) == (True, "infeasible", "infeasible")


@pytest.mark.parametrize(
    ("ours", "glpk", "conclusive"),
    [
        (("optimal", "best"), ("maxTimeLimit", None), False),
        (("optimal", "best"), ("maxTimeLimit", "worse"), False),
        (("optimal", "best"), ("maxTimeLimit", "best"), False),
        (("maxTimeLimit", "worse"), ("optimal", "best"), False),
        (("maxTimeLimit", "worse"), ("maxTimeLimit", "best"), False),
        (("optimal", "worse"), ("maxTimeLimit", "best"), True),
        (("optimal", "fractional"), ("maxTimeLimit", None), True),
        (("infeasible", None), ("maxTimeLimit", "worse"), True),
    ],
)
def test_a_stopped_check_claims_only_what_is_known(monkeypatch, ours, glpk, conclusive):
    model = build()
    program, _ = read_linear_program(model)
    points = {
        "best": solve_with_glpk(program).x,
        "worse": solve_with_glpk(read_linear_program(build(max_assets=1))[0]).x,
        "fractional": solve_with_glpk(dataclasses.replace(program, integers=())).x,
        None: None,
    }
    monkeypatch.setattr(_cross_check, "_solve_with_algencan", lambda *_: (ours[0], points[ours[1]], 0.0))
    monkeypatch.setattr(_cross_check, "solve_with_glpk", lambda *_, **__: GlpkResult(glpk[0], points[glpk[1]], 0.0))
    check = cross_check(model, time_limit=1)
    assert (check.agree, check.conclusive) == (False, conclusive)
    assert ("do not agree" if conclusive else "inconclusive") in str(check)


def test_glpk_stops_its_search_at_the_limit():
    program, _ = read_linear_program(govo_model(np.random.default_rng(0).lognormal(size=(100, 80)), p=90, max_assets=8))
    assert solve_with_glpk(program, time_limit=0.3).status == "maxTimeLimit"
