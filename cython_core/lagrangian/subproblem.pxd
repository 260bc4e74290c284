cimport cython

from cython_core.support.memory cimport Arena, index
from cython_core.functions.model cimport Model
from .penalty cimport Penalty


@cython.final
cdef class Lagrangian:
    # The subproblem: minimise f(x) + penalty(c(x)) + ½ Σ proximity_j (x_j − centre_j)² over the box.
    # Nothing is ever rescaled. Units, the typical sizes of things, set the weights and the tolerances instead.
    cdef Arena arena
    cdef Model model
    cdef Penalty penalty
    cdef index n, m
    cdef double* x  # the model's point
    cdef double* lower
    cdef double* upper
    cdef double* centre
    cdef double* proximity

    cdef double* variable_unit
    cdef double* row_unit
    cdef double objective_unit

    cdef double* lagrangian_gradient  # ∇f + Jᵀπ in the variables, followed by the forms' shares
    cdef double* gradient  # that of the subproblem
    cdef double* gradient_tolerance  # partial derivatives below these count as zero
    cdef double* weights  # one number per row and the objective, free between calls
    cdef index* priced
    cdef double* scratch  # one number per operand, free between calls

    cdef double violation_cap  # a violation of more units than this means that the penalties are too small to hold

    cdef double weighted_objective(self) noexcept nogil
    cdef double value(self) noexcept nogil
    cdef double value_size(self) noexcept nogil
    cdef const double* loaded_values(self) noexcept nogil
    cdef void curvature(self, const index* kinks, index count, const double* change, double* out) noexcept nogil
    cdef double coupled_line(self, index group) noexcept nogil
    cdef double violation(self) noexcept nogil
    cdef bint has_strayed(self) noexcept nogil
    cdef int refresh(self) except -1 nogil
    cdef int update_gradient(self) except -1 nogil
    cdef double prepare_gradient(self) noexcept nogil
    cdef void finish_gradient(self) noexcept nogil
    cdef void finish_gradient_on(self, const double* direction) noexcept nogil
    cdef double excess(self, index j, double slope) noexcept nogil
