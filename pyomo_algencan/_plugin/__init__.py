"""The solver `algencan_py`, for both of Pyomo's solver interfaces. Nothing here imports compiled code on loading."""

from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_algencan._plugin.legacy import LegacyAlgencan
from pyomo_algencan._plugin.solver import Algencan


def register() -> None:
    """Put the solver in both factories."""
    SolverFactory.register(Algencan.name, doc="An augmented Lagrangian solver")(Algencan, LegacyAlgencan)
