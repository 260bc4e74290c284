"""A Schur complement that is formed partly in single precision costs no accuracy, and no steps."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_algencan import matvec

ROWS, COLUMNS = 640, 200


@pytest.mark.parametrize("spread", [1, 1e-4], ids=["independent", "nearly_parallel"])
def test_least_absolute_errors_find_the_planted_fit(spread):
    """A few gross errors do not move the fit. Nearly parallel columns are beyond single precision."""
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(ROWS, 1)) + spread * rng.normal(size=(ROWS, COLUMNS))
    planted, errors = rng.normal(size=COLUMNS), np.append(rng.normal(size=20), np.zeros(ROWS - 20))
    observed = matrix @ planted + spread * errors
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(COLUMNS))
    model.loss = pyo.Objective(expr=sum(abs(fit - y) for fit, y in zip(matvec(matrix, model.x), observed)) / spread)

    results = pyo.SolverFactory("algencan_py").solve(model, inner_solver="barrier")

    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.loss) == pytest.approx(np.abs(errors).sum(), rel=1e-6)
    assert [x.value for x in model.x.values()] == pytest.approx(planted, abs=1e-6)
    assert results.extra_info.inner_iterations <= 20
