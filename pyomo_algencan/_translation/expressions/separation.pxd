cimport cython

from pyomo_algencan._translation.expressions.recorder cimport Recorder
from pyomo_algencan._translation.expressions.linear_terms cimport Terms


@cython.final
cdef class Separator:
    cdef Recorder recorder
    cdef Terms terms
    cdef Terms nonlinear  # of the row at hand
    cdef readonly list outputs  # the atom of each row's nonlinear part
    cdef readonly list output_rows
    cdef list directions  # of those rows
    cdef dict splits  # by the atom of each absolute value that is split, its place among those

    cdef int separate(self, Py_ssize_t start, Py_ssize_t row, int direction) except -1
    cdef int open_sums(self, Py_ssize_t start) except -1


cdef int collapse_nonlinear(Recorder recorder, Terms terms, Py_ssize_t start) except -1
