"""The augmented Lagrangian, and the rows' multiplier estimates."""
