cimport cython

from .lagrangian cimport Lagrangian
from .memory cimport Arena
from .newton cimport NewtonStep
from .sides cimport Sides


@cython.final
cdef class Leap:
    # The unknowns are the step d of each variable, and then the estimate π of each row. Without their bounds' prices,
    # their equations are ∇f + H·d + Jᵀπ = 0 and (π − raw estimate)/ρ − J·d = 0.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef NewtonStep newton
    cdef Sides sides
    cdef double* saved_rho
    cdef double* residual  # four vectors over the unknowns
    cdef double* diagonal
    cdef double* right
    cdef double* move
    cdef double* weights  # two over the rows
    cdef double* change
    cdef double* gradient  # and two over the operands
    cdef double* spread

    cdef int compute(self, double* direction) except -1 nogil
    cdef int iterate(self, double* direction) except -1 nogil
    cdef int start(self, double* direction) except -1 nogil
    cdef int factor(self) except -1 nogil
    cdef double direct(self) except? -1 nogil
