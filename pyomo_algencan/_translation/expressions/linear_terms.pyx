"""The linear terms that the walker has read, in two flat arrays."""

from cpython cimport array

import array

import numpy as np

cdef array.array INTS = array.array("i")
cdef array.array DOUBLES = array.array("d")
cdef size_t SCATTER = 40503  # odd, so that consecutive operands fall in different slots, far apart


cdef class Terms:
    def __cinit__(self):
        self.operands = array.clone(INTS, 0, False)
        self.coefficients = array.clone(DOUBLES, 0, False)

    def as_arrays(self):
        """Views of the operands and the coefficients. No term may be added once these exist."""
        return np.asarray(self.operands)[:self.size], np.asarray(self.coefficients)[:self.size]

    def take(self, Py_ssize_t start):
        """Remove the terms from `start` on, and return them."""
        cdef Terms taken = Terms()
        taken.extend(self, start, 1)
        self.size = start
        return taken

    cdef int grow(self) except -1:
        cdef Py_ssize_t capacity = 2 * self.capacity + 4
        array.resize(self.operands, capacity)
        array.resize(self.coefficients, capacity)
        self.capacity = capacity
        return 0

    cdef int merge(self, Py_ssize_t start) except -1:
        """Among the terms from `start` on, add up those of one operand, and drop those that cancel."""
        cdef int* operands = self.operands.data.as_ints
        cdef double* coefficients = self.coefficients.data.as_doubles
        cdef Py_ssize_t term, slot, end = start, n_slots = 4
        if self.size - start < 2:
            return 0
        while n_slots < 2 * (self.size - start):
            n_slots *= 2
        # An open-addressed table of where each operand's sum stands, counted from start + 1; 0 marks a free slot.
        cdef array.array table = array.clone(INTS, n_slots, True)
        cdef int* places = table.data.as_ints
        for term in range(start, self.size):
            slot = (<size_t>operands[term] * SCATTER) & (n_slots - 1)
            while places[slot] and operands[start + places[slot] - 1] != operands[term]:
                slot = (slot + 1) & (n_slots - 1)
            if places[slot]:
                coefficients[start + places[slot] - 1] += coefficients[term]
            else:
                operands[end], coefficients[end] = operands[term], coefficients[term]
                end += 1
                places[slot] = end - start
        self.size = start
        for term in range(start, end):
            append_term(self, operands[term], coefficients[term])
        return 0

    cdef int extend(self, Terms other, Py_ssize_t start, double factor) except -1:
        """Append the terms of `other` from `start` on, times `factor`."""
        cdef Py_ssize_t term
        for term in range(start, other.size):
            append_term(self, other.operands.data.as_ints[term], factor * other.coefficients.data.as_doubles[term])
        return 0
