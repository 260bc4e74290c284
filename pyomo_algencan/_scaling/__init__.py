"""The typical sizes, or *units*, of a problem's variables, rows and objective.

Nothing is rescaled. The engine sets its penalties and tolerances in these units, so that it takes much the same steps
whether a model is in shares, per cent or money.
"""

from .functions import measured_units, operand_units, own_units
from .variables import variable_units

__all__ = ["measured_units", "operand_units", "own_units", "variable_units"]
