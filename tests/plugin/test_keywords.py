"""Algencan's keywords."""

import dataclasses
import json

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.scripting.pyomo_main import main as pyomo_command

from pyomo_algencan._problem.options import FLAGS, Options, read_options

PAPER = ("TRUNCATED-NEWTON-LINE-SEARCH-INNER-SOLVER", "SKIP-ACCELERATION-PROCESS")
MATRIX_FREE = Options(inner_solver="truncated_newton", acceleration=False)


@pytest.mark.parametrize(
    ("keyword", "given", "name", "setting"),
    [
        ("FEASIBILITY-TOLERANCE", "1e-6", "feasibility_tolerance", 1e-6),
        ("OPTIMALITY-TOLERANCE", 1e-6, "optimality_tolerance", 1e-6),
        ("STAINF-FEASIBILITY-TOLERANCE", 1e-4, "stationary_feasibility_tolerance", 1e-4),
        ("STAINF-OPTIMALITY-TOLERANCE", 1e-9, "stationary_optimality_tolerance", 1e-9),
        ("OUTER-ITERATIONS-LIMIT", "70", "outer_iterations_limit", 70),
        ("INNER-ITERATIONS-LIMIT", 700, "inner_iterations_limit", 700),
        ("PENALTY-PARAMETER-INITIAL-VALUE", 10, "initial_penalty", 10),
        ("LARGEST-PENALTY-PARAMETER-ALLOWED", 1e12, "largest_penalty", 1e12),
        ("TRUNCATED-NEWTON-LINE-SEARCH-INNER-SOLVER", True, "inner_solver", "truncated_newton"),
        ("NEWTON-LINE-SEARCH-INNER-SOLVER", None, "inner_solver", "newton"),
        ("TRUST-REGIONS-INNER-SOLVER", "", "inner_solver", "newton"),
        ("SKIP-ACCELERATION-PROCESS", 1, "acceleration", False),
        ("ACCELERATION-PROCESS-ITERATIONS-LIMIT", 3, "acceleration_iterations_limit", 3),
        ("ACC-FEASIBILITY-THRESHOLD", 1e-3, "acceleration_feasibility_threshold", 1e-3),
        ("ACC-OPTIMALITY-THRESHOLD", 1e-3, "acceleration_optimality_threshold", 1e-3),
        ("OBJECTIVE-AND-CONSTRAINTS-SCALING-AVOIDED", "yes", "scaling", False),
        ("FIXED-VARIABLES-REMOVAL-AVOIDED", "1", "remove_fixed_variables", False),
        ("IGNORE-OBJECTIVE-FUNCTION", True, "ignore_objective", True),
        ("ITERATIONS-OUTPUT-DETAIL", 10, "output_detail", 1),
        ("ITERATIONS-OUTPUT-DETAIL", 12, "output_detail", 2),
        ("SCALING", "False", "scaling", False),
    ],
)
def test_each_keyword_sets_its_option(keyword, given, name, setting):
    for spelling in (keyword, keyword.lower(), keyword.title().replace("-", "_")):
        assert read_options({spelling: given}) == {name: setting}


@pytest.mark.parametrize("given", [True, None, "", 1])
def test_flags_in_every_place(plant, solver, calls, given):
    flags = dict.fromkeys(PAPER, given)
    solver.solve(plant, options=flags)
    solver.solve(plant, options=" ".join(PAPER))
    pyo.SolverFactory("algencan_py", options=flags).solve(plant)
    SolverFactory("algencan_py").solve(plant, solver_options=flags)
    for keyword in PAPER:
        solver.options[keyword] = given
    solver.solve(plant)
    assert [dataclasses.replace(call.options, initial_penalty=0) for call in calls] == 5 * [MATRIX_FREE]


def test_a_flag_that_is_off_undoes_only_itself(plant, solver, calls):
    solver.options.update(dict.fromkeys(PAPER, True))
    solver.solve(plant, options={"SKIP-ACCELERATION-PROCESS": False, "NEWTON-LINE-SEARCH-INNER-SOLVER": 0})
    assert calls[0].options == dataclasses.replace(MATRIX_FREE, acceleration=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"SKIP-ACCELERATION": True}, "Did you mean 'SKIP-ACCELERATION-PROCESS'"),
        ({"gtol": 5}, "Did you mean 'optimality_tolerance'"),
        ({"inner_solver": "simplex"}, "'inner_solver'.*truncated_newton"),
        ({PAPER[1]: "perhaps"}, "true or false"),
        ({"initial_penalty": -1}, "'initial_penalty'"),
        ({"warm_start": "perhaps"}, "'warm_start'"),
    ],
)
def test_mistakes_are_named(plant, solver, options, message):
    with pytest.raises(ValueError, match=message):
        solver.solve(plant, options=options)


def test_the_manual_lists_each_flag(request):
    manual = (request.config.rootpath / "docs" / "options.md").read_text(encoding="utf-8")
    for keyword, (name, setting) in FLAGS.items():
        assert f"| `{keyword}` | `{name}={setting!r}` |".replace("'", '"') in manual


def test_the_keywords_of_the_paper_need_no_factorisation(hs71, solver):
    assert solver.solve(hs71.clone(), options={"inner_solver": "newton"}).extra_info.factorizations > 0
    results = solver.solve(hs71, options=dict.fromkeys(PAPER))
    pyo.assert_optimal_termination(results)
    assert (results.extra_info.factorizations, hs71.cost()) == (0, pytest.approx(17.0140173))


def test_output_detail_adds_lines(hs71, solver, capsys):
    lengths = []
    for level in range(3):
        solver.solve(hs71.clone(), tee=True, output_detail=level)
        printed = capsys.readouterr().out
        assert "Optimal solution found" in printed
        lengths.append(printed.count("\n"))
    assert lengths[0] < lengths[1] < lengths[2]


def test_the_objective_can_be_ignored(plant, solver):
    plant.limits[1].deactivate()
    plant.limits[3].set_value(plant.x >= 3)  # so that the profit has no bound
    results = solver.solve(plant, options="IGNORE-OBJECTIVE-FUNCTION")
    pyo.assert_optimal_termination(results)
    assert plant.x.value >= 3 - 1e-8
    assert results.problem.lower_bound == pytest.approx(plant.profit())


def test_the_pyomo_command_solves_a_nonlinear_model_with_flags(tmp_path, monkeypatch, calls):
    (tmp_path / "disc_model.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.AbstractModel()\n"
        "model.x, model.y = pyo.Var(initialize=0.5), pyo.Var(initialize=0.5)\n"
        "model.disc = pyo.Constraint(rule=lambda m: m.x**2 + m.y**2 <= 8)\n"
        "model.gain = pyo.Objective(rule=lambda m: pyo.log(m.x) + pyo.log(m.y), sense=pyo.maximize)\n"
    )
    monkeypatch.chdir(tmp_path)
    flags = ["--solver=algencan_py", f"--solver-options={PAPER[0]} {PAPER[1]}=", "--solver-suffix=dual", "--json"]
    pyomo_command(["solve", *flags, "disc_model.py"])
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Variable"]["x"]["Value"] == pytest.approx(2)
    assert solution["Constraint"]["disc"]["Dual"] == pytest.approx(1 / 8)
    assert calls[0].options == MATRIX_FREE
