cimport cython

from cython_core.support.deadline cimport Deadline
from cython_core.support.memory cimport Arena, flag, index

from .barrier_step cimport BarrierStep
from .complementarity cimport Steps
from .filter_search cimport FilterSearch


@cython.final
cdef class BarrierSolver:
    cdef Arena arena
    cdef BarrierStep step
    cdef FilterSearch search  # None for a convex quadratic program
    cdef Deadline deadline
    cdef double work, pace  # of one factorisation; and its seconds, once they are known
    cdef bint is_curved  # whether the last matrix showed negative curvature
    cdef bint may_bend  # whether a quadratic's inertia needs checking
    cdef bint may_be_convex
    cdef bint adaptive  # whether μ is chosen afresh in each step, or held until its subproblem is solved
    cdef double mu, first_mu, last_shift
    cdef double restarted  # the violation at which the multipliers were last given up
    cdef index failures
    cdef Steps taken

    # How far the iterate is from a solution, each as a share of its terms
    cdef double primal, dual, gap, scale
    cdef double* sizes

    cdef double* landed
    cdef flag* held  # of each side

    cdef int start(self, bint by_line_search) except -1
    cdef void measure(self) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef int factorise(self) except -1 nogil
    cdef void steady(self) noexcept nogil
    cdef Steps predict_and_correct(self) except * nogil
    cdef Steps lengthen(self, Steps steps) except * nogil
    cdef Steps restrain(self, Steps steps) noexcept nogil
    cdef void hold_mu(self) noexcept nogil
    cdef void lower_mu(self) noexcept nogil
    cdef int curb_multipliers(self) except -1 nogil
    cdef int advance(self) except -1 nogil
    cdef void balance(self, Steps by_weights, Steps by_margins) noexcept nogil
    cdef int begin_landing(self) except -1 nogil
    cdef int correct_landing(self) except -1 nogil
    cdef int settle(self) except -1 nogil
