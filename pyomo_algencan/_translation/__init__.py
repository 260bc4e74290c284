"""From a Pyomo model to a Problem, and the maps back."""

from pyomo.core.base.block import BlockData

from pyomo_algencan._problem.options import Options
from pyomo_algencan._translation.arrays.joining import Reading
from pyomo_algencan._translation.incremental.instance import Instance

__all__ = ["Reading", "translate"]


def translate(model: BlockData, feasibility_tolerance: float = Options.feasibility_tolerance) -> Reading:
    """Read the active part of `model`, leaving it as it is."""
    return Instance(model).translate(feasibility_tolerance)
