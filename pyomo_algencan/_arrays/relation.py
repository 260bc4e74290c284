"""What comparing an array gives."""

from __future__ import annotations

from typing import Any, NoReturn


class Relation:
    """`left <= right`, or `left == right`. The sides are not looked at yet, since lists compare their items too."""

    def __init__(self, left: Any, right: Any, equal: bool) -> None:
        self.left, self.right, self.equal = left, right, equal

    def __bool__(self) -> bool:
        if self.equal:
            return self.left is self.right
        raise TypeError(
            "An inequality of arrays is neither true nor false. For two bounds, write (lower, body, upper)."
        )

    def is_expression_type(self, expression_system: Any = None) -> NoReturn:
        """An ordinary constraint asks this of what it is given."""
        raise TypeError(
            "A relation of arrays makes many rows: declare it with pyomo_algencan.ArrayConstraint(expr=...)."
        )
