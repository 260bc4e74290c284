cimport cython

from cython_core.support.memory cimport Arena, index

from .complementarity cimport Steps


@cython.final
cdef class Cones:
    # Blocks of rows whose values less their targets, z, lie in a second-order cone: z₀ ≥ ‖z₁‖. So do their negated
    # multipliers t. With the scaling W of Nesterov and Todd, W·t = W⁻¹·z = λ, and W²·t = z.
    cdef Arena arena
    cdef index count, size, first_helper
    cdef const index* start  # of each cone in the arrays below
    cdef const index* node  # of each multiplier
    cdef double* slack  # t
    cdef double* price  # z
    cdef double* slack_move
    cdef double* price_move
    cdef double* axis  # W = η·[w₀ w₁ᵀ; w₁ I + w₁w₁ᵀ / (1 + w₀)] for this w
    cdef double* eta
    cdef double* scaled  # λ
    cdef double* pull  # the price's move if the slack stays
    cdef double* work
    cdef const double* links  # to the helpers, in the Newton system

    cdef void add_prices(self, const double* point, double* residual) noexcept nogil
    cdef void push_inside(self, double* point, const double* units, double objective_unit) noexcept nogil
    cdef bint add_curvature(self, double* diagonal, double* links) noexcept nogil
    cdef void apply(self, index cone, double power, const double* vector, double* out) noexcept nogil
    cdef void aim(self, double mu, bint corrected) noexcept nogil
    cdef void add_pull(self, double* right) noexcept nogil
    cdef Steps follow(self, const double* move, Steps steps) noexcept nogil
    cdef double gap_after(self, Steps steps) noexcept nogil
    cdef double merit(self, double mu, double step, double* slope) noexcept nogil
    cdef double misalignment(self) noexcept nogil
