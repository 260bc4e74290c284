"""What users have pickled still loads, and what they pickle now names nothing that may move."""

import gzip
import importlib
import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo
import pyomo.environ as pyo
import pytest

from pyomo_algencan import _stored, portfolio
from stored_objects import matvec_model, stored_objects

HERE = Path(__file__).resolve().parent
# Made by tests/support/stored_objects.py under that release, with Pyomo 6.11, NumPy 2 and pandas 3.
RELEASED = HERE / "c21ad96.pickle.gz"
STABLE_MODULES = {f"pyomo_algencan{module}" for module in ("", "._stored", ".portfolio", ".portfolio.blocks")}
# A name may join these, but pickles hold each of them, so none may leave.
STORED_NAMES = """
    Algencan AlgencanConfig CrossCheck LegacyAlgencan Loader MatrixProduct MatrixRow Rows Solution SolverOutcome Status
    Table WarmStarts _Instances _tail_row count detail limit magnitude solver_name switch threshold tolerance
    ArraySum Listed Numbers Operation Roster Total
"""
needs_recent_libraries = pytest.mark.skipif(
    pyomo.version.version_info < (6, 11) or int(np.__version__[0]) < 2 or int(pd.__version__[0]) < 3,
    reason="the stored pickle holds objects of newer Pyomo, NumPy or pandas",
)


@pytest.fixture(scope="module")
def fresh():
    return stored_objects()


@pytest.fixture(params=["now", pytest.param("released", marks=needs_recent_libraries)])
def loaded(request, fresh):
    return pickle.loads(pickle.dumps(fresh) if request.param == "now" else gzip.decompress(RELEASED.read_bytes()))


def our_names(content):
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(content)).load()
    return {(module, name) for module, name in names if module.startswith(("pyomo_algencan", "cython_core"))}


def optimum(model, solver=None):
    pyo.assert_optimal_termination((solver or pyo.SolverFactory("algencan_py")).solve(model))
    return pyo.value(next(model.component_data_objects(pyo.Objective)))


def test_a_pickle_names_only_what_will_not_move(fresh):
    names = our_names(pickle.dumps(fresh))
    assert {module for module, _ in names} == STABLE_MODULES
    assert {name for module, name in names if module == _stored.__name__} <= set(STORED_NAMES.split())
    assert all(map(_stored.find, STORED_NAMES.split()))
    for module, name in names:
        assert module == _stored.__name__ or name in importlib.import_module(module).__all__


def test_a_pickle_of_further_measures_names_nothing_new(fresh):
    model = fresh["blocks model"].clone()
    blocks, n = portfolio.blocks, len(model.x)
    model.goal.expr = (
        blocks.entropic_var(model.outcomes, tail=0.2)
        + blocks.volatility(model.outcomes)
        + blocks.max_drawdown(model.outcomes)
        - blocks.robust_mean(model.outcomes, radius=1, covariance=np.eye(n))
        + blocks.factor_variance(model.x, loadings=np.ones((n, 2)), specific_variance=0.1)
    )
    allowed = our_names(pickle.dumps(fresh)) | {(_stored.__name__, name) for name in STORED_NAMES.split()}
    assert our_names(content := pickle.dumps(model)) <= allowed
    assert optimum(pickle.loads(content)) == pytest.approx(optimum(model))


def test_models_solve_as_new_ones(loaded, fresh):
    assert optimum(loaded["matvec model"]) == pytest.approx(2.8)
    assert optimum(loaded["blocks model"]) == pytest.approx(optimum(fresh["blocks model"].clone()))
    assert optimum(loaded["portfolio"].model) == pytest.approx(fresh["summary"].govo)


def test_results_keep_their_types_and_numbers(loaded, fresh):
    assert {name: type(thing) for name, thing in loaded.items()} == {name: type(thing) for name, thing in fresh.items()}
    assert loaded["summary"].govo == pytest.approx(fresh["summary"].govo)
    assert portfolio.summarize(loaded["portfolio"].model).govo == pytest.approx(fresh["summary"].govo)
    assert loaded["backtest"].wealth.to_numpy() == pytest.approx(fresh["backtest"].wealth.to_numpy())
    assert loaded["error"].highest_return == pytest.approx(fresh["error"].highest_return)
    assert loaded["cross-check"].agree and loaded["cross-check"].glpk.objective == pytest.approx(2.8)
    assert loaded["minimum"].x == pytest.approx([2], abs=1e-6)
    assert list(loaded["results"].solution_loader.get_vars().values()) == pytest.approx([1.6, 1.2])
    assert pyo.check_optimal_termination(loaded["legacy results"])


@pytest.mark.parametrize("name", ["portfolio", "backtest"])
def test_results_can_be_reported(loaded, name, tmp_path):
    portfolio.write_report(loaded[name], tmp_path / "page.html")
    assert "CVaR (GOVO" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["solver", "legacy solver"])
def test_solvers_keep_their_options_and_solve(loaded, name):
    solver = loaded[name]
    assert (solver.config if name == "solver" else solver.options)["node_limit"] == 77
    assert optimum(matvec_model(), solver) == pytest.approx(2.8)


@needs_recent_libraries
def test_a_released_pickle_needs_no_import_before_it():
    code = "import gzip, pickle, sys; print(type(pickle.load(gzip.open(sys.argv[1]))['portfolio']).__name__)"
    run = subprocess.run([sys.executable, "-c", code, RELEASED], capture_output=True, text=True, check=False)
    assert run.stdout.split() == ["Portfolio"], run.stderr


def test_other_names_are_not_made_up():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("pyomo_algencan._never")
    assert not hasattr(importlib.import_module("pyomo_algencan._matrix_row"), "Never")
