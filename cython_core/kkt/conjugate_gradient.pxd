cimport cython

from .base cimport NewtonSystem


@cython.final
cdef class ConjugateGradientSystem(NewtonSystem):
    cdef double* spread  # two vectors over the operands
    cdef double* gathered
    cdef double* change  # two over the rows
    cdef double* weights
    cdef double* residual  # and four over the columns
    cdef double* direction
    cdef double* product
    cdef double* metric
