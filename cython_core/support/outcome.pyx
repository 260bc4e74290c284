"""How a run of the engine, or one of its subproblems, has ended. The codes are in the .pxd."""
