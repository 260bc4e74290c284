"""The greatest values of linear functions over a box with a budget, and under one more inequality.

The set is 0 <= z <= widths, where the first `budgeted` entries add up to `total`. The widths are finite.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from cython_core.support.memory cimport index

cdef index MOST_CHORDS = 8
cdef double SETTLED = 1e-9
# After so many passes for the best entry, a heap is quicker.
cdef index PLAIN_PICKS = 3


cdef class Knapsack:
    cdef const double[::1] widths
    cdef double[::1] keys, mixed, point
    cdef index[::1] heap
    cdef index n, budgeted
    cdef double total

    def __init__(self, const double[::1] widths, index budgeted, double total):
        self.widths, self.n, self.budgeted, self.total = widths, widths.shape[0], budgeted, total
        self.keys, self.mixed, self.point = np.empty((3, self.n))
        self.heap = np.empty(self.n, dtype=np.intp)

    def best_points(self, const double[:, ::1] directions):
        """A point at which each direction is greatest."""
        points = np.empty((directions.shape[0], self.n))
        cdef double[:, ::1] out = points
        cdef index i
        with nogil:
            for i in range(directions.shape[0]):
                self.fill(&directions[i, 0], &out[i, 0])
        return points

    def greatest(self, const double[:, ::1] directions):
        return np.einsum("ij,ij->i", directions, self.best_points(directions))

    def greatest_under(self, const double[:, ::1] directions, const double[:, ::1] rows, offsets, index rank):
        """Bound each direction from above where `rows[l] @ z + offsets[l] >= 0`, for each l alone.

        Only the `rank` least bounds of a direction are worked out closely. A row that cannot hold gives -inf.
        """
        free, safe = self.best_points(directions), self.best_points(rows)
        bounds = np.empty((directions.shape[0], rows.shape[0]))
        cdef double[:, ::1] out = bounds
        cdef const double[::1] offset = offsets
        cdef const double[::1] free_gain = np.einsum("ij,ij->i", directions, free)
        cdef const double[::1] safe_slack = np.einsum("ij,ij->i", rows, safe) + offsets
        cdef const double[:, ::1] free_slack = free @ np.transpose(rows) + offsets
        cdef const double[:, ::1] safe_gain = np.asarray(directions) @ safe.T
        cdef double[::1] least = np.empty(rank)
        cdef index i, row, place
        with nogil:
            for i in range(directions.shape[0]):
                least[:] = INFINITY
                for row in range(rows.shape[0]):
                    out[i, row] = -INFINITY if safe_slack[row] < 0 else self.chords(
                        &directions[i, 0], &rows[row, 0], offset[row], free_gain[i], free_slack[i, row],
                        safe_gain[i, row], safe_slack[row], least[rank - 1],
                    )
                    place = rank - 1
                    if out[i, row] < least[place]:
                        while place > 0 and out[i, row] < least[place - 1]:
                            least[place], place = least[place - 1], place - 1
                        least[place] = out[i, row]
        return bounds

    cdef double chords(
        self, const double* direction, const double* row, double offset, double free_gain, double free_slack,
        double safe_gain, double safe_slack, double enough,
    ) noexcept nogil:
        """Price the row by the chord between a point that breaks it and one that keeps it, and replace one of them.

        Each price gives a bound from above, and each chord one from below.
        """
        cdef double bound = free_gain, price, reached, gain, slack
        cdef index _, j
        for _ in range(MOST_CHORDS if free_slack < 0 else 0):
            price = max((free_gain - safe_gain) / (safe_slack - free_slack), 0)
            reached = free_gain + price * free_slack
            if reached >= enough:
                break
            for j in range(self.n):
                self.mixed[j] = direction[j] + price * row[j]
            self.fill(&self.mixed[0], &self.point[0])
            gain, slack = 0, offset
            for j in range(self.n):
                if self.point[j] != 0:
                    gain += direction[j] * self.point[j]
                    slack += row[j] * self.point[j]
            bound = min(bound, gain + price * slack)
            if bound - reached <= SETTLED * fabs(free_gain - safe_gain):
                break
            if slack < 0:
                free_gain, free_slack = gain, slack
            else:
                safe_gain, safe_slack = gain, slack
        return bound

    cdef void fill(self, const double* direction, double* z) noexcept nogil:
        cdef double left = self.total, top
        cdef double* keys = &self.keys[0]
        cdef index j, best, size = self.budgeted, picks = 0
        for j in range(size):
            z[j], keys[j] = 0, direction[j] if self.widths[j] > 0 else -INFINITY
        for j in range(size, self.n):
            z[j] = self.widths[j] if direction[j] > 0 else 0
        while left > 0 and picks < PLAIN_PICKS:
            best, top = -1, -INFINITY
            for j in range(size):
                if keys[j] > top:
                    best, top = j, keys[j]
            if best < 0:
                return
            z[best], keys[best] = min(left, self.widths[best]), -INFINITY
            left, picks = left - z[best], picks + 1
        if left <= 0:
            return
        for j in range(size):
            self.heap[j] = j
        for j in range(size // 2 - 1, -1, -1):
            self.sink(j, size)
        while left > 0 and size > 0 and keys[self.heap[0]] > -INFINITY:
            best, size = self.heap[0], size - 1
            z[best] = min(left, self.widths[best])
            left -= z[best]
            self.heap[0] = self.heap[size]
            self.sink(0, size)

    cdef void sink(self, index place, index size) noexcept nogil:
        cdef index moved = self.heap[place], child = 2 * place + 1
        while child < size:
            child += child + 1 < size and self.keys[self.heap[child + 1]] > self.keys[self.heap[child]]
            if self.keys[self.heap[child]] <= self.keys[moved]:
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = moved
