cimport cython

from cython_core.search.simplex_kernel cimport Kernel
from cython_core.search.simplex_matrix cimport Matrix
from cython_core.support.memory cimport Arena, Scratch, flag, index


cdef enum:
    # A basic item lies in a segment of its cost, whose slope is its multiplier.
    INSIDE
    BELOW
    ABOVE
    # An active item is held at a value: at a side, at an artificial bound, or at zero if it has no side.
    AT_LOWER
    AT_UPPER
    FAR_BELOW
    FAR_ABOVE
    AT_ZERO


@cython.final
cdef class Basis:
    # Each item costs nothing between its sides, and has the slopes `low` and `high` beyond them, which are infinite
    # unless it is an elastic row. The cost and the normals, weighted by the multipliers, add up to zero.
    cdef Arena arena
    cdef Matrix matrix
    cdef index n, m
    cdef const double* cost
    cdef double* lower
    cdef double* upper
    cdef double* low
    cdef double* high
    cdef const double* tolerances
    cdef double reach  # of the artificial bounds
    cdef double noise  # in the values
    cdef double dual_size, least_dual_size

    cdef flag* states
    cdef double* values
    cdef double* multipliers
    cdef double* targets  # the values of active items
    # The limits of a basic item's value, with its tolerance, and of an active item's multiplier. Others are infinite.
    cdef double* floors
    cdef double* ceilings
    cdef double* least
    cdef double* most

    # The cost plus that of the basic rows in their segments is `gradient @ x + offset`.
    cdef double* gradient
    cdef double offset
    cdef double* charges  # each row's slope in it
    cdef double mass, churn  # the sum of the charges' sizes, and of their changes since it was last added up

    cdef Kernel kernel
    cdef long long version  # of the kernel
    cdef long long factorisations

    # A basic item's normal in terms of those of the active rows and variables
    cdef double* shares
    cdef double* alphas
    cdef double share_size, share_error

    # What a trial must put back
    cdef Kernel spare
    cdef Scratch spare_storage
    cdef long long spare_version
    cdef double* spare_numbers
    cdef flag* spare_states

    cdef double* edge
    cdef double* amounts
    cdef double* residuals
    cdef index* listed
    cdef index* queue
    cdef flag* wanted

    cdef void describe(self, index item, flag state) noexcept nogil
    cdef int set_state(self, index item, flag state) except -1 nogil
    cdef int add_up_charges(self) except -1 nogil
    cdef void seat(self, index item, double tolerance) noexcept nogil
    cdef bint reseat(self, double tolerance) noexcept nogil
    cdef bint is_artificial(self) noexcept nogil
    cdef int find_multipliers(self, double* rows, double* slopes) except -1 nogil
    cdef void adopt(self, const double* rows, const double* slopes) noexcept nogil
    cdef int evaluate(self, bint everywhere) except -1 nogil
    cdef double residual(self) noexcept nogil
    cdef int correct(self) except -1 nogil
    cdef int move(self, const double* changes, double scale, index variable) except -1 nogil
    cdef int complete_shares(self, index item) except -1 nogil
    cdef bint is_full(self) noexcept nogil
    cdef int make_room(self) except -1 nogil
    cdef int rebuild(self, const flag* states, bint afresh) except -1 nogil
    cdef int begin_trial(self) except -1 nogil
    cdef void end_trial(self) noexcept nogil


cdef inline bint is_active(flag state) noexcept nogil:
    return state >= AT_LOWER


cdef inline double side_price(Basis basis, index item, double multiplier) noexcept nogil:
    """A multiplier times the side that its sign points to."""
    return multiplier * (basis.upper[item] if multiplier > 0 else basis.lower[item]) if multiplier != 0 else 0


cdef inline flag segment(double slope) noexcept nogil:
    return ABOVE if slope > 0 else BELOW if slope < 0 else INSIDE
