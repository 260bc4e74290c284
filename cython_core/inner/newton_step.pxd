cimport cython

from cython_core.lagrangian.subproblem cimport Lagrangian
from cython_core.support.memory cimport Arena, index
from cython_core.kkt.base cimport Face
from cython_core.kkt.selection cimport SystemSelection


@cython.final
cdef class NewtonStep:
    # Chooses the variables that may move, and a Newton direction for them that starts inside the box.
    cdef Arena arena
    cdef Lagrangian lagrangian
    cdef Face face
    cdef SystemSelection systems
    cdef bint narrow  # whether variables have been seen to cross their boxes in one step
    cdef double damping  # the least shift of the diagonal, per unit of the gradient's size

    cdef index allowance  # how many variables may leave their bounds in the next step
    cdef index* candidates
    cdef double* merit
    cdef double* weights  # one number per row

    # One number per column
    cdef double* step
    cdef double* slope
    cdef double* down  # the room to the lower bound, which is at most zero
    cdef double* up
    cdef double* trial
    cdef double* right
    cdef double* product

    cdef int compute(self, double* direction, bint cut_short) except -1 nogil
    cdef int predict(self, double* direction) except -1 nogil
    cdef void measure_face(self) noexcept nogil
    cdef void learn(self, index n_entering) noexcept nogil
    cdef bint factorised(self) noexcept nogil
    cdef double kink_curvature(self, const double* change) noexcept nogil
    cdef int correct(self, const double* errors, double* out) except -1 nogil
    cdef int solve_for(self, double* gradient, double* out) except -1 nogil
    cdef void open_face(self) noexcept nogil
    cdef index choose_columns(self, index allowance) noexcept nogil
    cdef void admit(self, index first, index count, index allowance) noexcept nogil
    cdef double least_shift(self) noexcept nogil
    cdef int solve_inwards(self) except -1 nogil
    cdef bint hold_outward(self, bint unwilling) noexcept nogil
    cdef int bend_at_bounds(self) except -1 nogil
    cdef double gain(self, const double* step) except? -1 nogil
