"""What a script written for Ipopt passes and reads."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_algencan._plugin.ipopt import EQUIVALENTS, from_ipopt
from pyomo_algencan._problem.options import FIELDS, Options


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"tol": "1e-6", "max_iter": 70}, Options(optimality_tolerance=1e-6, outer_iterations_limit=70)),
        ({"OF_constr_viol_tol": 1e-7}, Options(feasibility_tolerance=1e-7)),
        ({"optimality_tolerance": 1e-7, "tol": 1e-3}, Options(optimality_tolerance=1e-7)),
        ({"print_level": 0, "nlp_scaling_method": "none"}, Options(output_detail=0, scaling=False)),
        ({"print_level": 5, "nlp_scaling_method": "gradient-based"}, Options()),
        ({"print_level": 10}, Options(output_detail=2)),
    ],
)
def test_common_options_are_mapped(plant, solver, calls, caplog, options, expected):
    solver.solve(plant, options=options)
    SolverFactory("algencan_py").solve(plant, solver_options=options)
    assert [call.options for call in calls] == [expected, expected]
    assert not caplog.records


def test_limits_on_time_and_warm_starts(plant, solver, calls):
    plant.dual[plant.limits[3]] = 1
    solver.solve(plant, options={"max_cpu_time": 50, "max_wall_time": 90, "warm_start_init_point": "yes"})
    assert 0 < calls[0].options.time_limit <= 50
    assert calls[0].problem.multipliers.any()


def test_options_without_meaning_get_one_warning(plant, solver, caplog):
    solver.options["linear_solver"] = "ma57"
    for _ in range(2):
        pyo.assert_optimal_termination(solver.solve(plant, options={"mu_init": 1e-6, "bound_push": 1e-8}))
    (record,) = caplog.records
    assert "linear_solver, mu_init, bound_push" in record.getMessage()


@pytest.mark.parametrize("options", [{"max_iter": -1}, {"nlp_scaling_method": "some"}, {"linear_solvr": "ma27"}])
def test_mistakes_are_named_as_they_were_spelled(plant, solver, options):
    with pytest.raises(ValueError, match=f"'{next(iter(options))}'"):
        solver.solve(plant, options=options)
    assert plant.x.value is None


def test_none_of_our_options_is_taken_for_one_of_ipopts():
    ours = dict.fromkeys([*FIELDS, "warm_start"], 1)
    assert from_ipopt(ours) == (ours, [])


def test_the_manual_lists_each_mapped_option(request):
    lines = (request.config.rootpath / "docs" / "options.md").read_text(encoding="utf-8").splitlines()
    for theirs, (ours, _) in EQUIVALENTS.items():
        assert any(f"`{theirs}`" in line and f"| `{ours}`" in line for line in lines)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("later", [False, True])
def test_bound_multipliers(solver, sense, later):
    m = pyo.ConcreteModel()
    m.low, m.high, m.free, m.fixed = (
        pyo.Var(bounds=(2, 9)),
        pyo.Var(bounds=(None, -3)),
        pyo.Var(),
        pyo.Var(bounds=(0, 1)),
    )
    m.fixed.fix(1)
    m.goal = pyo.Objective(expr=int(sense) * (m.low**2 + m.high**2 + (m.free - m.fixed) ** 2), sense=sense)
    m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    results = solver.solve(m, load_solutions=not later)
    if later:
        m.solutions.load_from(results)
    lower, upper = ({x.name: int(sense) * z for x, z in each.items()} for each in (m.ipopt_zL_out, m.ipopt_zU_out))
    assert lower == pytest.approx({"low": 4})
    assert upper == pytest.approx({"low": 0, "high": -6})


@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
def test_the_settings_of_a_writer_are_accepted(plant, factory):
    solver = factory("algencan_py")
    solver.config.writer_config.linear_presolve = False
    solver.solve(plant, writer_config={"scale_model": False})
    assert plant.profit() == pytest.approx(36)
