"""Sorting a symmetric matrix's entries into those of its sparse part, of its border, and between the two."""

from cython_core.linalg.fill cimport sort_by
from cython_core.support.memory cimport Arena, flag, index

import numpy as np

cdef enum:
    SPARSE
    MIXED
    DENSE


def sorted_entries(first, second, places, is_dense, index size):
    """Each node has its place among the `size` sparse unknowns, or among the dense operands.

    Return the order of the entries, their two places in that order, where the mixed and the dense ones begin, and the
    pattern of the sparse part's upper triangle: its diagonal, and then the rest by columns. A sparse entry's first
    place is that in the pattern. The mixed entries are in the order of their sparse unknowns.
    """
    cdef Arena arena = Arena()
    cdef index a, b, k, entry, kind, count = len(first), n_slots = size
    cdef const index* one = arena.borrow_indices(first)
    cdef const index* other = arena.borrow_indices(second)
    cdef const index* place = arena.borrow_indices(places)
    cdef const flag* dense = <flag*> arena.keep(is_dense)
    cdef index* start = arena.indices(2 * size + 3)
    results = np.empty((3, count), np.intp)
    pattern = np.empty((2, size + count), np.intp)
    cdef index* order = <index*> arena.keep(results)
    cdef index* left = order + count
    cdef index* right = left + count
    cdef index* row = <index*> arena.keep(pattern)
    cdef index* column = row + size + count
    cdef index[3] counts = [0, 0, 0]

    # Until the entries are in order, their keys are kept in `left`, and the order of the first sort in `right`.
    for k in range(count):
        left[k] = 0 if dense[one[k]] or dense[other[k]] else min(place[one[k]], place[other[k]])
    sort_by(size + 1, count, left, NULL, start, right)
    for k in range(count):
        a, b, kind = place[one[k]], place[other[k]], dense[one[k]] + dense[other[k]]
        left[k] = max(a, b) if kind == SPARSE else 2 * size if kind == DENSE else size + (b if dense[one[k]] else a)
        counts[kind] += 1
    sort_by(2 * size + 1, count, left, right, start, order)

    for k in range(size):
        row[k] = column[k] = k
    for k in range(count):
        entry = order[k]
        a, b = place[one[entry]], place[other[entry]]
        if a > b if dense[one[entry]] == dense[other[entry]] else dense[one[entry]]:
            a, b = b, a
        if k < counts[<index> SPARSE] and a != b:
            if row[n_slots - 1] != a or column[n_slots - 1] != b:
                row[n_slots], column[n_slots], n_slots = a, b, n_slots + 1
            a = n_slots - 1
        left[k], right[k] = a, b
    return (*results, (counts[0], counts[0] + counts[1]), tuple(pattern[:, :n_slots]))
