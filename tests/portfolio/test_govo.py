"""The GOVO model and its summary."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from govo_oracle import best_govo, random_theta
from pyomo_algencan.portfolio import govo_model, summarize
from pyomo_algencan.portfolio._govo import tail_size


def solved(model, solver="algencan_py"):
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    return summarize(model)


@pytest.mark.parametrize("solver", ["algencan_py", "highs"])
@pytest.mark.parametrize("floor", [None, 1.2])
@pytest.mark.parametrize("p", [0, 190, 199])
def test_the_objective_is_the_best_govo(p, floor, solver):
    theta = random_theta()
    model = govo_model(theta, p=p, min_return=floor)
    assert solved(model, solver).govo == pytest.approx(best_govo(theta, p, floor), abs=1e-7)
    assert pyo.value(model.govo) == pytest.approx(summarize(model).govo, abs=1e-7)
    assert list(model.x) == list(range(8))


@pytest.mark.parametrize("labels", [["b", "c", "a"], [2, 0, 1], [("US", "b"), ("US", "a"), ("EU", "a")]])
def test_labels_index_the_weights(labels):
    theta = random_theta(n=3)
    model = govo_model(pd.DataFrame(theta, columns=pd.Index(labels), index=range(500, 300, -1)), tail=0.05)
    weights = solved(model).weights
    assert list(model.x) == list(weights.index) == labels
    assert [model.x[label].value for label in labels] == pytest.approx(list(solved(govo_model(theta, p=190)).weights))


def test_the_floor_can_be_changed():
    theta = random_theta()
    model = govo_model(theta, p=190, min_return=1.1)
    solved(model)
    model.min_return = 1.25
    assert solved(model).govo == pytest.approx(best_govo(theta, 190, 1.25), abs=1e-7)


def test_a_floor_above_the_best_mean_is_infeasible():
    theta = random_theta()
    model = govo_model(theta, p=190, min_return=theta.mean(axis=0).max() + 1e-4)
    results = pyo.SolverFactory("algencan_py").solve(model)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


@pytest.mark.parametrize("copy", [pyo.ConcreteModel.clone, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_solves_on_its_own(copy):
    theta = random_theta()
    model = govo_model(theta, p=190, min_return=1.2)
    assert solved(copy(model)).govo == pytest.approx(best_govo(theta, 190, 1.2), abs=1e-7)
    assert model.x[0].value is None


@pytest.mark.parametrize("wrap", [np.asarray, np.asfortranarray, pd.DataFrame])
def test_theta_is_not_copied(wrap):
    theta = wrap(random_theta(1000, 1000))
    tracemalloc.start()
    govo_model(theta, p=990)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < np.asarray(theta).nbytes / 2


@pytest.mark.parametrize(
    ("m", "tail", "k"), [(10_000, 0.01, 100), (100, 0.07, 7), (100, 0.29, 29), (250, 0.01, 3), (9, 1e-6, 1), (9, 1, 9)]
)
def test_tail_size(m, tail, k):
    assert tail_size(m, tail=tail) == k


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one of p"),
        ({"p": 1, "tail": 0.5}, "exactly one of p"),
        ({"p": 200}, "p must be from 0 to 199"),
        ({"p": -1}, "p must be from 0 to 199"),
        ({"p": 0.99}, "p must be a whole number"),
        ({"p": True}, "p must be a number"),
        ({"tail": 0}, "tail must be a fraction"),
        ({"tail": 5}, "tail must be a fraction"),
        ({"tail": "1%"}, "tail must be a number"),
        ({"p": 1, "min_return": np.nan}, "min_return must be finite"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        govo_model(random_theta(), **arguments)


@pytest.mark.parametrize(
    ("theta", "message"),
    [
        ([[1, 1], [1, 1], [1, np.nan]], "NaN at scenario 2, asset 1"),
        ([[1, 1], [np.inf, 1], [-np.inf, 1]], "infinite at scenario 1, asset 0"),
        (pd.DataFrame({"A": [1, 1], "B": [1, None]}, index=["up", "down"], dtype="Float64"), "scenario down, asset B"),
        (np.ma.masked_equal([[1, 1], [1, 0]], 0), "NaN at scenario 1, asset 1"),
        ([[1, 1], [1]], "Row 1 of theta has 1 entries, but row 0 has 2"),
        (np.ones(3), r"shape is \(3,\)"),
        (np.ones((3, 0)), "theta is empty"),
        (np.ones((2, 2), dtype=complex), "real numbers"),
        (pd.DataFrame({"Date": ["x", "y"], "A": [1, 1]}), "Column Date of theta"),
        (pd.DataFrame(np.ones((2, 2)), columns=["A", "A"]), "two columns named A"),
    ],
)
def test_bad_theta(theta, message):
    with pytest.raises((ValueError, TypeError), match=message):
        govo_model(theta, p=1)


def test_summary_of_given_weights():
    theta = pd.DataFrame({"A": [1.0, 0.6, 1.4, 1.0], "B": [0.8, 0.8, 1.2, 1.6], "C": 1.0})
    model = govo_model(theta, p=2)
    model.x.set_values({"A": 0.25, "B": 0.75, "C": 0})  # outcomes 0.85, 0.75, 1.25 and 1.45
    summary = summarize(model)
    assert (summary.govo, summary.var, summary.expected_return) == pytest.approx((0.8, 0.85, 1.075))
    assert summary.weights.to_dict() == {"A": 0.25, "B": 0.75, "C": 0}
    assert " ".join(str(summary).split()).endswith("B 75.00% A 25.00% 2 of 3 assets held")


def test_summary_needs_a_solved_govo_model():
    with pytest.raises(ValueError, match="not been solved"):
        summarize(govo_model(random_theta(), p=1))
    with pytest.raises(TypeError, match="govo_model"):
        summarize(pyo.ConcreteModel())
