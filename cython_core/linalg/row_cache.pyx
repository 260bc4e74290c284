"""Weighted sums of a few rows of a borrowed matrix, in either memory order."""

cimport cython

from .kernels cimport add_dots, add_lines, prefetch

import numpy as np

cdef extern from "parallel.h" nogil:
    void in_parallel(void (*task)(void*, index, index) noexcept nogil, void* context, index n, index threads)

# Starting a thread takes as long as reading about a tenth of this many numbers.
cdef double NUMBERS_PER_THREAD = 1e6
# The cache holds a quarter of the lines, or this many numbers (16 MB) if that is more.
cdef index SMALL_CACHE = 2_000_000
# Lines are copied in tiles of this length, so that neighbouring lines share what was read from memory.
cdef index TILE = 32
# So many strided numbers are on their way from memory at a time.
cdef index IN_FLIGHT = 64
# A number read with a stride brings a whole cache line with it.
cdef double STRIDED_COST = 8


@cython.final
cdef class RowCache:
    def __init__(self, matrix, index threads, bint caches=True):
        self.threads = threads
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
            self.capacity = self.capacity if caches else 0
            self.cache = <double*> self.arena.keep(np.empty(self.capacity * self.length))
            self.slot = <index*> self.arena.keep(np.full(self.count, -1, dtype=np.intp))
            self.owner = self.arena.indices(self.capacity)
            self.last_use = self.arena.indices(self.capacity)
            self.missing = self.arena.indices(self.capacity)
            self.spread = self.arena.doubles(self.count)

    def weighted_sum(self, weights, bint keep=True, result=None):
        """Return weights @ matrix. Lines are cached if `keep`, unless that would cost more than a pass.

        A given `result` is contiguous, and is added to.
        """
        cdef Arena arena = Arena()
        picked, result = np.flatnonzero(weights), np.zeros(self.length) if result is None else result
        cdef const index* chosen = arena.borrow_indices(picked)
        cdef const double* sizes = arena.borrow_doubles(weights[picked])
        cdef double* out = <double*> arena.keep(result)
        cdef index k, count = len(picked)
        cdef double cost = (1 + STRIDED_COST) * count * self.length
        keep = keep and self.capacity > 0
        with nogil:
            cost = self.cost(chosen, count) if keep else cost
            if self.stride != 1 and cost >= <double> self.count * self.length:
                self.combine_across(chosen, sizes, count, out)
            elif self.stride != 1 and not keep:
                for k in range(count):
                    self.pointers[k] = self.data + chosen[k]
                self.n_lines, self.weights, self.out = count, sizes, out
                in_parallel(sum_strided, <void*> self, self.length, self.threads_for(cost))
            else:
                self.combine(chosen, sizes, count, out)
        return result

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
        cdef index k, slot, victim = 0, n_missing = 0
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
        if n_missing:
            self.n_lines = n_missing
            in_parallel(copy_lines, <void*> self, self.length, self.threads_for(STRIDED_COST * n_missing * self.length))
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
        cdef index k, stride
        if self.load(chosen, count):
            for k in range(count):
                self.pointers[k] = self.locate(chosen[k], &stride)
            self.n_lines, self.weights, self.out = count, weights, out
            in_parallel(sum_lines, <void*> self, self.length, self.threads_for(<double> count * self.length))
        else:
            self.combine_across(chosen, weights, count, out)

    cdef void combine_across(self, const index* chosen, const double* weights, index count, double* out) noexcept nogil:
        """The same by one pass over the whole matrix, for lines that are not contiguous."""
        cdef index k
        for k in range(count):
            self.spread[chosen[k]] = weights[k]
        self.out = out
        in_parallel(sum_across, <void*> self, self.length, self.threads_for(<double> self.count * self.length))
        for k in range(count):
            self.spread[chosen[k]] = 0

    cdef index threads_for(self, double numbers) noexcept nogil:
        return max(1, min(self.threads, <index> (numbers / NUMBERS_PER_THREAD)))


cdef void copy_lines(void* lines, index first, index last) noexcept nogil:
    cdef index i, k, end, stride = (<RowCache> lines).stride
    cdef const double* source
    cdef double* target
    while first < last:
        end = min(first + TILE, last)
        for k in range((<RowCache> lines).n_lines):
            source = (<RowCache> lines).data + (<RowCache> lines).missing[k]
            target = (<RowCache> lines).cache
            target += (<RowCache> lines).slot[(<RowCache> lines).missing[k]] * (<RowCache> lines).length
            for i in range(first, end):
                prefetch(source + (i + TILE) * stride)
                target[i] = source[i * stride]
        first = end


cdef void sum_lines(void* lines, index first, index last) noexcept nogil:
    cdef double* out = (<RowCache> lines).out
    add_lines(first, last, (<RowCache> lines).n_lines, (<RowCache> lines).weights, (<RowCache> lines).pointers, out)


cdef void sum_strided(void* lines, index first, index last) noexcept nogil:
    cdef index i, k, count = (<RowCache> lines).n_lines, stride = (<RowCache> lines).stride
    cdef index ahead = (1 + IN_FLIGHT // max(count, 1)) * stride
    cdef const double** pointers = (<RowCache> lines).pointers
    cdef const double* weights = (<RowCache> lines).weights
    cdef double* out = (<RowCache> lines).out
    cdef double total
    for i in range(first, last):
        total = 0
        for k in range(count):
            prefetch(pointers[k] + i * stride + ahead)
            total += weights[k] * pointers[k][i * stride]
        out[i] += total


cdef void sum_across(void* lines, index first, index last) noexcept nogil:
    cdef const double* data = (<RowCache> lines).data
    cdef double* out = (<RowCache> lines).out
    add_dots(first, last, (<RowCache> lines).count, (<RowCache> lines).spread, data, (<RowCache> lines).stride, out)
