"""Ipopt's options in our terms, so that a script written for Ipopt runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from pyomo_algencan._problem.options import count, normalise, read_value, seconds, switch, tolerance

_SCALING_METHODS = ("none", "user-scaling", "gradient-based", "equilibration-based")
_USUAL_PRINT_LEVEL = 5  # a line for each iteration


def _detail(given: Any) -> int:
    level = count(given)
    return (level >= _USUAL_PRINT_LEVEL) + (level > _USUAL_PRINT_LEVEL)


def _scaling(given: Any) -> bool:
    method = str(given).strip().lower()
    if method not in _SCALING_METHODS:
        raise ValueError(f"expected one of {', '.join(_SCALING_METHODS)}, not {given!r}")
    return method != "none"


# Our option for each of Ipopt's, and how to read its value.
EQUIVALENTS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "tol": ("optimality_tolerance", tolerance),
    "constr_viol_tol": ("feasibility_tolerance", tolerance),
    "max_iter": ("outer_iterations_limit", count),
    "max_cpu_time": ("time_limit", seconds),
    "max_wall_time": ("time_limit", seconds),
    "print_level": ("output_detail", _detail),
    "nlp_scaling_method": ("scaling", _scaling),
    "warm_start_init_point": ("warm_start", switch),
}

# The options that steer Ipopt's own method, libraries and files: whole families by their prefix, and then the rest.
_FAMILIES = (
    *("acceptable_", "adaptive_mu_", "alpha_for_y", "bound_mult_", "dependency_", "derivative_test", "file_"),
    *("expect_infeasible_problem", "limited_memory_", "linear_scaling_", "ma27_", "ma28_", "ma57_", "ma77_", "ma86_"),
    *("ma97_", "mu_", "mumps_", "neg_curv_", "nlp_scaling_", "pardiso", "print_", "quality_function_", "recalc_y"),
    *("resto_", "slack_bound_", "soft_resto_", "spral_", "tiny_step_", "warm_start_", "watchdog_", "wsmp_"),
)
_OTHERS = (
    *("accept_after_max_steps", "accept_every_trial_step", "barrier_tol_factor", "bound_frac", "bound_push"),
    *("bound_relax_factor", "check_derivatives_for_naninf", "compl_inf_tol", "constr_mult_init_max"),
    *("constr_mult_reset_threshold", "corrector_type", "diverging_iterates_tol", "dual_inf_tol"),
    *("evaluate_orig_obj_at_resto_trial", "fast_step_computation", "first_hessian_perturbation", "fixed_mu_oracle"),
    *("fixed_variable_treatment", "grad_f_constant", "gradient_approximation", "halt_on_ampl_error"),
    *("hessian_approximation", "hessian_constant", "honor_original_bounds", "hsllib", "inf_pr_output"),
    *("jac_c_constant", "jac_d_constant", "jacobian_approximation", "jacobian_regularization_value"),
    *("least_square_init_duals", "least_square_init_primal", "line_search_method", "linear_solver"),
    *("linear_system_scaling", "max_hessian_perturbation", "max_refinement_steps", "max_resto_iter", "max_soc"),
    *("mehrotra_algorithm", "min_hessian_perturbation", "min_refinement_steps", "nlp_lower_bound_inf"),
    *("nlp_upper_bound_inf", "obj_scaling_factor", "option_file_name", "output_file"),
    *("required_infeasibility_reduction", "s_max", "sb", "start_with_resto", "timing_statistics", "wantsol"),
)


def from_ipopt(options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the options with ours in place of Ipopt's, and the names of those that have no meaning here."""
    mapped: dict[str, Any] = {}
    others, meaningless = {}, []
    for spelling, given in options.items():
        name = normalise(spelling).removeprefix("of_")  # Pyomo's mark on an option that goes into Ipopt's file
        if name in EQUIVALENTS:
            ours, read = EQUIVALENTS[name]
            if given is not None:
                setting = read_value(spelling, read, given)
                mapped[ours] = min(setting, mapped.get(ours, setting))  # of two limits on time, the shorter holds
        elif name in _OTHERS or name.startswith(_FAMILIES):
            meaningless.append(spelling)
        else:
            others[spelling] = given
    return mapped | others, meaningless
