"""Reading one of Pyomo's expressions into linear terms and the nodes of a tape."""
