"""`minimize`, called as SciPy's users call it."""

import functools
import io
import traceback

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse import csr_array, csr_matrix, diags_array
from scipy.sparse.linalg import aslinearoperator

from pyomo_algencan import minimize

START = [-1.2, 1.0]
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)


@pytest.fixture(params=["directly", "through SciPy"])
def solve(request):
    return minimize if request.param == "directly" else functools.partial(scipy.optimize.minimize, method=minimize)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"jac": "2-point", "hess": BFGS()},
        {"jac": rosen_der, "hess": "3-point"},
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": lambda x: csr_matrix(rosen_hess(x))},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
        {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
        {"fun": lambda x, k: k * rosen(x), "jac": lambda x, k: k * rosen_der(x), "args": 3},
        {"jac": rosen_der, "options": {"inner_solver": "truncated_newton", "SKIP-ACCELERATION-PROCESS": True}},
    ],
)
def test_every_form_of_derivative(solve, given):
    result = solve(**{"fun": rosen, "x0": START, **given})
    assert (result.success, result.status) == (True, 0)
    assert result.x == pytest.approx([1, 1], abs=1e-5)
    assert [result.fun, *result.jac] == pytest.approx([0, 0, 0], abs=1e-5)
    assert min(result.nfev, result.njev, result.nit) > 0


@pytest.mark.parametrize("bounds", [Bounds(1, 5), 4 * [(1, 5)], np.tile([1, 5], (4, 1)), 4 * [(1, None)]])
@pytest.mark.parametrize(
    "constraints",
    [
        [
            {"type": "ineq", "fun": lambda x, k: x.prod() - k, "args": (25,)},
            {"type": "eq", "fun": lambda x: x @ x - 40},
        ],
        (NonlinearConstraint(np.prod, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40, jac=lambda x: 2 * x)),
        NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40], jac=lambda x: [x.prod() / x, 2 * x]),
    ],
)
def test_every_form_of_bound_and_constraint(solve, bounds, constraints):
    def cost(x):
        assert x.min() >= 1
        return x[0] * x[3] * x[:3].sum() + x[2]

    result = solve(cost, [1, 5, 5, 1], bounds=bounds, constraints=constraints)
    assert (result.success, result.fun) == (True, pytest.approx(17.0140173))
    assert result.maxcv < 1e-6
    assert np.concatenate(result.v) == pytest.approx([-0.5522937, 0.1614686], abs=1e-5)


@pytest.mark.parametrize("form", [np.array, csr_array])
def test_linear_and_nonlinear_rows_keep_their_order(solve, form):
    rows = [LinearConstraint(form([[0.0, 1], [1, 1]]), [0.6, -9], 9), DISC]
    result = solve(lambda x: -x[0], [0, 0], constraints=rows)
    assert result.x == pytest.approx([0.8, 0.6])
    assert [list(v) for v in result.v] == [pytest.approx([-0.75, 0], abs=1e-6), pytest.approx([0.625], abs=1e-6)]


def test_fixed_variables_and_a_start_outside_the_bounds():
    result = minimize(rosen, START, bounds=[(2, 2), (2, 9)])
    assert (result.success, list(result.x)) == (True, pytest.approx([2, 4]))


def test_one_variable_may_be_a_scalar():
    result = minimize(lambda x: (x - 2) ** 2, 0, jac=lambda x: 2 * (x[0] - 2), hess=lambda x: 2)
    assert result.x == pytest.approx([2])


@pytest.mark.parametrize("hess", [None, lambda x: diags_array(np.exp(x))])
def test_many_variables(hess):
    n = 3000
    budget = LinearConstraint(np.ones(n), n, n)
    caps = NonlinearConstraint(
        np.square, 0, 4, jac=lambda x: diags_array(2 * x), hess=hess and (lambda x, v: diags_array(2 * v))
    )
    start = np.linspace(0, 1, n)
    result = minimize(lambda x: np.exp(x).sum(), start, jac=np.exp, hess=hess, constraints=[budget, caps])
    assert (result.success, result.x) == (True, pytest.approx(np.ones(n), abs=1e-6))
    assert result.njev < n


def test_sparse_entries_may_appear_on_the_way():
    def excess(x):
        return np.maximum(x - 1, 0)

    cap = NonlinearConstraint(
        lambda x: excess(x) ** 3,
        -np.inf,
        1,
        jac=lambda x: csr_array(np.diag(3 * excess(x) ** 2)),
        hess=lambda x, v: csr_array(np.diag(6 * excess(x) * v)),
    )
    identity = diags_array(np.full(3, 2.0))
    result = minimize(lambda x: (x - 5) @ (x - 5), np.zeros(3), hess=lambda x: identity, constraints=cap)
    assert (result.success, result.x) == (True, pytest.approx([2, 2, 2]))


def test_nan_shortens_the_step():
    result = minimize(lambda x: 100 * x[0] - np.log(x[0]) if x[0] > 0 else np.nan, [10])
    assert (result.success, result.x) == (True, pytest.approx([0.01]))


