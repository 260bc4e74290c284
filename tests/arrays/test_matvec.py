import copy
import io
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import replace_expressions

from pyomo_algencan import matvec
from pyomo_algencan._arrays.row import MatrixProduct
from pyomo_algencan._translation import translate

A = np.array([[1.0, 2.0, 0.0], [3.0, 1.0, 1.0], [0.5, 0.5, 4.0], [2.0, 2.0, 2.0]])
POINT = np.array([1.0, 10.0, 100.0])


def weights(index=range(3)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(index, bounds=(0, 1000), initialize=dict(zip(index, POINT)))
    return m


def covering_model(matrix=A, plain=False):
    m = weights()
    rows = [sum(a * x for a, x in zip(row, m.x.values())) for row in matrix] if plain else matvec(matrix, m.x)
    m.z = pyo.Var(range(3), domain=pyo.NonNegativeReals, initialize=0)
    m.cover = pyo.Constraint(range(3), rule={i: 2 * rows[i] + m.z[i] >= i + 1 for i in range(3)})
    m.cap = pyo.Constraint(expr=rows[0] <= 5)
    m.cost = pyo.Objective(expr=rows[3] + 9 * sum(m.z.values()))
    return m


@pytest.fixture
def no_unrolling(monkeypatch):
    monkeypatch.setattr(MatrixProduct, "unroll", lambda *_: pytest.fail("a row was unrolled"))


@pytest.mark.usefixtures("no_unrolling")
def test_building_evaluating_copying_and_translating_never_unroll():
    m = covering_model()
    rows = matvec(A, m.x)
    total = rows[0]
    total += rows[1]
    total -= pyo.quicksum(rows) / 2
    m.total = pyo.Expression(expr=total)
    m.ranged = pyo.Constraint(expr=(0, rows[-1], 9))
    m.cost.expr = rows[2]
    for model in (m, m.clone(), copy.deepcopy(m), pickle.loads(pickle.dumps(m))):
        assert pyo.value(model.total) == pytest.approx((A[0] + A[1] - A.sum(axis=0) / 2) @ POINT)
        assert pyo.value(model.cover[1].body) == 2 * A[1] @ POINT
        assert pyo.value(model.cost) == A[2] @ POINT
        assert len(translate(model).problem.dense) == 1


def test_a_row_without_values_evaluates_as_other_expressions_do():
    m = weights()
    m.x[1].value = None
    row = matvec(A, m.x)[0]
    assert pyo.value(row + 1, exception=False) is None
    with pytest.raises(ValueError, match=r"x\[1\]"):
        pyo.value(row + 1)


@pytest.mark.parametrize("layout", ["rows", "columns", "every other row", "some columns", "mapped", "frame"])
def test_the_array_is_borrowed(layout, tmp_path):
    np.save(tmp_path / "a.npy", A)
    table = {
        "rows": A,
        "columns": np.asfortranarray(A),
        "every other row": np.repeat(A, 2, axis=0)[::2],
        "some columns": np.hstack([A, A])[:, :3],
        "mapped": np.load(tmp_path / "a.npy", mmap_mode="r"),
        "frame": pd.DataFrame(A),
    }[layout]
    (block,) = translate(covering_model(table).clone()).problem.dense
    assert np.shares_memory(block.matrix, np.asarray(table))
    assert np.array_equal(block.matrix, A)


@pytest.mark.parametrize("table", [A.astype(np.float32), A.tolist(), A[::-1].copy()[::-1], np.repeat(A, 2, 1)[:, ::2]])
def test_other_tables_are_converted(table):
    (block,) = translate(covering_model(table)).problem.dense
    assert block.matrix.flags.c_contiguous
    assert np.array_equal(block.matrix, A)


def test_a_large_copy_is_announced():
    m = weights()
    with pytest.warns(UserWarning, match="copied A"):
        matvec(np.ones((400_000, 3), dtype=np.float32), m.x)


def test_a_clone_has_its_own_variables():
    m = covering_model()
    twin = m.clone()
    twin.x[0].value = 2
    assert pyo.value(twin.cap.body) == pyo.value(m.cap.body) + 1


def test_a_pickle_stores_the_array_once():
    m, frame = weights(), pd.DataFrame(np.ones((20_000, 3)))
    m.rows = pyo.Constraint(range(4), rule={i: matvec(frame, m.x)[i] <= 1 for i in range(4)})
    assert len(pickle.dumps(m)) < 1.1 * frame.to_numpy().nbytes


def test_rows_print_as_algebra():
    stream = io.StringIO()
    covering_model().pprint(stream)
    assert "0.5*x[0] + 0.5*x[1] + 4.0*x[2]" in stream.getvalue()


def test_pyomo_can_bound_differentiate_and_rewrite_rows():
    m = weights()
    expression = matvec(A, m.x)[1] + 1
    assert compute_bounds_on_expr(expression) == (1, 5001)
    assert pyo.differentiate(expression, wrt=m.x[0]) == 3
    m.row = pyo.Constraint(expr=replace_expressions(expression, {id(m.x[0]): 7}, remove_named_expressions=False) <= 30)
    assert translate(m.clone()).problem.row_upper == [8]


@pytest.mark.parametrize("name", ["glpk", "highs", "appsi_highs", "pounce"])
@pytest.mark.parametrize("labels", [False, True])
def test_other_solvers_read_the_rows(name, labels):
    if name == "pounce":
        pytest.importorskip("pyomo_pounce")
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        pytest.skip(f"needs {name}")
    models = covering_model(), covering_model(plain=True)
    for model in models:
        pyo.assert_optimal_termination(solver.solve(model, symbolic_solver_labels=labels))
    assert pyo.value(models[0].cost) == pytest.approx(pyo.value(models[1].cost))


@pytest.mark.parametrize("suffix", ["lp", "mps", "nl", "gms", "bar"])
def test_every_writer_reads_the_rows(suffix, tmp_path):
    path = tmp_path / f"model.{suffix}"
    covering_model(np.where(A == 4, 4.125, A)).write(str(path))
    assert any(coefficient in path.read_text() for coefficient in ("4.125", "8.25"))  # the row is doubled


def test_writing_to_the_array_changes_the_model():
    matrix = A.copy()
    m = covering_model(matrix)
    assert "7" not in str(m.cap.body)
    matrix[0, 1] = 7
    assert "7.0*x[1]" in str(m.cap.body)
    matrix[2, 1] = np.inf
    with pytest.raises(ValueError, match="inf at row 2, column 1"):
        translate(m)


def test_a_fixed_column_keeps_its_place():
    m = covering_model()
    m.x[1].fix(0.25)
    problem = translate(m).problem
    column = problem.dense[0].columns[1]
    assert problem.lower[column] == problem.upper[column] == 0.25


def test_a_row_of_fixed_variables_is_a_constant():
    m = weights()
    m.x.fix()
    m.y = pyo.Var()
    m.row = pyo.Constraint(expr=matvec(A, m.x)[0] * m.y <= 1)
    assert translate(m).problem.rows.data == [21]


def test_columns_are_aligned_by_label():
    m = weights(["c", "a", "b"])
    rows = matvec(pd.DataFrame(A, columns=["a", "b", "c"]), m.x)
    assert [pyo.value(row) for row in rows] == list(A @ [10, 100, 1])


@pytest.mark.parametrize(("columns", "index"), [(None, [1, 2, 3]), (None, list("abc")), (list("abc"), [1, 2, 3])])
def test_numbered_columns_are_aligned_by_position(columns, index):
    m = weights(index)
    assert pyo.value(matvec(pd.DataFrame(A, columns=columns), m.x)[1]) == A[1] @ POINT


def test_rows_are_found_by_label():
    m = weights()
    dated = matvec(pd.DataFrame(A, index=pd.date_range("2020-01-01", periods=4)), m.x)
    assert pyo.value(dated["2020-01-02"]) == pyo.value(dated[1]) == A[1] @ POINT
    numbered = matvec(pd.DataFrame(A, index=[1, 2, 3, 4]), m.x)
    assert pyo.value(numbered[1]) == A[0] @ POINT
    with pytest.raises(KeyError, match="no row labelled 0"):
        numbered[0]
    with pytest.raises(IndexError, match="no row 4"):
        dated[4]


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        (A[0], ValueError, r"two dimensions.*\(3,\)"),
        (A.T, ValueError, r"\(3, 4\).*has 3"),
        (np.where(A == 4, np.nan, A), ValueError, "nan at row 2, column 2"),
        (np.array([[0, 0, 0], [np.inf, -np.inf, 0]]), ValueError, "inf at row 1, column 0"),
        (np.ma.masked_equal(A, 3), ValueError, "row 1, column 0"),
        (pd.DataFrame([[1, None, 2]], ["may"], list("abc")), ValueError, "row may, column b"),
        (pd.DataFrame(A, columns=list("abd")), ValueError, "no column labelled 'c'"),
        (pd.DataFrame([[1, "two", 3]]), TypeError, "real numbers"),
        (A * 1j, TypeError, "real numbers"),
    ],
)
def test_bad_tables_are_named(table, error, message):
    m = weights(list("abc"))
    with pytest.raises(error, match=message):
        matvec(table, m.x)


def test_bad_variables_are_named():
    m = weights()
    with pytest.raises(ValueError, match=r"'x\[0\]' twice"):
        matvec(A, [m.x[0], m.x[1], m.x[0]])
    with pytest.raises(TypeError, match=r"x\[2\] must be a variable"):
        matvec(A, [m.x[0], m.x[1], 2 * m.x[2]])
