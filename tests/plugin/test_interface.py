"""Options, arguments and results, as users of other solvers pass and read them."""

import dataclasses
import gc
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.scripting.pyomo_main import main as pyomo_command

from pyomo_algencan._problem.options import Options

ROOT = Path(__file__).parents[2]


def test_arguments_outrank_settings_and_hold_for_one_call(plant, solver, calls):
    solver.options["OUTER-ITERATIONS-LIMIT"] = 70
    solver.options["time_limit"] = 500
    solver.solve(plant, options={"outer_iterations_limit": 60, "optimality_tolerance": "1e-7"}, timelimit=50)
    solver.solve(plant)
    first, second = (call.options for call in calls)
    assert (first.outer_iterations_limit, first.optimality_tolerance) == (60, 1e-7)
    assert (second.outer_iterations_limit, second.optimality_tolerance) == (70, Options.optimality_tolerance)
    assert first.time_limit < 50 < second.time_limit < 500


def test_every_way_to_set_an_option(plant, solver, calls):
    solver.solve(plant, options="inner_iterations_limit=501")
    solver.solve(plant, options_string="inner-iterations-limit=502")
    pyo.SolverFactory("algencan_py", options={"inner_iterations_limit": 503}).solve(plant)
    SolverFactory("algencan_py", inner_iterations_limit=504).solve(plant)
    SolverFactory("algencan_py").solve(plant, inner_iterations_limit=505)
    SolverFactory("algencan_py").solve(plant, solver_options={"INNER-ITERATIONS-LIMIT": 506})
    solver.options = {"inner_iterations_limit": 507}
    solver.solve(plant)
    assert [call.options.inner_iterations_limit for call in calls] == list(range(501, 508))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"feasability_tol": 1e-6}}, "Did you mean 'feasibility_tolerance'"),
        ({"load_solution": False}, "Did you mean 'load_solutions'"),
        ({"options": {"optimality_tolerance": 0}}, "'optimality_tolerance'.*positive"),
        ({"options": {"outer_iterations_limit": 2.5}}, "'outer_iterations_limit'.*whole"),
        ({"timelimit": float("nan")}, "'time_limit'"),
        ({"options": "time_limit"}, "name=value"),
    ],
)
def test_bad_options_are_named(plant, solver, keywords, message):
    with pytest.raises(ValueError, match=message):
        solver.solve(plant, **keywords)
    assert plant.x.value is None


def test_no_time_means_no_optimum(plant, solver):
    assert solver.solve(plant, timelimit=0).solver.termination_condition == pyo.TerminationCondition.maxTimeLimit


def test_the_manual_lists_each_option_as_it_is_declared():
    manual = (ROOT / "docs" / "options.md").read_text(encoding="utf-8")
    for field in dataclasses.fields(Options):
        keyword = f" `{field.metadata['keyword']}`" if field.metadata["keyword"] else ""
        assert f"| `{field.name}` | {field.default} |{keyword} | {field.metadata['help']} |" in manual


def test_tee_and_logfile(plant, solver, capsys, tmp_path):
    solver.solve(plant, tee=True, logfile=tmp_path / "solve.log")
    printed = capsys.readouterr().out
    assert "Optimal solution found" in printed
    assert printed == (tmp_path / "solve.log").read_text(encoding="utf-8")
    solver.solve(plant)
    assert capsys.readouterr().out == ""
    solver.config.tee = stream = io.StringIO()
    solver.solve(plant)
    assert "Optimal solution found" in stream.getvalue()


def test_arguments_meant_for_other_solvers_are_accepted(plant):
    solver = pyo.SolverFactory("algencan_py", solver_io="python")
    results = solver.solve(plant, warmstart=True, suffixes=["dual"], keepfiles=True, symbolic_solver_labels=True)
    assert pyo.check_optimal_termination(results)


@pytest.mark.parametrize("with_objective", [True, False])
def test_a_solution_can_be_loaded_later(plant, solver, with_objective):
    plant.limits.add(plant.x + plant.y >= 8)
    if not with_objective:
        plant.profit.deactivate()
    results = solver.solve(plant, load_solutions=False)
    assert (plant.x.value, len(plant.dual)) == (None, 0)
    plant.solutions.load_from(results)
    assert [plant.x.value, plant.y.value] == pytest.approx([2, 6], abs=1e-6)
    assert (len(plant.dual), len(plant.rc)) == (4, 2)


def test_results_and_solved_models_pickle_and_print(plant, solver):
    results = pickle.loads(pickle.dumps(solver.solve(plant)))
    assert results.timing_info.engine_time > 0
    assert "optimal" in str(results)
    assert pyo.value(pickle.loads(pickle.dumps(plant.clone())).profit) == pytest.approx(36)


def test_the_collector_runs_again_after_a_refusal(plant, solver):
    plant.limits.add(plant.x * float("inf") <= 1)
    with pytest.raises(ValueError, match="limits"):
        solver.solve(plant)
    assert gc.isenabled()


def test_the_pyomo_command_takes_options_and_reports_values(tmp_path, monkeypatch, calls):
    (tmp_path / "tiny_model.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.ConcreteModel()\n"
        "model.x = pyo.Var()\n"
        "model.floor = pyo.Constraint(expr=2 * model.x >= 3)\n"
        "model.cost = pyo.Objective(expr=model.x)\n"
    )
    monkeypatch.chdir(tmp_path)
    flags = ["--solver=algencan_py", "--solver-options=outer_iterations_limit=77", "--solver-suffix=dual", "--json"]
    pyomo_command(["solve", *flags, "tiny_model.py"])
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Variable"]["x"]["Value"] == pytest.approx(1.5)
    assert solution["Constraint"]["floor"]["Dual"] == pytest.approx(0.5)
    assert calls[0].options.outer_iterations_limit == 77


def test_importing_loads_nothing_heavy():
    script = "import sys, pyomo_algencan._plugin.command; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT)
    assert not {"pandas", "matplotlib", "cython_core", "pyomo_algencan._translation"} & set(run.stdout.split())