def test_callbacks_may_overwrite_their_arguments_and_reuse_their_results():
    gradient, start = np.zeros(2), np.array(START)

    def jac(x):
        gradient[:], x[:] = rosen_der(x), np.nan
        return gradient

    assert minimize(rosen, start, jac=jac).x == pytest.approx([1, 1])
    assert start.tolist() == START


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, np.linalg.LinAlgError])
@pytest.mark.parametrize("culprit", ["fun", "jac", "hess"])
def test_an_exception_reaches_the_caller(solve, culprit, kind):
    given, error, calls = {"fun": rosen, "jac": rosen_der, "hess": rosen_hess}, kind("mine"), []

    def failing(x):
        calls.append(x)
        if len(calls) > 4:
            raise error
        return given[culprit](x)

    with pytest.raises(kind) as caught:
        solve(x0=START, **{**given, culprit: failing})
    assert caught.value is error
    assert error.__context__ is None
    assert traceback.extract_tb(error.__traceback__)[-1].name == "failing"


def test_each_form_of_callback(solve):
    points, states = [], []
    result = solve(rosen, START, constraints=DISC, callback=points.append)
    solve(rosen, START, constraints=DISC, callback=lambda intermediate_result: states.append(intermediate_result))
    assert len(points) == len(states) > 0
    assert [state.fun for state in states] == pytest.approx([rosen(point) for point in points])
    assert len(points) >= result.nit
    assert points[-1] == pytest.approx(result.x)
    with pytest.raises(ZeroDivisionError):
        solve(rosen, START, callback=lambda x: 1 / 0)


@pytest.mark.parametrize("callback", [lambda x: next(iter(())), lambda x, state: True])
def test_a_callback_stops_the_solve(solve, callback):
    result = solve(rosen, START, constraints=DISC, callback=callback, options={"acceleration": False})
    assert (result.success, result.status, result.nit) == (False, 99, 1)


@pytest.mark.parametrize(
    ("given", "status", "words"),
    [
        ({"constraints": DISC, "options": {"maxiter": 1, "acceleration": False}}, 1, "iteration limit"),
        ({"constraints": [DISC, {"type": "ineq", "fun": lambda x: x - 2}]}, 2, "of constraints[1]"),
        ({"fun": lambda x: x[0] - x[1] ** 2}, 3, "unbounded"),
        ({"options": {"time_limit": 0}}, 5, "time limit"),
    ],
)
def test_a_failure_is_reported(solve, given, status, words):
    result = solve(**{"fun": rosen, "x0": START, **given})
    assert (result.success, result.status) == (False, status)
    assert words in result.message


def test_tol_and_disp(solve, capsys):
    result = solve(rosen, START, jac=rosen_der, tol=1e-11)
    assert np.abs(result.jac).max() < 1e-9
    assert capsys.readouterr().out == ""
    solve(rosen, START, options={"disp": True})
    assert "Optimal solution found" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"x0": [0, np.nan]}, r"x0\[1\]"),
        ({"x0": [[0, 0]]}, "vector"),
        ({"fun": lambda x: x}, "one number"),
        ({"fun": lambda x: None}, "numbers, not None"),
        ({"fun": lambda x: np.nan}, "the objective is not finite"),
        ({"constraints": [DISC, {"type": "eq", "fun": lambda x: np.inf}]}, r"constraints\[1\] is not finite"),
        ({"jac": lambda x: np.ones(3)}, r"gradient of the objective has the shape \(3,\)"),
        ({"jac": True}, "value and its gradient"),
        ({"hess": lambda x: x}, "Hessian of the objective has the shape"),
        ({"hess": "exact"}, "hess of the objective"),
        ({"bounds": 3 * [(0, 1)]}, "2 entries, but 3 bounds"),
        ({"bounds": [(0, 1), (1, 0)]}, r"x\[1\]"),
        ({"bounds": (0, 1)}, "pair"),
        ({"constraints": {"type": "le", "fun": rosen}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "3 columns"),
        ({"max_iterr": 5}, "Did you mean 'maxiter'"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": rosen, "x0": START, **given})


@pytest.mark.parametrize("sequence", [tuple, list, np.array, lambda pair: range(pair[0], pair[1] + 1)])
def test_the_arguments_of_a_constraint_are_any_sequence(sequence):
    row = {"type": "eq", "fun": lambda x, a, b: a * x[0] - b, "args": sequence([2, 3])}
    assert minimize(lambda x: x @ x, [0.0, 1.0], constraints=row).x == pytest.approx([1.5, 0], abs=1e-6)


def test_the_display_suits_a_narrow_encoding(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr("sys.stdout", stream)
    assert minimize(rosen, [0.0, 0.0], jac=rosen_der, disp=True, output_detail=2).success
    assert b"x tolerance" in stream.buffer.getvalue()
