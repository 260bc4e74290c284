from cpython cimport array


cdef class Terms:
    # A growing list of (operand, coefficient). Only the first `size` items of the arrays count.
    cdef array.array operands
    cdef array.array coefficients
    cdef Py_ssize_t size
    cdef Py_ssize_t capacity

    cdef int grow(self) except -1
    cdef int merge(self, Py_ssize_t start) except -1
    cdef int extend(self, Terms other, Py_ssize_t start, double factor) except -1


cdef inline int append_term(Terms terms, int operand, double coefficient) except -1:
    if coefficient == 0:
        return 0
    if terms.size == terms.capacity:
        terms.grow()
    terms.operands.data.as_ints[terms.size] = operand
    terms.coefficients.data.as_doubles[terms.size] = coefficient
    terms.size += 1
    return 0
