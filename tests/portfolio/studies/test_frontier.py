import numpy as np
import pytest

from pyomo_algencan import cross_check
from pyomo_algencan.portfolio import NoPortfolioError, frontier, govo_model, optimize

RULES = [
    {},
    {"max_weight": 0.25},
    {"min_weight": -0.2, "max_leverage": 1.6},
    {"current": 1 / 12, "cost": 0.01, "max_turnover": 0.5},
    {"max_assets": 4, "min_position": 0.1, "max_weight": 0.4},
    {"probabilities": np.linspace(0, 2, 400) / 400},
]


@pytest.mark.parametrize("rules", RULES)
def test_it_spans_all_that_the_rules_allow_and_glpk_agrees_at_each_point(theta, rules):
    table = frontier(theta, tail=0.05, points=7, **rules)
    assert table["status"].tolist() == ["optimal"] * 7
    assert table["govo"][0] == pytest.approx(optimize(theta, tail=0.05, **rules).figures["govo"][0], abs=1e-6)
    assert (table["expected_return"] >= table["min_return"] - 1e-7).all()
    for floor, govo in zip(table["min_return"], table["govo"]):
        model = govo_model(theta, tail=0.05, min_return=floor - 1e-10, **rules)
        assert govo == pytest.approx(cross_check(model).glpk.objective, abs=2e-6)
    with pytest.raises(NoPortfolioError):
        optimize(theta, tail=0.05, min_return=table["min_return"][6] + 1e-5, **rules)


def test_assets_may_be_named_like_the_figures(theta):
    theta = theta.iloc[:, :4].set_axis(["govo", "weights", "status", ""], axis=1)
    table = frontier(theta, points=3)
    assert list(table["weights"]) == list(theta)
    assert table["expected_return"].tolist() == pytest.approx((table["weights"] @ theta.mean()).tolist())


def test_a_floor_is_the_start_and_progress_reaches_the_end(theta):
    floor, seen = theta.mean().max() - 0.01, []
    table = frontier(theta.to_numpy(), points=8, min_return=floor, progress=lambda *step: seen.append(step))
    assert table["min_return"][0] == pytest.approx(floor)
    assert seen == [(0, 8), (1, 8), (6, 8), (8, 8)]


def test_one_asset_is_every_point(theta):
    assert frontier(theta.iloc[:, :1], points=3)["weights"].to_numpy() == pytest.approx(np.ones((3, 1)))


def test_bad_input_names_its_cause(theta):
    with pytest.raises(NoPortfolioError, match="highest reachable return"):
        frontier(theta, min_return=9)
    with pytest.raises(ValueError, match="points must be at least 2"):
        frontier(theta, points=1)
    with pytest.raises(TypeError, match="executor must be"):
        frontier(theta, executor=4)
