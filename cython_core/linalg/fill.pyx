"""The fill of a sparse Cholesky factor, counted without forming it, in time near that of reading the matrix."""

from cython_core.support.memory cimport Arena, index, to_index_array

import numpy as np


def by_columns(index n, rows, columns):
    """Sort a square matrix's entries by column and then by row. Return where each column starts, and their order."""
    cdef Arena arena = Arena()
    cdef index count = len(rows)
    cdef index* by_rows = arena.indices(count)
    cdef index* start = arena.indices(n + 2)
    order = np.empty(count, dtype=np.intp)
    sort_by(n, count, arena.borrow_indices(rows), NULL, start, by_rows)
    sort_by(n, count, arena.borrow_indices(columns), by_rows, start, <index*> arena.keep(order))
    return to_index_array(start, n + 1), order


def column_counts(index n, rows, columns):
    """Count the entries in each column of the factor, with its diagonal.

    The matrix is in the order of elimination, and each of its entries is given in one triangle or the other.
    """
    cdef Arena arena = Arena()
    cdef index k, count = len(rows)
    cdef const index* row = arena.borrow_indices(np.maximum(rows, columns))
    cdef const index* column = arena.borrow_indices(np.minimum(rows, columns))
    cdef index* start = arena.indices(n + 2)
    cdef index* entries = arena.indices(count)
    cdef index* parent = arena.indices(n)
    cdef index* order = arena.indices(n)
    cdef index* link = arena.indices(n + 1)
    cdef index* spare = arena.indices(n + 1)
    counts = np.zeros(n, dtype=np.intp)
    sort_by(n, count, row, NULL, start, entries)
    for k in range(count):
        entries[k] = column[entries[k]]
    find_parents(n, start, entries, link, parent)
    order_subtrees(n, parent, link, spare, order)
    sort_by(n, count, column, NULL, start, entries)
    for k in range(count):
        entries[k] = row[entries[k]]
    count_rows(n, start, entries, parent, order, link, spare, <index*> arena.keep(counts))
    return counts


cdef void sort_by(index n, index count, const index* key, const index* given, index* start, index* out) noexcept nogil:
    """List the entries by their keys, and else in any `given` order. `start` has room for n + 2 numbers."""
    cdef index k, entry
    for k in range(n + 2):
        start[k] = 0
    for k in range(count):
        start[key[k] + 2] += 1
    for k in range(n):
        start[k + 2] += start[k + 1]
    for k in range(count):
        entry = given[k] if given else k
        out[start[key[entry] + 1]] = entry
        start[key[entry] + 1] += 1


cdef inline index top_of(index* link, index node) noexcept nogil:
    """Follow the links to a node that links to itself, and halve the path on the way."""
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


cdef void find_parents(index n, const index* start, const index* column, index* link, index* parent) noexcept nogil:
    """The elimination tree: a column's parent is its first row below the diagonal in the factor, or else n."""
    cdef index row, k, top
    for row in range(n):
        link[row], parent[row] = row, n
        for k in range(start[row], start[row + 1]):
            top = top_of(link, column[k])
            if top != row:
                link[top] = parent[top] = row


cdef void order_subtrees(index n, const index* parent, index* size, index* end, index* order) noexcept nogil:
    """List the nodes so that each subtree is a run that ends with its root."""
    cdef index node
    for node in range(n + 1):
        size[node] = 1
    for node in range(n):
        size[parent[node]] += size[node]
    end[n] = n
    for node in range(n - 1, -1, -1):
        end[node] = end[parent[node]] - 1
        order[end[node]] = node
        end[parent[node]] -= size[node]


cdef void count_rows(
    index n, const index* start, const index* row, const index* parent, const index* order, index* link, index* last,
    index* counts,
) noexcept nogil:
    """A row of the factor covers the paths in the tree from the matrix's entries in that row up to the diagonal.

    Each path is marked +1 where it begins, and −1 where it joins the one before or passes the diagonal. The sum of the
    marks in a column's subtree is then the number of rows that cover it (Gilbert, Ng and Peyton).
    """
    cdef index place, node, k
    for node in range(n + 1):
        link[node], last[node] = node, -1
    for place in range(n):
        node = order[place]
        for k in range(start[node], start[node + 1]):
            if row[k] != node:
                counts[node] += 1
                if last[row[k]] >= 0:
                    counts[top_of(link, last[row[k]])] -= 1
                last[row[k]] = node
        if last[node] < 0:
            counts[node] += 1
        if parent[node] < n:
            counts[parent[node]] += counts[node] - 1
        link[node] = parent[node]
