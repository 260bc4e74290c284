cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index
from .newton_step cimport NewtonStep
from .sides cimport Sides


@cython.final
cdef class Leap:
    # The unknowns are the step d of each variable, and then the estimate π of each row. Without their bounds' prices,
    # their equations are ∇f + H·d + Jᵀπ = 0 and (π − raw estimate)/ρ − J·d = 0.
    # For the whole problem the second is c − bound + J·d = 0.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef NewtonStep newton
    cdef Sides sides
    cdef bint whole
    cdef double* saved_rho
    cdef double* saved_proximity
    cdef double* estimates  # π
    cdef double* excess  # of each row at d = 0: its raw estimate over ρ, or for the whole problem c − bound
    cdef double* stiffness  # the ρ in the matrix
    cdef double* residual  # four vectors over the unknowns
    cdef double* diagonal
    cdef double* right
    cdef double* move
    cdef double* weights  # two over the rows
    cdef double* change
    cdef double* gradient  # and two over the operands
    cdef double* spread

    cdef int compute(self, double* direction, bint whole) except -1 nogil
    cdef int iterate(self, double* direction) except -1 nogil
    cdef void land(self, double* direction) noexcept nogil
    cdef double limit_near(self, index row, double estimate) noexcept nogil
    cdef int measure(self, double* direction) except -1 nogil
    cdef double largest_residual(self) noexcept nogil
    cdef int start(self, double* direction) except -1 nogil
    cdef int factor(self) except -1 nogil
    cdef double direct(self) except? -1 nogil
