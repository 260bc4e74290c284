"""`expand_matvec`: ordinary sums in place of the rows of `matvec`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import Block, Constraint, Expression, LogicalConstraint, Objective
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from pyomo_algencan._arrays.row import MatrixProduct, MatrixRow


def expand_matvec(model: Any) -> None:
    """Replace each row of `matvec` in a model or block, active or not, by an ordinary sum of its terms.

    So too for the sum of an array. The model's expressions then hold only Pyomo's own types, and no longer
    follow the arrays.
    """
    if not isinstance(model, BlockData):
        raise TypeError(f"expand_matvec needs a Pyomo model or block, not {type(model).__name__}.")
    if not model.parent_component().is_constructed():
        raise ValueError(f"The model {model.name} is abstract: call create_instance() first.")
    expander = _Expander()
    with PauseGC():
        for owner in _owners(model):
            if (expanded := expander.walk_expression(old := owner.expr)) is not old:
                owner.set_value(expanded)


def _owners(block: BlockData) -> Iterator[Any]:
    """All that holds an expression, in blocks of any kind, such as disjuncts."""
    kinds = Constraint, Expression, LogicalConstraint, Objective
    yield from block.component_data_objects(kinds, descend_into=False)
    for component in block.component_objects(descend_into=False):
        if isinstance(component, Block):
            for member in component.values():
                yield from _owners(member)


class _Expander(StreamBasedExpressionVisitor):
    """Rebuilds only the nodes above a row. A named expression is changed in place, and so stays shared."""

    def __init__(self) -> None:
        super().__init__()
        self._sums: dict[tuple[MatrixProduct, int], Any] = {}
        self._finished: dict[int, Any] = {}  # named expressions by their `id`

    def initializeWalker(self, root: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, root, 0)

    def beforeChild(self, node: Any, child: Any, position: int) -> tuple[bool, Any]:
        if type(child) is MatrixRow and child.product is not None:
            key = child.product, child.position
            if key not in self._sums:
                self._sums[key] = child.expr
            return False, self._sums[key]
        if type(child) in native_types or not child.is_expression_type() or id(child) in self._finished:
            return False, child
        return True, None

    def exitNode(self, node: Any, arguments: list[Any]) -> Any:
        if isinstance(node, MatrixRow):  # the sum of an array, or a row that was assigned another expression
            return arguments[0]
        changed = any(new is not old for new, old in zip(arguments, node.args))
        if not node.is_named_expression_type():
            return node.create_node_with_local_data(tuple(arguments)) if changed else node
        if changed:
            node.set_value(arguments[0])
        self._finished[id(node)] = node
        return node
