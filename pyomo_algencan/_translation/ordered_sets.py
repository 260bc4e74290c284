"""Reading special ordered sets."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import value

from pyomo_algencan._problem.problem import OrderedSet

HIGHEST_LEVEL = 2


class Members(NamedTuple):
    """A set's variables in the order of their weights. Those of equal weight stay in the order given."""

    variables: list[VarData]
    level: int


def read_sets(sets: Iterable[SOSConstraintData]) -> list[Members]:
    """A set with no more members than its level forbids nothing, and is left out."""
    return [_read(each) for each in sets if each.num_variables() > (each.level or 0)]


def same_sets(first: list[Members], second: list[Members]) -> bool:
    def identities(sets: list[Members]) -> list[tuple[list[int], int]]:
        return [(list(map(id, variables)), level) for variables, level in sets]

    return identities(first) == identities(second)


def number_members(sets: list[Members], variables: list[VarData]) -> tuple[tuple[OrderedSet, ...], list[VarData]]:
    """Return the sets by number, and `variables` followed by the members that are not among them."""
    if not sets:
        return (), variables
    known = {id(variable): variable for variable in variables}
    known.update((id(member), member) for members in sets for member in members.variables)
    numbers = dict(zip(known, range(len(known))))
    numbered = tuple(
        OrderedSet(np.array([numbers[id(member)] for member in members], dtype=np.intp), level)
        for members, level in sets
    )
    return numbered, list(known.values())


def _read(ordered_set: SOSConstraintData) -> Members:
    if ordered_set.level > HIGHEST_LEVEL:
        raise IncompatibleModelError(
            f"algencan_py takes ordered sets of level 1 or 2, but '{ordered_set.name}' has the level "
            f"{ordered_set.level}. Write it with binaries."
        )
    members, weights = {}, {}
    try:
        for member, weight in ordered_set.get_items():
            if not isinstance(member, VarData):
                raise TypeError(f"its member '{member}' is not a single variable")
            if id(member) in members:
                raise ValueError(f"it holds '{member.name}' twice")
            members[id(member)], weights[id(member)] = member, float(value(weight))
            if math.isnan(weights[id(member)]):
                raise ValueError(f"the weight of '{member.name}' is nan")
    except (TypeError, ValueError) as error:
        raise ValueError(f"Cannot read the ordered set '{ordered_set.name}': {error}") from None
    return Members([members[key] for key in sorted(members, key=weights.__getitem__)], int(ordered_set.level))
