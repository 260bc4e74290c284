"""Finding a model's active rows and objective, and refusing the components that the solver cannot honour."""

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
    Suffix,
    Var,
)
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.network import Port
from pyomo.repn.util import categorize_valid_components

_UNDERSTOOD = {Block, Constraint, Expression, ExternalFunction, Objective, Param, Port, RangeSet, Set, Suffix, Var}


def active_components(model: BlockData) -> tuple[list[ConstraintData], ObjectiveData | None]:
    """Return the active rows, each once, and the active objective if there is one."""
    _check_model(model)
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:5])
        raise ValueError(f"The model has {len(objectives)} active objectives ({names}); deactivate all but one.")
    return list(model.component_data_objects(Constraint, active=True)), objectives[0] if objectives else None


def _check_model(model: BlockData) -> None:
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
