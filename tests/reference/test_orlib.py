"""Markowitz portfolios against OR-Library's published frontiers."""

import pyomo.environ as pyo
import pytest

import orlib
import pyomo_algencan  # noqa: F401 (registers the solver)


@pytest.mark.long
@pytest.mark.parametrize("start", ["no values", "the last point"])
@pytest.mark.parametrize("number", [1, 5])
def test_the_frontier_to_the_published_digits(shared, number, start):
    folder = shared / "data" / "orlib"
    model = orlib.read_model(folder, number)
    for point in orlib.read_frontier(folder, number):
        model.target = point.mean
        if start == "no values":
            model.x.set_values(dict.fromkeys(model.x))
        pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
        assert pyo.value(model.variance) == pytest.approx(point.variance, abs=point.tolerance), point
