"""From a Pyomo model to a Problem, and the maps back."""

from pyomo_algencan._translation.translate import Translation, translate

__all__ = ["Translation", "translate"]
