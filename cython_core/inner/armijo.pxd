cimport cython

from .line_search cimport LineSearch
from .newton_step cimport NewtonStep


@cython.final
cdef class ArmijoSearch(LineSearch):
    # Trial points lie on the projection of origin + t·direction + t²·correction on the box.
    cdef NewtonStep newton
    cdef double* origin
    cdef double* origin_values
    cdef double* correction
    cdef double* errors
    cdef bint corrected
    cdef double longest

    cdef int search(self, double slope, double longest, bint newtonian) except -1 nogil
    cdef double first_step(self, double slope, double longest) noexcept nogil
    cdef double value_at(self, double t) except? -1 nogil
    cdef double try_correction(self, double t, double value) except? -1 nogil
    cdef double extrapolate(self, double t, double value) except? -1 nogil
    cdef int go_back(self) except -1 nogil
