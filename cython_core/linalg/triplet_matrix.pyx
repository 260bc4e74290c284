"""A sparse symmetric matrix that is filled entry by entry, again and again."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


@cython.final
cdef class TripletMatrix:
    def __init__(self):
        self.allocate(1024)

    cdef int allocate(self, index capacity) except -1:
        """Move to new arrays; the capacity is a power of two."""
        cdef Arena arena = Arena()
        cdef index k
        cdef index* first = arena.indices(capacity)
        cdef index* second = arena.indices(capacity)
        cdef double* values = arena.doubles(capacity)
        cdef index* buckets = arena.indices(2 * capacity)
        if self.count:
            memcpy(first, self.first, self.count * sizeof(index))
            memcpy(second, self.second, self.count * sizeof(index))
            memcpy(values, self.values, self.count * sizeof(double))
        self.first, self.second, self.values, self.buckets = first, second, values, buckets
        self.arena, self.capacity = arena, capacity
        for k in range(self.count):
            self.bucket(first[k], second[k])[0] = k + 1
        return 0

    cdef index* bucket(self, index i, index j) noexcept nogil:
        """The bucket of an entry, or the empty one where it belongs. Neighbouring entries share cache lines."""
        cdef uint64_t mask = 2 * self.capacity - 1
        cdef uint64_t mixed = ((<uint64_t> j << 32) + (i >> 2)) * 0x9E3779B97F4A7C15ULL
        cdef uint64_t place = ((mixed >> 28) + (i & 3)) & mask
        while self.buckets[place] and (
            self.first[self.buckets[place] - 1] != i or self.second[self.buckets[place] - 1] != j
        ):
            place = (place + 1) & mask
        return self.buckets + place

    cdef int add(self, index i, index j, double value) except -1 nogil:
        cdef index entry = self.expected
        cdef index* bucket
        if i > j:
            i, j = j, i
        if entry >= self.count or self.first[entry] != i or self.second[entry] != j:
            if self.count == self.capacity:
                with gil:
                    self.allocate(2 * self.capacity)
            bucket = self.bucket(i, j)
            if bucket[0] == 0:
                self.first[self.count], self.second[self.count] = i, j
                self.count += 1
                bucket[0] = self.count
            entry = bucket[0] - 1
        self.values[entry] += value
        self.expected = entry + 1
        return 0
