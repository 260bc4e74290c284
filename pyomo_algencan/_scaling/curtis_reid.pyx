"""A robust least-squares fit of the logarithms of sizes, after Curtis and Reid."""

from libc.math cimport INFINITY, fabs, log
from libc.stdlib cimport free, realloc

from cython_core.linalg.kernels cimport add_scaled, clear, dot
from cython_core.support.memory cimport Arena, to_array, to_index_array

# The logarithms need only be right within about this.
cdef double ACCURACY = 0.2
cdef index ROUNDS = 4
# A round visits no more equations than this, unless it would have very few iterations.
cdef index WORK = 200_000
cdef index FEWEST_ITERATIONS = 15
cdef index MOST_ITERATIONS = 300
# An equation that misses by this much keeps half of its weight, so that noise and loose bounds have no say.
cdef double TOLERATED_MISS = 2


cdef inline double left_side(const Equation* equation, const double* logs) noexcept nogil:
    cdef double total = equation.factors[0] * logs[equation.nodes[0]] + equation.factors[1] * logs[equation.nodes[1]]
    return total + equation.factors[2] * logs[equation.nodes[2]] if equation.factors[2] else total


cdef inline void spread(const Equation* equation, double amount, double* out) noexcept nogil:
    """Most equations have two nodes, and would queue up to add nothing to node 0."""
    amount *= equation.weight * min(equation.trust, <float> 1)
    out[equation.nodes[0]] += amount * equation.factors[0]
    out[equation.nodes[1]] += amount * equation.factors[1]
    if equation.factors[2]:
        out[equation.nodes[2]] += amount * equation.factors[2]


cdef inline bint is_difference(const Equation* equation) noexcept nogil:
    return (equation.factors[0] == 1) & (equation.factors[1] == -1) & (equation.factors[2] == 0)


