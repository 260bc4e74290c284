"""Importing this module imports `scipy` without `scipy.stats`, which takes longer than all that a solve needs.

Pyomo follows every `import scipy` with `scipy.stats`, in whichever order the two are imported. Loading the package from
its file, by importlib's own recipe, is no import statement and changes nothing in either library. Pyomo still imports
what it wants when it first uses SciPy, and SciPy loads a subpackage when it is first named.
"""

from __future__ import annotations

import sys
import threading
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec


def _load(name: str) -> None:
    # The recipe does not take the lock that makes an import safe among threads.
    if name in sys.modules or threading.active_count() > 1:
        return
    usual, plain = find_spec(name), PathFinder.find_spec(name)
    if not (usual and plain and plain.loader and plain.origin == usual.origin):  # as in a frozen application
        return
    sys.modules[name] = module = module_from_spec(plain)
    try:
        plain.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise


_load("scipy")
