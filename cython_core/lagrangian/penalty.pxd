from cython_core.support.memory cimport Arena, index


cdef class Penalty:
    # The rows' share of the augmented Lagrangian, as a function of their values c.
    #
    #     over = λ + ρ·(c − upper)      under = λ + ρ·(c − lower)
    #     π = clip(max(over, 0) + min(under, 0), low, high)
    #
    # A finite limit `low` or `high` makes a row elastic: past its bound it costs that much per unit. Without limits
    # this is the Powell-Hestenes-Rockafellar function. Where rows are linear, `over` and `under` are moved by
    # increments, so that π keeps its digits even where ρ·c would lose them.
    cdef Arena arena
    cdef index m
    cdef double* lower
    cdef double* upper
    cdef double* low
    cdef double* high
    cdef double* own_low  # the same arrays, unless a subclass widens the limits
    cdef double* own_high
    cdef index n_groups  # of rows whose estimates are coupled; see NestedPenalty
    cdef double* rho
    cdef double* multipliers  # λ
    cdef double* over
    cdef double* under
    cdef double* estimates  # π, followed by the objective's weight

    # The rows whose estimate changes along the ray of `open_ray`
    cdef const double* change
    cdef index* moving
    cdef index* still_moving
    cdef index n_moving

    cdef void adopt(self, const double* multipliers) noexcept nogil
    cdef double width(self, index row, double objective_unit, const double* row_units) noexcept nogil
    cdef const double* loaded(self, const double* values, bint along_ray) noexcept nogil
    cdef double coupling(self, index group, double* weights) noexcept nogil
    cdef double row_value(self, index row, double pi, double value) noexcept nogil
    cdef void reset(self, const double* values) noexcept nogil
    cdef void advance(self, double t, const double* change) noexcept nogil
    cdef double value(self, const double* values) noexcept nogil
    cdef double elastic_cost(self, const double* values) noexcept nogil
    cdef index kinks(self, index* rows) noexcept nogil
    cdef index former_kinks(self, index* rows, double* overshoot) noexcept nogil
    cdef void open_ray(self, const double* change, double reach) noexcept nogil
    cdef double slope_gain(self, double t, double enough, double* curvature) noexcept nogil
    cdef double violation(self, index row, double value) noexcept nogil
    cdef double residual(self, index row, double value) noexcept nogil
