"""Least squares on a graph, from which the units of a linear problem follow."""

from .kernels cimport add_scaled, clear, dot
from .memory cimport Arena, index, to_array, to_index_array

# Potentials are logarithms of units, which need only be right within a few per cent.
cdef double ACCURACY = 0.03
cdef index ITERATIONS = 200


def potentials(index n_nodes, tails, heads, rises):
    """Return p that minimises Σ (p[head] − p[tail] − rise)² over the edges, by preconditioned conjugate gradients."""
    cdef Arena arena = Arena()
    cdef const index* tail = arena.borrow_indices(tails)
    cdef const index* head = arena.borrow_indices(heads)
    cdef const double* rise = arena.borrow_doubles(rises)
    cdef double* share = arena.doubles(n_nodes)  # 1 / degree
    cdef double* potential = arena.doubles(n_nodes)
    cdef double* residual = arena.doubles(n_nodes)
    cdef double* direction = arena.doubles(n_nodes)
    cdef double* product = arena.doubles(n_nodes)
    cdef index edge, node, _, n_edges = len(rises)
    cdef double flow, energy, last_energy = 1, step
    with nogil:
        for edge in range(n_edges):
            share[head[edge]] += 1
            share[tail[edge]] += 1
            residual[head[edge]] += rise[edge]
            residual[tail[edge]] -= rise[edge]
        for node in range(n_nodes):
            share[node] = 1 / share[node] if share[node] else 0
        for _ in range(ITERATIONS):
            energy = 0
            for node in range(n_nodes):
                energy += share[node] * residual[node] * residual[node]
            if energy <= ACCURACY * ACCURACY:
                break
            step, last_energy = energy / last_energy, energy
            for node in range(n_nodes):
                direction[node] = share[node] * residual[node] + step * direction[node]
            clear(n_nodes, product)
            for edge in range(n_edges):
                flow = direction[head[edge]] - direction[tail[edge]]
                product[head[edge]] += flow
                product[tail[edge]] -= flow
            step = energy / dot(n_nodes, direction, product)
            add_scaled(n_nodes, step, direction, potential)
            add_scaled(n_nodes, -step, product, residual)
    return to_array(potential, n_nodes)


def components(index n_nodes, tails, heads):
    """Return for each node the least node of its connected component."""
    cdef Arena arena = Arena()
    cdef const index* tail = arena.borrow_indices(tails)
    cdef const index* head = arena.borrow_indices(heads)
    cdef index* parent = arena.indices(n_nodes)
    cdef index edge, node, a, b, n_edges = len(tails)
    with nogil:
        for node in range(n_nodes):
            parent[node] = node
        for edge in range(n_edges):
            a, b = find_root(parent, tail[edge]), find_root(parent, head[edge])
            parent[max(a, b)] = min(a, b)
        for node in range(n_nodes):
            parent[node] = parent[parent[node]]
    return to_index_array(parent, n_nodes)


cdef inline index find_root(index* parent, index node) noexcept nogil:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
