"""An augmented Lagrangian solver for Pyomo."""
