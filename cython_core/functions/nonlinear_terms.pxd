cimport cython

from .oracle cimport Oracle
from cython_core.support.memory cimport Arena, index


@cython.final
cdef class NonlinearTerms:
    # An oracle wired into a model: its inputs are operands, and its outputs add to rows.
    cdef Arena arena
    cdef Oracle oracle
    cdef object input_array
    cdef const index* operand_of  # each input
    cdef const index* row_of  # each output
    cdef bint has_forms  # among its inputs
    cdef double* inputs
    cdef double* outputs
    cdef double* product

    cdef index n_entries  # of the Jacobian
    cdef const index* entry_row
    cdef const index* entry_operand
    cdef double* entries

    # The Hessian's entries, once `prepare_hessian` has run
    cdef bint explicit  # whether they are few enough to form; otherwise there are only products
    cdef index n_pairs
    cdef const index* first  # the lesser operand, so a form only if `second` is one too
    cdef const index* second
    cdef double* curvatures

    cdef int add_values(self, const double* point, double* values) except -1 nogil
    cdef void add_changes(self, const double* direction, double* change) noexcept nogil
    cdef int weigh(self, const double* weights) except -1 nogil
    cdef int add_product(self, const double* direction, double* out) except -1 nogil
    cdef int prepare_hessian(self) except -1 nogil
    cdef bint is_dominant(self) except -1
    cdef int read_pattern(self) except -1
