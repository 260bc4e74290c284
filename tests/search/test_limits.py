"""What the results claim when the search stops early, is turned off, or cannot apply."""

import gc

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition

from support_oracle import ZERO, Market, check_point, check_proof, enumerate_supports, solve

PIECES = [(ZERO, (0.2, 1))] * 9


def few_assets(seed, loss):
    """A model that takes several nodes, and its least loss."""
    market = Market(seed, loss, size=9)
    model = market.model()
    model.y = pyo.Var(range(9), domain=pyo.Binary)
    model.cap = pyo.Constraint(range(9), rule=lambda m, j: m.x[j] <= m.y[j])
    model.least = pyo.Constraint(range(9), rule=lambda m, j: m.x[j] >= 0.2 * m.y[j])
    model.count = pyo.Constraint(expr=sum(model.y.values()) <= 3)
    return model, enumerate_supports(market, PIECES, lambda held: sum(held) <= 3)


def check_bracket(model, results, loss):
    sense = int(model.goal.sense)
    assert results.objective_bound is None or sense * results.objective_bound <= loss + 1e-8
    if results.incumbent_objective is not None:
        check_point(model, PIECES)
        assert sense * results.incumbent_objective >= loss - 1e-7
        gap = sense * (results.incumbent_objective - results.objective_bound) / abs(results.incumbent_objective)
        assert results.extra_info.gap == pytest.approx(max(gap, 0))


@pytest.mark.parametrize("loss", ["govo", "variance"])
def test_node_limit(seed, loss):
    model, best = few_assets(seed, loss)
    needed = check_proof(model, PIECES, best).extra_info.nodes
    for limit in (1, 3, needed - 1):
        model, _ = few_assets(seed, loss)
        results = solve(model, node_limit=limit)
        check_bracket(model, results, best)
        assert results.extra_info.nodes <= max(limit, 1)
        assert results.extra_info.proved == (results.extra_info.gap <= 1e-6)
        if not results.extra_info.proved:
            assert results.termination_condition == TerminationCondition.iterationLimit
    assert results.incumbent_objective is not None


@pytest.mark.parametrize("seconds", [0, 0.005, 0.02])
def test_time_limit(seed, seconds):
    model, best = few_assets(seed, "variance")
    results = solve(model, time_limit=seconds)
    check_bracket(model, results, best)
    assert (seconds and results.extra_info.proved) or results.termination_condition == TerminationCondition.maxTimeLimit


@pytest.mark.parametrize("loss", ["govo", "variance"])
@pytest.mark.parametrize("options", [{"outer_iterations_limit": 1}, {"outer_iterations_limit": 3}])
def test_nodes_that_do_not_converge_are_not_pruned(seed, loss, options):
    model, best = few_assets(seed, loss)
    results = solve(model, node_limit=200, **options)
    check_bracket(model, results, best)
    assert results.termination_condition != TerminationCondition.provenInfeasible
    assert not results.extra_info.proved or results.extra_info.gap <= 1e-6


def test_a_wide_gap(seed):
    model, best = few_assets(seed, "variance")
    results = solve(model, relative_gap=0.2)
    check_bracket(model, results, best)
    assert results.extra_info.proved and results.extra_info.gap <= 0.2


def with_minimums(market):
    model = market.model()
    model.least = pyo.Constraint(range(market.size), rule=lambda m, j: 0.1 * m.x[j] - m.x[j] ** 2 <= 0)
    return model


def test_the_local_method_claims_no_proof(seed):
    market = Market(seed)
    model = with_minimums(market)
    for asset, holding in model.x.items():
        holding.value = float(asset == market.theta.mean(axis=0).argmax())
    results = solve(model, global_search=False)
    assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    assert not results.extra_info.proved and results.extra_info.nodes == 0 and results.objective_bound is None
    assert -results.incumbent_objective >= enumerate_supports(market, [(ZERO, (0.1, 1))] * 6) - 1e-6


def test_a_relaxation_that_is_not_convex_proves_nothing():
    model = with_minimums(Market(0, "variance"))
    model.goal.sense = pyo.maximize
    results = solve(model)
    assert not results.extra_info.proved and results.objective_bound is None


@pytest.mark.parametrize("loss", ["govo", "variance", "kelly"])
def test_a_convex_model_is_proved_without_a_search(seed, loss):
    market, pieces = Market(seed, loss), [[(0, 1)]] * 6
    assert check_proof(market.model(), pieces, enumerate_supports(market, pieces)).extra_info.nodes == 0


def test_a_finished_search_is_collected_safely():
    """A search is a cycle of references, so the collector may clear its parts in any order."""
    for seed in range(3):
        model, best = few_assets(seed, "govo")
        check_proof(model, PIECES, best)
        gc.collect()
