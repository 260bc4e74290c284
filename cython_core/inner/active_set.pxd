cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from .line_search cimport LineSearch
from cython_core.support.memory cimport index
from .newton_step cimport NewtonStep
from .spectral_step cimport SpectralStep
from cython_core.support.deadline cimport Deadline


@cython.final
cdef class ActiveSetSolver:
    cdef Lagrangian lagrangian
    cdef NewtonStep newton
    cdef SpectralStep spectral
    cdef double work, allowance  # in numbers read. Past the allowance the barrier solver would have been done.
    cdef index factorisations  # that `work` includes
    cdef LineSearch search
    cdef Deadline deadline
    cdef object report  # called with each step, or None
    cdef index steps  # over all subproblems
    cdef double credit  # the work of the steps since the last whole gradient, in numbers read

    cdef int minimise(self, index limit) except -1 nogil
    cdef int first_step(self) except -1 nogil
    cdef int step(self, bint cut_short, bint whole) except -1 nogil
    cdef void count_work(self) noexcept nogil
    cdef bint price(self) noexcept nogil
    cdef double largest_excess(self) noexcept nogil
