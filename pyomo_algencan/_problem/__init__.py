"""A problem, its options and its solution as arrays, and its evaluation apart from the engine.

The plugin reads the options before any compiled code is needed, so this file imports none of its modules.
"""

from pyomo_algencan._stored import find

__getattr__ = find  # pickles of release c21ad96 look for `Solution` and `Status` here
