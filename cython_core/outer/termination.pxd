cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index


@cython.final
cdef class Termination:
    # How far the current point and estimates are from the optimality conditions. Each figure is in multiples of
    # its tolerance, so 1 or less is a pass.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef double feasibility_tolerance, optimality_tolerance
    cdef bint bounding  # whether the solve is to give a bound
    cdef double* row_tolerance
    cdef double* gradient_tolerance
    cdef double* gradient_size

    cdef double violation  # of the rows' hard bounds
    cdef double primal  # violation and complementarity
    cdef double dual  # the projected gradient of the Lagrangian
    cdef double primal_in_units, dual_in_units
    cdef double largest_violation  # in the model's units

    cdef void measure(self) noexcept nogil
    cdef double reach(self, index j) noexcept nogil
    cdef double in_units(self) noexcept nogil
    cdef void aim(self, double share, double inner_tolerance) noexcept nogil
