"""The entry point in the group `pyomo.command`.

The `pyomo` command imports this module, and with it the package, which registers the solver.
"""
