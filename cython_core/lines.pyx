"""Weighted sums of a few rows of a borrowed matrix, in either memory order."""

cimport cython

from .kernels cimport add_lines, dot, prefetch

import numpy as np

# The cache holds a quarter of the lines, or this many numbers (16 MB) if that is more.
cdef index SMALL_CACHE = 2_000_000
# Lines are copied in tiles of this length, so that neighbouring lines share what was read from memory.
cdef index TILE = 32
# A number read with a stride brings a whole cache line with it.
cdef double STRIDED_COST = 8


@cython.final
cdef class Lines:
    def __init__(self, matrix):
        self.arena = Arena()
        self.data = <double*> self.arena.keep(matrix)
        self.count, self.length = matrix.shape
        self.spacing = matrix.strides[0] // 8 if self.count > 1 else 1
        self.stride = matrix.strides[1] // 8 if self.length > 1 else 1
        if self.spacing != 1 and self.stride != 1:
            raise ValueError("a dense block needs contiguous rows or contiguous columns")
        self.pointers = <const double**> self.arena.indices(self.count)
        if self.stride != 1:
            self.capacity = min(self.count, max(self.count // 4, SMALL_CACHE // max(self.length, 1)))
            self.cache = <double*> self.arena.keep(np.empty(self.capacity * self.length))
            self.slot = <index*> self.arena.keep(np.full(self.count, -1, dtype=np.intp))
            self.owner = self.arena.indices(self.capacity)
            self.last_use = self.arena.indices(self.capacity)
            self.missing = self.arena.indices(self.capacity)
            self.spread = self.arena.doubles(self.count)

    cdef double cost(self, const index* chosen, index count) noexcept nogil:
        """What `combine` would cost, in contiguous numbers read."""
        cdef index k
        cdef double lines = count
        if self.stride != 1:
            if count > self.capacity:
                return <double> self.count * self.length
            for k in range(count):
                lines += STRIDED_COST * (self.slot[chosen[k]] < 0)
        return lines * self.length

    cdef bint load(self, const index* chosen, index count) noexcept nogil:
        """Make the chosen lines contiguous, unless they are too many for the cache."""
        cdef index k, i, line, first, last, slot, victim = 0, n_missing = 0
        cdef const double* source
        cdef double* target
        if self.stride == 1:
            return True
        if count > self.capacity:
            return False
        self.clock += 1
        for k in range(count):
            if self.slot[chosen[k]] >= 0:
                self.last_use[self.slot[chosen[k]]] = self.clock
            else:
                self.missing[n_missing] = chosen[k]
                n_missing += 1
        for k in range(n_missing):
            if self.used < self.capacity:
                slot = self.used
                self.used += 1
            else:
                while self.last_use[victim] == self.clock:
                    victim += 1
                slot = victim
                self.slot[self.owner[slot]] = -1
            self.slot[self.missing[k]] = slot
            self.owner[slot] = self.missing[k]
            self.last_use[slot] = self.clock
        first = 0
        while n_missing and first < self.length:
            last = min(first + TILE, self.length)
            for k in range(n_missing):
                line = self.missing[k]
                source = self.data + line
                target = self.cache + self.slot[line] * self.length
                for i in range(first, last):
                    prefetch(source + (i + TILE) * self.stride)
                    target[i] = source[i * self.stride]
            first = last
        return True

    cdef const double* locate(self, index line, index* stride) noexcept nogil:
        """Return the line's first number, and its stride; valid until the next `load` or `combine`."""
        if self.stride != 1 and self.slot[line] >= 0:
            stride[0] = 1
            return self.cache + self.slot[line] * self.length
        stride[0] = self.stride
        return self.data + line * self.spacing

    cdef void combine(self, const index* chosen, const double* weights, index count, double* out) noexcept nogil:
        """out += weights @ matrix[chosen]"""
        cdef index k, i, stride
        if self.load(chosen, count):
            for k in range(count):
                self.pointers[k] = self.locate(chosen[k], &stride)
            add_lines(self.length, count, weights, self.pointers, out)
            return
        for k in range(count):
            self.spread[chosen[k]] = weights[k]
        for i in range(self.length):
            out[i] += dot(self.count, self.spread, self.data + i * self.stride)
        for k in range(count):
            self.spread[chosen[k]] = 0
