from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, flag, index
from cython_core.functions.model cimport Model
from cython_core.support.deadline cimport Deadline

# Work is counted in LAPACK's operations. It does this many in the time of one of QDLDL's, and in that of handling one
# entry of a sparse matrix.
cdef enum:
    LAPACK_SPEED = 10
    ENTRY_COST = 500


cdef class Face:
    # The variables that a step may move, its *columns*, and the rows at a kink.
    cdef Arena arena
    cdef index size
    cdef index* columns
    cdef index* place  # of each variable among the columns, or -1
    cdef flag* free  # of each column: whether it is solved for, or held
    cdef index n_kinks
    cdef index* kinks


cdef class NewtonSystem:
    # The subproblem's Hessian H on a face, plus a shift of its diagonal. Vectors follow the order of the columns.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Model model
    cdef Face face
    cdef Deadline deadline
    cdef double shift  # in units
    cdef double last_correction  # the last shift that had to be found by trial
    cdef double rounding  # the share of itself by which the diagonal is raised, against rounding
    cdef index factorisations
    cdef double timed_work, timed_seconds  # of the large factorisations so far, under a time limit

    cdef int assemble(self) except -1 nogil
    cdef int try_factor(self) except -1 nogil
    cdef int solve(self, const double* right, double* out) except -1 nogil
    cdef int multiply(self, const double* vector, double* out) except -1 nogil
    cdef double assembly_work(self) except -1 nogil
    cdef double factor_work(self) except -1 nogil

    cdef bint has_time_for(self, double work) noexcept nogil
    cdef int may_assemble(self) except -1 nogil
    cdef int may_factor(self) except -1 nogil
    cdef int try_timed(self) except -1 nogil
    cdef index form_curvatures(self) except -1 nogil
    cdef int factor(self, double least_shift) except -1 nogil
    cdef double shift_of(self, index variable) noexcept nogil
