"""The solver's options, each declared once. Pyomo's CONFIG and the table in docs/options.md follow from these."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from pyomo_algencan._stored import stored


def _as_number(given: Any) -> float:
    """Text is read too, because the command line gives nothing else. NaN fails every test of range."""
    try:
        return math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError):
        return math.nan


@stored
def tolerance(given: Any) -> float:
    number = _as_number(given)
    if not 0 < number < math.inf:
        raise ValueError(f"expected a positive, finite number, not {given!r}")
    return number


@stored
def count(given: Any) -> int:
    number = _as_number(given)
    if not (number >= 0 and number.is_integer()):
        raise ValueError(f"expected a whole number that is not negative, not {given!r}")
    return min(int(number), _LARGEST_COUNT)


@stored
def limit(given: Any) -> float:
    """A count, or infinity for no limit."""
    return math.inf if _as_number(given) == math.inf else count(given)


@stored
def seconds(given: Any) -> float:
    number = _as_number(given)
    if not number >= 0:
        raise ValueError(f"expected a number of seconds that is not negative, not {given!r}")
    return number


@stored
def threshold(given: Any) -> float:
    number = _as_number(given)
    if not number >= 0:
        raise ValueError(f"expected a number that is not negative, not {given!r}")
    return number


@stored
def magnitude(given: Any) -> float:
    number = _as_number(given)
    if not 0 <= number < math.inf:
        raise ValueError(f"expected a finite number that is not negative, not {given!r}")
    return number


@stored
def switch(given: Any) -> bool:
    word = str(given).strip().lower()
    if word not in (*_YES, *_NO):
        raise ValueError(f"expected true or false, not {given!r}")
    return word in _YES


@stored
def solver_name(given: Any) -> str:
    name = normalise(given)
    if name not in _INNER_SOLVERS:
        raise ValueError(f"expected one of {', '.join(_INNER_SOLVERS)}, not {given!r}")
    return name


@stored
def detail(given: Any) -> int:
    """Algencan's two digits, for the outer and the inner iterations, are read too."""
    level = count(given)
    if level >= 10:
        return 2 if level % 10 else 1
    return min(level, 2)


_LARGEST_COUNT = 2**31 - 1  # the engine counts in C ints
_YES, _NO = ("true", "yes", "on", "1", "1.0"), ("false", "no", "off", "0", "0.0")
_INNER_SOLVERS = ("auto", "newton", "truncated_newton", "active_set", "barrier")


def _option(default: Any, read: Callable[[Any], Any], help: str, keyword: str | None = None) -> Any:
    """Declare an option: `read` converts and checks a user's value, and `keyword` is Algencan's name for it."""
    return field(default=default, metadata={"read": read, "help": help, "keyword": keyword})


@dataclass(frozen=True)
class Options:
    feasibility_tolerance: float = _option(
        1e-8, tolerance, "The largest violation of a row, as a share of its terms.", "FEASIBILITY-TOLERANCE"
    )
    optimality_tolerance: float = _option(
        1e-8, tolerance, "The largest error in the scaled optimality conditions.", "OPTIMALITY-TOLERANCE"
    )
    outer_iterations_limit: int = _option(
        100, count, "The most updates of the multipliers and penalties.", "OUTER-ITERATIONS-LIMIT"
    )
    inner_iterations_limit: int = _option(1000, count, "The most steps in one subproblem.", "INNER-ITERATIONS-LIMIT")
    time_limit: float = _option(math.inf, seconds, "Seconds of wall time, from the call of `solve`, without imports.")
    inner_solver: str = _option(
        "auto", solver_name, "Forces `active_set` or `barrier`, or `newton` or `truncated_newton` steps."
    )
    acceleration: bool = _option(True, switch, "Whether to try Newton steps on the optimality conditions.")
    acceleration_iterations_limit: int = _option(
        10, count, "The most steps in one attempt at acceleration.", "ACCELERATION-PROCESS-ITERATIONS-LIMIT"
    )
    acceleration_feasibility_threshold: float = _option(
        math.inf, threshold, "Acceleration waits until the scaled violation is below this.", "ACC-FEASIBILITY-THRESHOLD"
    )
    acceleration_optimality_threshold: float = _option(
        math.inf, threshold, "Acceleration waits until the scaled gradient is below this.", "ACC-OPTIMALITY-THRESHOLD"
    )
    initial_penalty: float = _option(
        0.0, magnitude, "The first penalty. With 0 the solver chooses it.", "PENALTY-PARAMETER-INITIAL-VALUE"
    )
    largest_penalty: float = _option(1e20, tolerance, "The limit of the penalty.", "LARGEST-PENALTY-PARAMETER-ALLOWED")
    stationary_feasibility_tolerance: float = _option(
        1e-8, tolerance, "A smaller violation is never called locally infeasible.", "STAINF-FEASIBILITY-TOLERANCE"
    )
    stationary_optimality_tolerance: float = _option(
        1e-8, tolerance, "A violation whose gradient is below this is a local minimum.", "STAINF-OPTIMALITY-TOLERANCE"
    )
    scaling: bool = _option(True, switch, "Whether to fit units to the variables, the rows and the objective.")
    remove_fixed_variables: bool = _option(True, switch, "Whether presolve removes variables with equal bounds.")
    ignore_objective: bool = _option(False, switch, "Whether to seek only a feasible point.")
    global_search: bool = _option(True, switch, "Whether to prove a global optimum by branch and bound, where it can.")
    relative_gap: float = _option(1e-6, magnitude, "An optimum is proved when the gap is this share of the objective.")
    absolute_gap: float = _option(0.0, magnitude, "An optimum is also proved when the gap is this small.")
    node_limit: float = _option(math.inf, limit, "The most nodes in the search.")
    output_detail: int = _option(
        1, detail, "What `tee` prints: 0 the summary, 1 outer iterations too, 2 every step.", "ITERATIONS-OUTPUT-DETAIL"
    )


