"""The pieces that take estimated matrices, against NumPy, closed forms and SLSQP."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from measure_oracle import slsqp, solve, values
from pyomo_algencan.portfolio import blocks

ASSETS, FACTORS = list("ABCDEF"), ["market", "size", "value"]
RANDOM = np.random.default_rng(0)
LOADINGS = pd.DataFrame(RANDOM.normal(0.5, 0.5, (6, 3)), ASSETS, FACTORS)
FACTOR_COVARIANCE = pd.DataFrame(np.cov(RANDOM.normal(0, 0.2, (3, 10))), FACTORS, FACTORS)
SPECIFIC = pd.Series(RANDOM.uniform(0.01, 0.09, 6), ASSETS)
COVARIANCE = LOADINGS @ FACTOR_COVARIANCE @ LOADINGS.T + np.diag(SPECIFIC)
THETA = pd.DataFrame(RANDOM.lognormal(0.05, 0.2, (40, 6)), columns=ASSETS)
POINT = pd.Series([0.5, -0.1, 0.2, 0.4, 0.15, 0.0], ASSETS)
MODEL = {"loadings": LOADINGS, "specific_variance": SPECIFIC, "factor_covariance": FACTOR_COVARIANCE}


def invested(assets=ASSETS, **declaration):
    model = pyo.ConcreteModel()
    model.w = pyo.Var(assets, **declaration)
    model.budget = pyo.Constraint(expr=sum(model.w.values()) == 1)
    return model


@pytest.mark.parametrize("weights", ["in order", "reversed", "a list"])
def test_factor_variance_matches_labels(weights):
    model = invested(ASSETS[::-1] if weights == "reversed" else ASSETS, initialize=POINT.to_dict())
    measure = blocks.factor_variance(
        list(model.w.values()) if weights == "a list" else model.w,
        loadings=LOADINGS,
        specific_variance=SPECIFIC.iloc[[2, 0, 1, 5, 4, 3]],
        factor_covariance=FACTOR_COVARIANCE.iloc[[1, 2, 0], ::-1],
        benchmark_weights={"B": 0.3, "F": 0.7},
    )
    active = POINT - [0, 0.3, 0, 0, 0, 0.7]
    assert pyo.value(measure) == pytest.approx(active @ COVARIANCE @ active)


@pytest.mark.parametrize("factors", [None, np.diag([1e-12, 0, 1e6]), np.ones((3, 3)), np.zeros((3, 3))])
def test_factor_variance_of_arrays(factors):
    model, loadings = invested(initialize=POINT.to_dict()), LOADINGS.to_numpy() * [1e6, 1, 1e-3]
    measure = blocks.factor_variance(model.w, loadings=loadings, specific_variance=0.04, factor_covariance=factors)
    exposures = POINT.to_numpy() @ loadings
    common = exposures @ (np.eye(3) if factors is None else factors) @ exposures
    assert pyo.value(measure) == pytest.approx(common + 0.04 * POINT @ POINT)


@pytest.mark.parametrize("power", [1, 0.5])
def test_the_least_factor_variance_has_its_closed_form(power):
    model = invested(initialize=1 / 6)
    model.goal = pyo.Objective(expr=blocks.factor_variance(model.w, **MODEL) ** power)
    best = np.linalg.solve(COVARIANCE, np.ones(6))
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        assert solve(copy) == pytest.approx(best.sum() ** -power)
        assert values(copy.w) == pytest.approx(best / best.sum(), abs=1e-5)


def test_a_factor_model_tracks_an_index_that_can_be_held():
    model, index = invested(bounds=(0, 1)), [0.1, 0.2, 0.3, 0.4, 0, 0]
    model.goal = pyo.Objective(expr=blocks.factor_variance(model.w, **MODEL, benchmark_weights=index))
    assert solve(model) == pytest.approx(0, abs=1e-10)
    assert values(model.w) == pytest.approx(index, abs=1e-4)


def test_factor_variance_with_few_assets_is_proved():
    model = invested(bounds=(0, 1))
    model.goal = pyo.Objective(expr=blocks.factor_variance(model.w, **MODEL))
    blocks.positions(model.w, max_assets=3)
    assert SolverFactory("algencan_py").solve(model).extra_info.proved
    parts = [COVARIANCE.loc[list(held), list(held)].to_numpy() for held in combinations(ASSETS, 3)]
    assert pyo.value(model.goal) == pytest.approx(min(slsqp(lambda x, s=s: x @ s @ x, 3) for s in parts), abs=1e-7)


@pytest.mark.parametrize("theta", [THETA, THETA.to_numpy()], ids=["labelled", "plain"])
def test_robust_mean_with_a_given_covariance(theta):
    model, means, errors = invested(bounds=(0, 1)), THETA.mean().to_numpy(), COVARIANCE.to_numpy()
    outcomes = blocks.Outcomes(theta, model.w, cost=0.01)
    model.goal = pyo.Objective(expr=-blocks.robust_mean(outcomes, radius=0.5, covariance=COVARIANCE.iloc[::-1, ::-1]))
    assert solve(model) == pytest.approx(slsqp(lambda x: 0.5 * np.sqrt(x @ errors @ x) - means @ x + 0.01, 6), abs=1e-7)


@pytest.mark.parametrize("certain", [{"radius": 0}, {"radius": 2, "covariance": np.zeros((6, 6))}])
def test_means_without_error_give_the_expected_return(certain):
    model = invested(initialize=POINT.to_dict())
    measure = blocks.robust_mean(blocks.Outcomes(THETA, model.w), **certain)
    assert measure.polynomial_degree() == 1
    assert pyo.value(measure) == pytest.approx(THETA.mean() @ POINT)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loadings": LOADINGS.T}, "a row for each of 6 assets"),
        ({"loadings": LOADINGS.rename({"C": "Z"})}, "no row for the asset C"),
        ({"loadings": LOADINGS.rename({"C": "A"})}, "no row for the asset C"),
        ({"loadings": LOADINGS.mask(LOADINGS == LOADINGS.loc["B", "size"])}, "nan at row B, column size"),
        ({"specific_variance": -SPECIFIC}, "of asset A must be at least 0"),
        ({"specific_variance": SPECIFIC[1:]}, "no entry for the asset A"),
        ({"factor_covariance": np.eye(2)}, "each of 3 factors"),
        ({"factor_covariance": FACTOR_COVARIANCE.rename({"size": "x"})}, "no row for the factor size"),
        ({"factor_covariance": 2 - np.eye(3)}, "semidefinite"),
        ({"benchmark_weights": {"Z": 1}}, "names 'Z'"),
        ({"name": "budget"}, "already has"),
    ],
)
def test_a_bad_factor_model_is_refused(change, message):
    model = invested()
    before = list(model.component_map())
    with pytest.raises(ValueError, match=message):
        blocks.factor_variance(model.w, **MODEL | change)
    assert list(model.component_map()) == before
