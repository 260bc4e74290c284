"""What a solver keeps of a model between solves."""

from __future__ import annotations

from collections.abc import Iterable

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import Objective, ObjectiveData
from pyomo.core.base.sos import SOSConstraint, SOSConstraintData

from pyomo_algencan._arrays.borrowing import first_nonfinite
from pyomo_algencan._translation.arrays.held import HeldArrays
from pyomo_algencan._translation.arrays.joining import Reading, join, lay_out, read_totals
from pyomo_algencan._translation.arrays.layout import Layout
from pyomo_algencan._translation.components import (
    active_objective,
    active_sets,
    check_model,
    ordinary_constraints,
    roll_call,
)
from pyomo_algencan._translation.incremental.revision import revise
from pyomo_algencan._translation.ordered_sets import Members, read_sets, same_sets
from pyomo_algencan._translation.translate import Translation, translate_functions

# Revisions leave dead notes and unpacked rows behind. A fresh translation clears these once they have doubled its
# size, and added this much.
SPARE_SIZE = 20_000


class Instance:
    """The functions to be solved, and their last translation. It holds no reference to the model itself."""

    def __init__(self, model: BlockData) -> None:
        self.objective: ObjectiveData | None = None
        self._constraints: list[ConstraintData] = []
        self._roll: list[object] | None = None
        self._arrays = HeldArrays()
        self._sets: list[SOSConstraintData] = []
        self._members: list[Members] = []  # of the sets, as last translated
        self._translation: Translation | None = None
        self._fresh_size = 0
        self._layout: Layout | None = None
        self.follow(model, constraints=True, objective=True)

    def follow(self, model: BlockData, *, constraints: bool, objective: bool) -> None:
        """Take the model's active constraints and sets, its active objective, or both, in place of those held."""
        check_model(model)
        if objective:
            self.objective = active_objective(model)
        if constraints:
            self._sets, self._arrays = active_sets(model), HeldArrays()
            self._arrays.add_block(model)
        if constraints and (roll := roll_call(model)) != self._roll:
            self._constraints, self._roll = ordinary_constraints(model), roll

    def add(self, constraints: Iterable[ConstraintData | SOSConstraintData]) -> None:
        held = dict.fromkeys([*self._constraints, *self._sets, *constraints])
        self._constraints, self._roll = [row for row in held if isinstance(row, ConstraintData)], None
        self._sets = [each for each in held if isinstance(each, SOSConstraintData)]

    def remove(self, constraints: Iterable[ConstraintData | SOSConstraintData], *, strict: bool) -> None:
        unwanted = set(constraints)
        if strict:
            for unknown in unwanted.difference(self._constraints, self._sets):
                if not self._arrays.holds(unknown):
                    raise ValueError(f"Cannot remove the constraint '{unknown.name}': the solver does not hold it.")
        self._arrays.release(unwanted)
        self._constraints, self._roll = [row for row in self._constraints if row not in unwanted], None
        self._sets = [each for each in self._sets if each not in unwanted]

    def add_block(self, block: BlockData) -> None:
        check_model(block)
        if (objective := active_objective(block)) is not None:
            self.objective = objective
        self.add([*ordinary_constraints(block), *active_sets(block)])
        self._arrays.add_block(block)

    def remove_block(self, block: BlockData) -> None:
        self._arrays.remove_block(block)
        rows = [row for row in self._constraints if _lies_in(row, block)]  # an array's, that were added one by one
        rows += ordinary_constraints(block, active=None)
        self.remove([*rows, *block.component_data_objects(SOSConstraint)], strict=False)
        if any(objective is self.objective for objective in block.component_data_objects(Objective)):
            self.objective = None

    def translate(self, tolerance: float) -> Reading:
        """Arrays are read afresh, which is quick. The ordinary functions are read only where they have changed."""
        self._arrays.release(self._constraints)  # a reference may have named an array's row a second time
        arrays, single = self._arrays.read()
        constraints = self._constraints + single if single else self._constraints
        if single and self._translation is not None and constraints == self._translation.constraints:
            constraints = self._translation.constraints
        while (totals := read_totals(base := self._ordinary(constraints, tolerance))) is None:
            self._translation = None
        self._layout = lay_out(base, totals, arrays, self._layout)
        return join(base, totals, arrays, self._layout, tolerance)

    def _ordinary(self, constraints: list[ConstraintData], tolerance: float) -> Translation:
        """Revise the last translation if that can be done, or else make a fresh one."""
        members = read_sets(self._sets)
        if not same_sets(members, self._members):  # a revision keeps the sets, and the numbers of their members
            self._translation, self._members = None, members
        translation = self._revised(constraints, tolerance)
        if translation is None:
            translation = translate_functions(constraints, self.objective, tolerance, sets=members)
            self._fresh_size = _size(translation)
        self._translation = translation
        return translation

    def _revised(self, constraints: list[ConstraintData], tolerance: float) -> Translation | None:
        """A fault gives None: it may lie in something that has left the model, and if not, a fresh reading names it."""
        old, self._translation = self._translation, None
        if old is None or _size(old) > 2 * self._fresh_size + SPARE_SIZE:
            return None
        if any(map(first_nonfinite, {id(matrix): matrix for matrix in old.sources.borrowed}.values())):
            return None  # borrowed matrices may have been written to
        try:
            return revise(old, constraints, self.objective, tolerance)
        except (ArithmeticError, TypeError, ValueError, IncompatibleModelError):
            return None


def _size(translation: Translation) -> int:
    return len(translation.sources.notes) + translation.problem.rows.nnz


def _lies_in(row: ConstraintData, block: BlockData) -> bool:
    parent = row.parent_block()
    while parent is not None and parent is not block:
        parent = parent.parent_block()
    return parent is block
