"""The solvers of the subproblem, with their directions and line searches."""