cdef class Fit:
    """Each node has an unknown logarithm, but for node 0, whose logarithm is zero."""

    def __init__(self):
        self.n_nodes = 1

    def __dealloc__(self):
        free(self.equations)

    def new_nodes(self, index count):
        """Return the first of so many new nodes."""
        self.n_nodes += count
        return self.n_nodes - count

    def relate(self, heads, tails, rises, weights, bint doubted=True):
        """Ask for logs[heads] − logs[tails] ≈ rises. All four are arrays of one length."""
        cdef Arena arena = Arena()
        cdef const index* head = arena.borrow_indices(heads)
        cdef const index* tail = arena.borrow_indices(tails)
        cdef const double* rise = arena.borrow_doubles(rises)
        cdef const double* weight = arena.borrow_doubles(weights)
        cdef Equation* equation
        cdef index k
        for k in range(len(rises)):
            equation = self.append(rise[k], weight[k])
            equation.nodes[0], equation.nodes[1], equation.factors[0], equation.factors[1] = head[k], tail[k], 1, -1
            equation.trust = 1 if doubted else 2

    def compare(self, heads, tails, sizes, double weight):
        """Ask for each head to be so many times its tail. A size of zero or NaN says nothing.

        An int is the head, or the tail, of all.
        """
        cdef Arena arena = Arena()
        cdef index k, head_step = not isinstance(heads, int), tail_step = not isinstance(tails, int)
        cdef const index* head = arena.borrow_indices(heads if head_step else [heads])
        cdef const index* tail = arena.borrow_indices(tails if tail_step else [tails])
        cdef const double* size = arena.borrow_doubles(sizes)
        cdef Equation* equation
        for k in range(len(sizes)):
            if size[k] > 0:
                equation = self.append(log(size[k]), weight)
                equation.nodes[0], equation.nodes[1] = head[k * head_step], tail[k * tail_step]
                equation.factors[0], equation.factors[1] = 1, -1

    cdef Equation* append(self, double target, double weight) except NULL:
        """Return a new equation whose left side is still empty."""
        cdef Equation* equation
        cdef int k
        if self.count == self.capacity:
            equation = <Equation*> realloc(self.equations, (2 * self.capacity + 64) * sizeof(Equation))
            if equation == NULL:
                raise MemoryError
            self.equations, self.capacity = equation, 2 * self.capacity + 64
        equation = self.equations + self.count
        self.count += 1
        for k in range(3):
            equation.nodes[k], equation.factors[k] = 0, 0
        equation.target, equation.weight, equation.trust = target, weight, 1
        return equation

    def solve(self):
        """Return the logarithms. Where the equations leave a choice, they are near zero."""
        cdef Arena arena = Arena()
        cdef double* logs = arena.doubles(self.n_nodes)
        cdef double* work = arena.doubles(4 * self.n_nodes)
        cdef index _, iterations = min(max(WORK // max(self.count, 1), FEWEST_ITERATIONS), MOST_ITERATIONS)
        with nogil:
            for _ in range(ROUNDS):
                self.solve_weighted(logs, work, iterations)
                if not self.reweigh(logs):
                    break
        return to_array(logs, self.n_nodes)

    cdef void solve_weighted(self, double* logs, double* work, index iterations) noexcept nogil:
        """Conjugate gradients on the normal equations, with their diagonal as the preconditioner."""
        cdef index node, k, _, n = self.n_nodes
        cdef double* share = work
        cdef double* residual = work + n
        cdef double* direction = work + 2 * n
        cdef double* product = work + 3 * n
        cdef Equation* equation
        cdef double energy, step, last_energy = 1, total = 1
        clear(4 * n, work)
        for k in range(self.count):
            equation = self.equations + k
            spread(equation, equation.target - left_side(equation, logs), residual)
            for node in range(3):
                share[equation.nodes[node]] += equation.weight * min(equation.trust, 1) * equation.factors[node] ** 2
        share[0] = 0
        for node in range(n):
            total += share[node]
            share[node] = 1 / share[node] if share[node] else 0
        for _ in range(iterations):
            energy = 0
            for node in range(n):
                energy += share[node] * residual[node] * residual[node]
            # One light equation may be all that sets the common level of all nodes, and its pull is spread over them.
            if energy * total <= 0.01 * ACCURACY * ACCURACY:
                break
            step, last_energy = energy / last_energy, energy
            for node in range(n):
                direction[node] = share[node] * residual[node] + step * direction[node]
            clear(n, product)
            self.multiply(direction, product)
            step = dot(n, direction, product)
            if not step > 0:
                break
            add_scaled(n, energy / step, direction, logs)
            add_scaled(n, -energy / step, product, residual)

    cdef void multiply(self, const double* vector, double* out) noexcept nogil:
        """out += the matrix of the normal equations @ vector"""
        cdef const Equation* equation = self.equations
        cdef const Equation* end = self.equations + self.count
        cdef int head
        cdef double level, pull, total
        while equation < end:
            if not is_difference(equation):
                spread(equation, left_side(equation, vector), out)
                equation += 1
                continue
            # The terms of a row share their head, whose sum would otherwise wait for memory each time.
            head, total = equation.nodes[0], 0
            level = vector[head]
            while equation < end and equation.nodes[0] == head and is_difference(equation):
                pull = (level - vector[equation.nodes[1]]) * (equation.weight * min(equation.trust, <float> 1))
                out[equation.nodes[1]] -= pull
                total += pull
                equation += 1
            out[head] += total

    cdef bint reweigh(self, const double* logs) noexcept nogil:
        """Trust each equation by how well it holds, and say whether that changed much."""
        cdef Equation* equation
        cdef index k
        cdef double trust
        cdef bint changed = False
        for k in range(self.count):
            equation = self.equations + k
            if equation.trust <= 1:
                trust = 1 / (1 + ((equation.target - left_side(equation, logs)) / TOLERATED_MISS) ** 2)
                changed |= fabs(trust - equation.trust) > 0.6 * max(trust, equation.trust)
                equation.trust = trust
        return changed


def fellows(rows, index n_variables, double widest):
    """Group the variables that share a row whose coefficients' logarithms have no more than the `widest` range.

    Return the least variable in each one's group, the widest range in each one's rows, and how many rows hold several.
    """
    cdef Arena arena = Arena()
    cdef const index* start = arena.borrow_indices(rows.indptr)
    cdef const index* column = arena.borrow_indices(rows.indices)
    cdef const double* value = arena.borrow_doubles(rows.data)
    cdef index* parent = arena.indices(n_variables)
    cdef double* spreads = arena.doubles(n_variables)
    cdef index i, k, end, a, b, shared = 0, n_rows = rows.shape[0]
    cdef double least, most, width
    with nogil:
        for k in range(n_variables):
            parent[k] = k
        for i in range(n_rows):
            least, most, end = INFINITY, 0, start[i]
            while end < start[i + 1] and column[end] < n_variables:  # forms sort last
                least, most, end = min(least, fabs(value[end])), max(most, fabs(value[end])), end + 1
            if end - start[i] < 2:
                continue
            width, shared = log(most) - log(least), shared + 1
            for k in range(start[i], end):
                spreads[column[k]] = max(spreads[column[k]], width)
                if width <= widest:
                    a, b = find_root(parent, column[start[i]]), find_root(parent, column[k])
                    parent[max(a, b)] = min(a, b)
        for k in range(n_variables):
            parent[k] = parent[parent[k]]
    return to_index_array(parent, n_variables), to_array(spreads, n_variables), shared


cdef inline index find_root(index* parent, index node) noexcept nogil:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
