"""Pyomo's interface of a persistent solver, apart from `solve`."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pyomo.contrib.solver.common.base import PersistentSolverBase
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.base.var import VarData

from pyomo_algencan._plugin.config import AlgencanConfig, config_for_call, options_of
from pyomo_algencan._stored import stored

if TYPE_CHECKING:
    from pyomo_algencan._translation.incremental.instance import Instance


@stored
class _Instances(weakref.WeakKeyDictionary[BlockData, "Instance"]):
    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a solver meets other models, and weak references cannot be pickled."""
        return _Instances, ()

    def __deepcopy__(self, memo: dict[int, Any]) -> _Instances:
        return _Instances()


class Persistent(PersistentSolverBase):
    """It holds one model at a time, for as long as that model lives."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._instances = _Instances()

    def set_instance(self, model: BlockData) -> None:
        """Translate `model` afresh, and hold it in place of any other."""
        self._instances.clear()
        self._translate(model)

    def update(self, timer: Any = None) -> None:
        """Translate what has changed, as `solve` would."""
        self._translate(self._held()[0])

    def add_constraints(self, cons: Iterable[ConstraintData | SOSConstraintData]) -> None:
        self._held()[1].add(_checked(cons))

    def remove_constraints(self, cons: Iterable[ConstraintData | SOSConstraintData]) -> None:
        self._held()[1].remove(_checked(cons), strict=True)

    def add_block(self, block: BlockData) -> None:
        self._held()[1].add_block(block)

    def remove_block(self, block: BlockData) -> None:
        self._held()[1].remove_block(block)

    def set_objective(self, obj: ObjectiveData | None) -> None:
        if not (obj is None or isinstance(obj, ObjectiveData)):
            raise TypeError(f"set_objective takes a single objective or None, not {type(obj).__name__}.")
        self._held()[1].objective = obj

    def update_variables(self, variables: Iterable[VarData]) -> None:
        """Every solve reads the variables, so nothing is left to do."""
        self._held()

    def update_parameters(self) -> None:
        """Every solve looks for changed parameters, so nothing is left to do."""
        self._held()

    def _held(self) -> tuple[BlockData, Instance]:
        for model, instance in self._instances.items():
            return model, instance
        raise RuntimeError("The solver holds no model. Call set_instance or solve first.")

    def _translate(self, model: BlockData) -> None:
        config = config_for_call(self.config, {})
        self._instance_of(model, config).translate(options_of(config).feasibility_tolerance)

    def _instance_of(self, model: BlockData, config: AlgencanConfig) -> Instance:
        from pyomo_algencan._translation.incremental.instance import Instance

        instance = self._instances.get(model) if isinstance(model, BlockData) else None
        if instance is None:
            self._instances.clear()
            instance = self._instances[model] = Instance(model)
        else:
            wanted = config.auto_updates
            constraints, objective = wanted.check_for_new_or_removed_constraints, wanted.check_for_new_objective
            instance.follow(model, constraints=constraints, objective=objective)
        return instance


def _checked(constraints: Iterable[ConstraintData | SOSConstraintData]) -> list[ConstraintData | SOSConstraintData]:
    listed = list(constraints)
    for constraint in listed:
        if not isinstance(constraint, (ConstraintData, SOSConstraintData)):
            raise TypeError(f"Expected a list of single constraints, but it holds {type(constraint).__name__}.")
    return listed