# Algencan's keywords that take no value, and what each of them sets.
FLAGS: dict[str, tuple[str, Any]] = {
    "TRUNCATED-NEWTON-LINE-SEARCH-INNER-SOLVER": ("inner_solver", "truncated_newton"),
    "NEWTON-LINE-SEARCH-INNER-SOLVER": ("inner_solver", "newton"),
    "TRUST-REGIONS-INNER-SOLVER": ("inner_solver", "newton"),
    "SKIP-ACCELERATION-PROCESS": ("acceleration", False),
    "OBJECTIVE-AND-CONSTRAINTS-SCALING-AVOIDED": ("scaling", False),
    "FIXED-VARIABLES-REMOVAL-AVOIDED": ("remove_fixed_variables", False),
    "IGNORE-OBJECTIVE-FUNCTION": ("ignore_objective", True),
}
# What Pyomo and the mixed-integer solvers call the gaps.
ALIASES = {"rel_gap": "relative_gap", "mipgap": "relative_gap", "mip_gap": "relative_gap", "abs_gap": "absolute_gap"}
FIELDS = {declared.name: declared for declared in fields(Options)}


def normalise(name: Any) -> str:
    return str(name).strip().lower().replace("-", "_")


_NAMES = {
    normalise(spelling): name
    for name, declared in FIELDS.items()
    for spelling in (name, declared.metadata["keyword"])
    if spelling
} | ALIASES
_FLAGS = {normalise(keyword): setting for keyword, setting in FLAGS.items()}


def is_flag(spelling: str) -> bool:
    return normalise(spelling) in _FLAGS


def read_options(
    options: Mapping[str, Any], earlier: Mapping[str, Any] | None = None, also_known: Iterable[str] = ()
) -> dict[str, Any]:
    """Return checked values by the names of the fields, from options in any spelling.

    A flag that is switched off undoes its own setting among the `earlier` values, and no other.
    """
    values: dict[str, Any] = {}
    for spelling, given in options.items():
        if is_flag(spelling):
            name, setting = _FLAGS[normalise(spelling)]
            if given is None or given == "" or read_value(spelling, switch, given):
                values[name] = setting
            elif values.get(name, earlier[name] if earlier else None) == setting:
                values[name] = FIELDS[name].default
        elif normalise(spelling) in _NAMES:
            declared = FIELDS[_NAMES[normalise(spelling)]]
            read = declared.metadata["read"]
            values[declared.name] = declared.default if given is None else read_value(declared.name, read, given)
        else:
            raise _unknown(spelling, also_known)
    return values


def read_value(name: str, read: Callable[[Any], Any], given: Any) -> Any:
    try:
        return read(given)
    except ValueError as error:
        raise ValueError(f"Bad value for the option '{name}': {error}.") from None


def _unknown(spelling: str, also_known: Iterable[str]) -> ValueError:
    keywords = [declared.metadata["keyword"] for declared in FIELDS.values() if declared.metadata["keyword"]]
    known = {normalise(name): name for name in (*keywords, *FLAGS, *also_known, *FIELDS)}
    completions = [name for name in known if name.startswith(normalise(spelling))]
    nearest = difflib.get_close_matches(normalise(spelling), completions or known, 1, cutoff=0 if completions else 0.5)
    suggestion = f" Did you mean '{known[nearest[0]]}'?" if nearest else ""
    if normalise(spelling) in _ELSEWHERE:
        suggestion = f" Did you mean '{_ELSEWHERE[normalise(spelling)]}'?"
    return ValueError(f"algencan_py has no option '{spelling}'.{suggestion} Its options are {', '.join(FIELDS)}.")


# Ipopt's and SciPy's names, whose nearest option is not found by spelling. The Pyomo solver maps Ipopt's beforehand.
_ELSEWHERE = {
    "tol": "optimality_tolerance",
    "ftol": "optimality_tolerance",
    "gtol": "optimality_tolerance",
    "constr_viol_tol": "feasibility_tolerance",
    "max_iter": "outer_iterations_limit",
    "max_cpu_time": "time_limit",
    "max_wall_time": "time_limit",
    "print_level": "output_detail",
    "nlp_scaling_method": "scaling",
    "warm_start_init_point": "warm_start",
}
