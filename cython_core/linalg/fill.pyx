"""The fill of a sparse Cholesky factor, counted without forming it, in time near that of reading the matrix."""

from cython_core.support.memory cimport Arena, index

import numpy as np


def column_counts(below):
    """Count the entries in each column of the factor, with its diagonal.

    `below` is the pattern of the matrix's lower triangle, in the order of elimination, as a SciPy sparse array.
    """
    cdef Arena arena = Arena()
    cdef index n = below.shape[0]
    rows, columns, counts = below.tocsr(), below.tocsc(), np.zeros(n, dtype=np.intp)
    cdef index* parent = arena.indices(n)
    cdef index* order = arena.indices(n)
    cdef index* link = arena.indices(n + 1)
    cdef index* spare = arena.indices(n + 1)
    find_parents(n, arena.borrow_indices(rows.indptr), arena.borrow_indices(rows.indices), link, parent)
    order_subtrees(n, parent, link, spare, order)
    count_rows(
        n, arena.borrow_indices(columns.indptr), arena.borrow_indices(columns.indices), parent, order, link, spare,
        <index*> arena.keep(counts),
    )
    return counts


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
