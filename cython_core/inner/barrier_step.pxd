cimport cython

from cython_core.functions.model cimport Model
from cython_core.kkt.quasi_definite cimport QuasiDefiniteSystem
from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index

from .complementarity cimport Pairs, Steps
from .cones cimport Cones


@cython.final
cdef class BarrierStep:
    # The iterate of the barrier method, and Newton's direction from it. barrier_layout.py describes the nodes.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Model model
    cdef object layout
    cdef Pairs pairs
    cdef Cones cones
    cdef QuasiDefiniteSystem system
    cdef index order, first_multiplier, n_ranged, n_jacobian, first_link, degree, n_divisors
    cdef const double* sign
    cdef const double* unit
    cdef const double* lower
    cdef const double* upper
    cdef const double* target
    cdef const index* ranged
    cdef const index* divisors

    cdef double* point
    cdef double* gradient  # of the saddle function
    cdef double* residual  # the same with the prices
    cdef double* right
    cdef double* move
    cdef double weight  # the proximal weight, and the inverse of the penalty, in units
    cdef double proximal_ease, penalty_ease  # the share of it that the variables get, and that the multipliers get
    cdef double margin  # more of the same, which refinement takes back
    cdef double tilt  # the margin is divided by this for the variables, and multiplied for the multipliers
    cdef double shift  # of the variables' diagonal, in units, against negative curvature
    cdef double solve_error

    cdef bint has_curved_equations(self) noexcept
    cdef int evaluate(self, const double* point, bint derivatives) except -1 nogil
    cdef void add_prices(self) noexcept nogil
    cdef int load_derivatives(self) except -1 nogil
    cdef int factorise(self, bint counted) except -1 nogil
    cdef Steps direct(self, double accuracy) except * nogil
    cdef void measure_drags(self, Steps* by_weights, Steps* by_margins) noexcept nogil
    cdef void aim(self, double mu, bint corrected) noexcept nogil
    cdef double gap_after(self, Steps steps) noexcept nogil
    cdef void advance(self, Steps steps, bint by_sides) noexcept nogil
    cdef int start_by_least_squares(self) except -1
    cdef int start_inside(self, double mu) except -1 nogil
