"""The derivatives that the engine gets from callbacks."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from cython_core.functions.callbacks import Callbacks
from pyomo_algencan import minimize
from pyomo_algencan._minimize import arguments, differences
from pyomo_algencan._minimize.stack import Stack

X = np.array([0.3, -0.7, 1.1, 0.0])


def slope(function, x, lower=-np.inf, upper=np.inf):
    def checked(point):
        assert lower <= point[0] <= upper
        with np.errstate(all="ignore"):
            return np.atleast_1d(function(point[0]))

    point, box = np.array([x], dtype=float), differences.Box(np.array([lower]), np.array([upper]))
    return differences.jacobian(checked, point, checked(point), box)[0, 0]


@pytest.mark.parametrize(
    ("function", "x", "bounds", "expected"),
    [
        (np.exp, 1, (), np.e),
        (np.exp, 1, (1, 2), np.e),
        (np.exp, 1, (0, 1), np.e),
        (np.exp, 1, (1 - 1e-5, 1 + 1e-5), np.e),
        (np.exp, 1, (1, 1), 0),
        (np.log, 1e9, (), 1e-9),
        (np.log, 1e-7, (), 1e7),
        (np.log, 1e-7, (0, 1), 1e7),
        (lambda x: np.sin(1e4 * x), 0, (), 1e4),
        (lambda x: x**3, 0, (), 0),
    ],
)
def test_differences_are_accurate_and_stay_within_bounds(function, x, bounds, expected):
    assert slope(function, x, *bounds) == pytest.approx(expected, rel=1e-8, abs=1e-18)


def test_a_noisy_function_does_not_pass_as_flat():
    assert slope(lambda x: np.float32(100 + x), 0.3) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(
    ("given", "tolerance"),
    [
        ({}, 1e-1),
        ({"jac": rosen_der}, 1e-3),
        ({"jac": rosen_der, "hess": rosen_hess}, 1e-10),
        ({"jac": rosen_der, "hess": lambda x: csr_array(rosen_hess(x))}, 1e-10),
        ({"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))}, 1e-10),
        ({"jac": rosen_der, "hessp": rosen_hess_prod}, 1e-10),
    ],
)
def test_the_block_gives_the_derivatives_of_a_weighted_sum(given, tolerance):
    box = arguments.read_bounds([(0.3, 1), (None, -0.7), (None, None), (0, 1)], 4)

    def inside(x):
        assert np.array_equal(x, box.clip(x))
        return rosen(x)

    objective = arguments.read_objective(inside, (), *map(given.get, ("jac", "hess", "hessp")), box, X)
    cubes = NonlinearConstraint(
        lambda x: x**3,
        0,
        1,
        jac=lambda x: csr_array(np.diag(3 * x**2)),
        hess=lambda x, v: csr_array(np.diag(6 * x * v)),
    )
    block = Callbacks(Stack([objective, arguments.read_constraints(cubes, box, X)[0].body], X), 4, 5)
    weights, vector = np.array([2.0, 1, 0, -3, 4]), np.array([-1.0, 2, 0.5, 1])
    hessian = 2 * rosen_hess(X) + np.diag(6 * X * weights[1:])
    assert block.values_at(X) == pytest.approx([rosen(X), *X**3])
    assert block.jacobian_at(X).toarray() == pytest.approx(np.vstack([rosen_der(X), np.diag(3 * X**2)]), abs=1e-7)
    assert block.hessian_at(X, weights).toarray() == pytest.approx(hessian, abs=tolerance)
    assert block.hessian_product_at(X, weights, vector) == pytest.approx(hessian @ vector, abs=tolerance)
    assert len(block.jacobian_inputs) == 4 + 4


def spoilt(derivative, place):
    def wrong(*given):
        entries = derivative(*given)
        entries[place] += 0.5
        return entries

    return wrong


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"jac": spoilt(rosen_der, 2), "hess": rosen_hess}, r"\[2\] of the gradient of the objective"),
        ({"jac": rosen_der, "hess": spoilt(rosen_hess, (3, 1))}, r"\[3, 1\] of the Hessian of the objective"),
        ({"hessp": lambda x, p: 2 * rosen_hess_prod(x, p)}, "Hessian of the objective"),
        (
            {"constraints": NonlinearConstraint(np.sin, 0, 1, jac=spoilt(lambda x: np.diag(np.cos(x)), (1, 0)))},
            r"\[1, 0\] of the Jacobian of constraints\[0\]",
        ),
        ({"constraints": {"type": "eq", "fun": lambda x: x[3] ** 2, "jac": np.zeros_like}}, r"\[3\].*near x0"),
    ],
)
def test_the_check_names_the_wrong_entry(given, named):
    with pytest.raises(ValueError, match=named):
        minimize(rosen, X, check_derivatives=True, **given)


@pytest.mark.parametrize("jac", [None, rosen_der])
@pytest.mark.parametrize("start", [X, np.ones(4), 100 * X])
def test_right_derivatives_pass_the_check(start, jac):
    result = minimize(lambda x: rosen(x) + 1e4, start, jac=jac, hess=rosen_hess, check_derivatives=True, maxiter=1)
    assert "passed" in result.derivative_check
