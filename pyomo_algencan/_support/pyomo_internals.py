"""What this package knows of Pyomo's private names, apart from the hooks that array components override.

Nothing is inferred from the version's number. Each name is tried on a sample object, and where it does not hold what
the public attribute reports, that attribute takes its place. Results are then the same, and translation is slower.
"""

from __future__ import annotations

import importlib
import operator
import types
from collections.abc import Callable
from typing import Any

from pyomo.common.flags import NOTSET
from pyomo.core.base import ConcreteModel, Constraint, Param, Var
from pyomo.core.base.component import ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    DivisionExpression,
    EqualityExpression,
    InequalityExpression,
    MonomialTermExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
)

_ABSENT = object()


def _find(module: str, name: str, default: Any = None) -> Any:
    try:
        return operator.attrgetter(name)(importlib.import_module(f"pyomo.{module}"))
    except (AttributeError, ImportError):
        return default


def _holds(sample: object, name: str, expected: object) -> bool:
    return getattr(sample, name, _ABSENT) is expected


def _quickest(sample: object, private: str, public: str) -> str:
    return private if _holds(sample, private, getattr(sample, public)) else public


def _slots(kind: type, sample: object, **expected: object) -> tuple[Any, ...] | None:
    """The descriptors of these entries of the class's `__slots__`, if in the sample each holds what is expected."""
    found = tuple(getattr(kind, name, None) for name in expected)
    plain = all(isinstance(slot, types.MemberDescriptorType) for slot in found)
    return found if plain and all(_holds(sample, *pair) for pair in expected.items()) else None


def _argument_slot() -> tuple[str | None, bool]:
    """The slot, whatever its name, in which a named expression keeps its argument, and whether in a tuple."""
    sample = ExpressionData(_x)
    for name in ExpressionData.__slots__:
        held = getattr(sample, name, None)
        if held is _x or (type(held) is tuple and len(held) == 1 and held[0] is _x):
            return name, held is not _x
    return None, False


_model = ConcreteModel()
_model.x, _model.p = Var([0, 1], bounds=(1.5, 3.5), initialize=2.5), Param([0], initialize=4.5, mutable=True)
_x, _y = _model.x.values()
_model.row = Constraint([0], rule={0: _x <= _y})
_row, _terms = _model.row[0], [_x, _y]
_sum, _monomial = SumExpression(_terms), MonomialTermExpression((2.5, _x))
_function = UnaryFunctionExpression((_x,), "sin", abs)
_unary = [NegationExpression((_x,)), _function]
_binary = [
    _monomial,
    InequalityExpression((_x, _y), False),
    *(kind((_x, _y)) for kind in (ProductExpression, DivisionExpression, PowExpression, EqualityExpression)),
]
_ARGUMENT_SLOT, _IN_TUPLE = _argument_slot()

# Where an indexed component keeps its members, and a member its index and domain. Array components fill these.
MEMBERS = next(name for name, held in vars(_model.x).items() if type(held) is dict and held.get(0) is _x)
INDEX = next(name for name in ComponentData.__slots__ if _holds(_y, name, _y.index()))
DOMAIN = next(name for name in VarData.__slots__ if _holds(_y, name, _y.domain))

# The names of attributes that have a public equivalent.
FIXED = _quickest(_x, "_fixed", "fixed")
VALUE = _quickest(_x, "_value", "value")
PARAMETER_VALUE = _quickest(_model.p[0], "_value", "value")
RELATION = _quickest(_row, "_expr", "expr")
ACTIVE = _quickest(_row, "_active", "active")
DEFINITION = _ARGUMENT_SLOT or "expr"  # of a named expression; it is another object after each assignment
FUNCTION_NAME = "_name" if _holds(_function, "_name", _function.getname()) else None

# Pyomo 6.11 keeps each argument of a unary or binary node in a slot of its own, and 6.10 keeps a tuple.
ONLY, LEFT, RIGHT = "_arg", "_l_arg", "_r_arg"
SEPARATE_ARGUMENTS = all(_holds(node, ONLY, _x) for node in _unary) and all(
    _holds(node, LEFT, node.arg(0)) and _holds(node, RIGHT, node.arg(1)) for node in _binary
)
ARGUMENTS = "_args_" if all(_holds(node, "_args_", node.args) for node in _unary + _binary) else "args"

# A sum's terms are the first few of a list that longer sums share. The list has no public equivalent.
TERM_COUNT = "_nargs"
SHARED_TERMS = next(
    (name for name in ("_args", "_args_") if _holds(_sum, TERM_COUNT, len(_terms)) and _holds(_sum, name, _terms)), None
)

