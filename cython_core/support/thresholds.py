"""The constants on which a status rests, beside the tolerances among the options. None depends on a model's units."""

# A sum is zero but for rounding if it is below this share of its terms.
ROUNDING = 1e-13
# A bound this many times a variable's size away stands for infinity.
ENDLESS = 1e14

# A row's terms loosen its tolerance until they are this many times its unit. Past that only rounding is allowed for,
# up to the second share of the unit, so that no point passes by being huge.
LARGEST_TERMS = 1e3
LARGEST_ROUNDING = 1e-4
# Terms that vanish count as this share of the row's unit, and a right-hand side as no less than the second.
LEAST_TERMS = 1e-3
LEAST_SIDE = 1e-5
# A right-hand side below this share of the unit is a zero after rounding.
NOISY_SIDE = 1e-11
# A row with a variable past LARGEST_TERMS units must be met by moving its variables this share of their sizes.
MENDING = 1e-2
# Violations, at the price of their multipliers, may buy no more than this share of the objective's variation.
LARGEST_GAIN = 1e-4

# A slope that the rows do not cancel to this share of its terms is followed for as far as its curvature lets it go,
# but towards no bound for more than the second number of times its variable's size.
CANCELLED = 1e-4
FARTHEST = 1e6
# Curvature excuses a slope only up to this many times the scale that the objective's terms have at their units.
# Beside a kink or a pole the curvature is huge, and the point no better for it.
STEEP = 1e3
# A row whose gradient is below this share of its unit has none, and no multiplier can speak for it.
VANISHED_GRADIENT = 1e-4
# Negative curvature counts from this share of the Hessian's entries in the same variables.
NEGATIVE_CURVATURE = 1e-6

# In a sum of rows that proves infeasibility, a variable that no bound holds must cancel to this share of its terms.
# Rows whose weight is below one of these shares of the largest may be left out of the sum, as the engine's noise.
ELIMINATED = 1e-8
NOISY_WEIGHTS = (0, 1e-12, 1e-9, 1e-6)
# At a locally infeasible point, moving a variable by its own size changes the violation by less than this share.
FLAT = 1e-3
# A ray may leave a linear row by this share of its length, both in units. It is probed this many times as far out
# as its start, and a point as many units out as the last number has shown the way by itself.
RAY_LEAK = 1e-9
# A ray within cones must lower the objective by this share of its unit for each unit of its length.
CONIC_FALL = 10 * RAY_LEAK**0.5
RAY_PROBE = 1e6
RAN_AWAY = 1e9
