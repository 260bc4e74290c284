"""Netlib's linear programs against their published optima."""

import pyomo.environ as pyo
import pytest

import kkt
import netlib
import pyomo_algencan  # noqa: F401 (registers the solver)

NAMES = ["adlittle", "afiro", "blend", "israel", "recipe", "sc105", "sc50a", "share2b", "stocfor1"]


@pytest.mark.parametrize("name", NAMES)
def test_the_published_optimum(shared, name):
    folder = shared / "data" / "netlib"
    model = netlib.read_model(folder / f"{name}.mps")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("algencan_py").solve(model))
    assert pyo.value(model.cost) == pytest.approx(netlib.optima(folder)[name], rel=1e-7)
    assert kkt.residuals(model).optimal