# Slots that compiled code reads straight from memory.
MONOMIAL_SLOTS = (
    _slots(MonomialTermExpression, _monomial, _l_arg=_monomial.arg(0), _r_arg=_x) if SEPARATE_ARGUMENTS else None
)
ACTIVE_SLOTS = _slots(ConstraintData, _row, _active=True)
VARIABLE_SLOTS = _slots(
    VarData,
    _x,
    _domain=_x.domain,
    _lb=_x.lb,
    _ub=_x.ub,
    _value=_x.value,
    _fixed=False,
    _stale=getattr(_x, "_stale", None),
)

UNIT_TYPES = _find("core.base.units_container", "_PyomoUnit", ())
TEMPLATE_TYPE = _find("core.base.constraint", "TemplateDataMixin", object)  # of rows that may lack an expression yet
EVALUATOR_CODE = _find("core.expr.visitor", "_EvaluationVisitor.visiting_potential_leaf.__code__")
ALL_CAPABILITIES = _find("contrib.solver.common.base", "LegacySolverWrapper._all_true", object)()
_OWNER_IS_PLAIN = _slots(ExpressionData, ExpressionData(), _component=None, _index=NOTSET) is not None


def members_of(component: Any) -> Any:
    """A mapping with the component's members as its values, in no promised order."""
    members = getattr(component, MEMBERS, None)
    return members if type(members) is dict else component


def start_unowned(expression: Any) -> None:
    """Initialise a named expression that belongs to no component. Its argument may be left unset."""
    if _OWNER_IS_PLAIN:
        expression._component, expression._index = None, NOTSET
    else:
        ExpressionData.__init__(expression)


def intercept_argument(kind: type, computed: Callable[[Any], Any], forget: Callable[[Any], None]) -> None:
    """Serve those of Pyomo's walkers that go straight to the slot of a named expression of this type.

    They get `computed(expression)` unless that is None. Writing to the slot first calls `forget(expression)`.
    """
    if _ARGUMENT_SLOT is None:
        return
    slot = getattr(ExpressionData, _ARGUMENT_SLOT)

    def read(expression: Any) -> Any:
        argument = computed(expression)
        if argument is None:
            return slot.__get__(expression)
        return (argument,) if _IN_TUPLE else argument

    def write(expression: Any, held: Any) -> None:
        forget(expression)
        slot.__set__(expression, held)

    setattr(kind, _ARGUMENT_SLOT, property(read, write))


def handle_as_named(kind: type) -> None:
    """Enter a subclass of ExpressionData in those of Pyomo's tables that look a node up by its exact type."""
    for module in ("contrib.observer.component_collector", "contrib.solver.solvers.scip.base", "contrib.fbbt.fbbt"):
        for table in _find(module, "__dict__", {}).values():
            if isinstance(table, dict) and ExpressionData in table:
                table[kind] = table[ExpressionData]

    downward = _find("contrib.fbbt.fbbt", "_prop_bnds_root_to_leaf_map", {})
    upward_pass = _find("contrib.fbbt.fbbt", "_FBBTVisitorLeafToRoot")

    def pass_bounds_down(node: Any, bounds: Any, tolerance: float) -> None:
        """Where arguments are computed, the nodes that the upward pass saw may have been dropped since."""
        if node.expr not in bounds:
            upward_pass(bounds, feasibility_tol=tolerance).walk_expression(node.expr)
        downward[ExpressionData](node, bounds, tolerance)

    if upward_pass and ExpressionData in downward:
        downward[kind] = pass_bounds_down


def attach_symbols(results: Any, symbols: Any) -> None:
    """Tell `model.solutions.load_from` which SymbolMap, if any, names the entries of these legacy results."""
    results._smap_id = None if symbols is None else id(symbols)
    if symbols is not None:
        results._smap = symbols


def model_solution(entries: dict[str, list[tuple[Any, dict[str, float]]]], **metadata: Any) -> ModelSolution:
    """An item for `model.solutions`. It is empty if its layout is unknown; the variables hold their values anyway."""
    record = ModelSolution()
    fields = vars(record)
    if isinstance(fields.get("_metadata"), dict) and isinstance(fields.get("_entry"), dict):
        record._metadata.update(metadata)
        for kind, pairs in entries.items():
            record._entry[kind] = {id(component): (component, entry) for component, entry in pairs}
    return record
