"""Arrays inside Pyomo models: their variables, expressions and constraints."""
