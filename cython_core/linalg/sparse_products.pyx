"""Products with a sparse matrix that has many like rows, such as one per scenario."""

cimport cython

from .kernels cimport add_scaled

cdef index SHORTEST_RUN = 32


@cython.final
cdef class SparseProducts:
    cdef int find(self, index m, const index* start, const index* operand, const double* entry) except -1:
        """Borrow a matrix whose entries do not change."""
        cdef index first = 0, last
        self.arena = Arena()
        self.m, self.start, self.operand, self.entry = m, start, operand, entry
        self.first, self.last = self.arena.indices(m // SHORTEST_RUN + 1), self.arena.indices(m // SHORTEST_RUN + 1)
        while first < m:
            last = first + 1
            while last < m and self.continues(first, last):
                last += 1
            if last - first >= SHORTEST_RUN:
                self.first[self.count], self.last[self.count] = first, last
                self.count += 1
            first = last
        self.first[self.count] = self.last[self.count] = m
        return 0

    cdef bint continues(self, index first, index row) noexcept nogil:
        cdef index k, advance, length = self.start[first + 1] - self.start[first]
        if self.start[row + 1] - self.start[row] != length:
            return False
        for k in range(self.start[first], self.start[first + 1]):
            advance = self.operand[k + length] - self.operand[k]
            if (
                not 0 <= advance <= 1
                or self.operand[k + (row - first) * length] != self.operand[k] + (row - first) * advance
                or self.entry[k + (row - first) * length] != self.entry[k]
            ):
                return False
        return True

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        cdef const index* start = self.start
        cdef const index* operand = self.operand
        cdef const double* entry = self.entry
        cdef index i, k, run, first, length, done = 0
        cdef double total
        for run in range(self.count + 1):
            first = self.first[run]
            for i in range(done, first):
                total = 0
                for k in range(start[i], start[i + 1]):
                    total += entry[k] * vector[operand[k]]
                out[i] = total
            done = self.last[run]
            if first < done:
                total, length = 0, start[first + 1] - start[first]
                for k in range(start[first], start[first + 1]):
                    if operand[k + length] == operand[k]:
                        total += entry[k] * vector[operand[k]]
                for i in range(first, done):
                    out[i] = total
                for k in range(start[first], start[first + 1]):
                    if operand[k + length] != operand[k]:
                        add_scaled(done - first, entry[k], vector + operand[k], out + first)
