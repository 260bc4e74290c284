"""Finding the variables that rest on two rows."""

from libc.math cimport INFINITY

import numpy as np

ctypedef Py_ssize_t index


def find_pieces(problem, const unsigned char[::1] wanted):
    """Return the `wanted` operands that just two linear rows hold from one side, and which are free on the other.

    Each line holds one, the way in which it is free, its entries in those rows, and its other entry or -1.
    """
    cdef const index[::1] start = problem.rows.indptr, operand = problem.rows.indices
    cdef const double[::1] coefficient = problem.rows.data, cost = problem.cost
    cdef const double[::1] lower = problem.lower, upper = problem.upper
    cdef const double[::1] row_lower = problem.row_lower, row_upper = problem.row_upper
    cdef const unsigned char[::1] live = problem.live, curved = problem.curved
    cdef index n = problem.n_variables, i, j, k, side, count = 0
    cdef int way
    # For each variable: the entries that hold it from below and from above, and how many there are.
    cdef index[:, :, ::1] entries = np.empty((n, 2, 2), np.intp)
    cdef unsigned char[:, ::1] counts = np.zeros((n, 2), np.uint8)
    cdef index[:, ::1] found = np.empty((n, 5), np.intp)
    for i in range(row_lower.shape[0]):
        if not live[i]:
            continue
        way = 0 if curved[i] else (row_upper[i] == INFINITY) - (row_lower[i] == -INFINITY)
        for k in range(start[i], start[i + 1]):
            j = operand[k]
            if not wanted[j]:
                continue
            side = way * coefficient[k] < 0
            if way == 0 or counts[j, side] >= 2:
                counts[j, 0] = counts[j, 1] = 3
            else:
                entries[j, side, counts[j, side]] = k
                counts[j, side] += 1
    for j in range(n):
        side = counts[j, 1] == 2
        way = 1 - 2 * side
        if counts[j, side] != 2 or counts[j, 1 - side] > 1 or (-lower[j] if side else upper[j]) < INFINITY:
            continue
        if way * cost[j] > 0 or (cost[j] == 0 and counts[j, 1 - side]):
            found[count, 0], found[count, 1] = j, way
            found[count, 2], found[count, 3] = entries[j, side, 0], entries[j, side, 1]
            found[count, 4] = entries[j, 1 - side, 0] if counts[j, 1 - side] else -1
            count += 1
    return np.asarray(found[:count])
