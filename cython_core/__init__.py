"""The augmented Lagrangian engine. Private: it knows arrays, and neither Pyomo nor finance."""
