"""Netlib's linear programs against their published optima."""

import numpy as np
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


@pytest.mark.parametrize("spread", [2, 5])
@pytest.mark.parametrize("name", ["blend", "israel", "recipe", "share2b", "stocfor1"])
def test_a_rescaled_linear_program_stays_feasible(shared, name, spread):
    folder, rng = shared / "data" / "netlib", np.random.default_rng(spread)
    model = netlib.read_model(folder / f"{name}.mps")
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for component in model.component_data_objects((pyo.Var, pyo.Constraint)):
        model.scaling_factor[component] = float(10 ** rng.uniform(-spread, spread))
    pyo.TransformationFactory("core.scale_model").apply_to(model, rename=False)
    results = pyo.SolverFactory("algencan_py").solve(model, time_limit=30)
    assert pyo.check_optimal_termination(results), results.solver.message
    assert pyo.value(model.cost) == pytest.approx(netlib.optima(folder)[name], rel=1e-6)
