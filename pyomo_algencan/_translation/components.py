"""Finding a model's active rows, sets and objective, and refusing the components that the solver cannot honour."""

from __future__ import annotations

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import (
    Block,
    Constraint,
    Expression,
    ExternalFunction,
    Objective,
    Param,
    RangeSet,
    Set,
    SOSConstraint,
    Suffix,
    Var,
)
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.sos import SOSConstraintData
from pyomo.network import Port
from pyomo.repn.util import categorize_valid_components

from pyomo_algencan._arrays.constraint import ArrayConstraint
from pyomo_algencan._support.pyomo_internals import TEMPLATE_TYPE, members_of
from pyomo_algencan._translation.rows import only_active

_SOLVED = {Constraint, Objective, SOSConstraint, Var}
_UNDERSTOOD = _SOLVED | {Block, Expression, ExternalFunction, Param, Port, RangeSet, Set, Suffix}


def ordinary_constraints(model: BlockData, *, active: bool | None = True) -> list[ConstraintData]:
    """Each once, and without those of an ArrayConstraint, unless a reference leads to them."""
    rows = [row for component in _ordinary(model, active) for row in component.values()]
    return list(dict.fromkeys(only_active(rows) if active else rows))


def _ordinary(model: BlockData, active: bool | None) -> list[Constraint]:
    components = model.component_objects(Constraint, active=active)
    return [component for component in components if not isinstance(component, ArrayConstraint)]


def active_sets(model: BlockData) -> list[SOSConstraintData]:
    return list(model.component_data_objects(SOSConstraint, active=True))


def expand_templates(constraints: list[ConstraintData]) -> None:
    """Give an expression of its own to each row that Pyomo keeps as its rule's template, as Pyomo's writers do."""
    if any(issubclass(kind, TEMPLATE_TYPE) for kind in set(map(type, constraints))):
        for constraint in constraints:
            _ = constraint.expr


def roll_call(model: BlockData) -> list[object]:
    """Return a list that changes whenever `ordinary_constraints` does, and is ten times quicker to make."""
    present: list[object] = []
    for component in _ordinary(model, True):
        present += only_active(list(members_of(component).values()))
        if component.index_set().isfinite():
            present.append(len(component.index_set()))
    return present


def active_objective(model: BlockData) -> ObjectiveData | None:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:5])
        raise ValueError(f"The model has {len(objectives)} active objectives ({names}); deactivate all but one.")
    return objectives[0] if objectives else None


def check_model(model: BlockData) -> None:
    if not isinstance(model, BlockData):
        raise TypeError(f"algencan_py solves a model or block of pyomo.environ, not {type(model)}.")
    if not model.parent_component().is_constructed():
        raise ValueError(f"The model '{model.name}' is abstract; solve the result of its create_instance().")
    _, unknown = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    if unknown:
        found = ", ".join(f"the {kind.__name__} '{components[0].name}'" for kind, components in unknown.items())
        raise IncompatibleModelError(
            f"algencan_py cannot handle {found}. Transform such components into rows, or use a solver that takes them."
        )
