"""Second-order cones in a primal-dual barrier method. The apex needs no special case."""

cimport cython
from libc.math cimport INFINITY, log, sqrt

from cython_core.linalg.kernels cimport add_scaled, copy, dot, larger, smaller

import numpy as np


cdef inline double determinant(index n, const double* v) noexcept nogil:
    cdef double rest = sqrt(dot(n - 1, v + 1, v + 1))
    return (v[0] - rest) * (v[0] + rest)


cdef double exit_step(index n, const double* v, const double* move) noexcept nogil:
    """The step at which v + step·move leaves the cone."""
    cdef double a = move[0] * move[0] - dot(n - 1, move + 1, move + 1), c = determinant(n, v)
    cdef double b = v[0] * move[0] - dot(n - 1, v + 1, move + 1), root = b * b - a * c
    cdef double step = -v[0] / move[0] if move[0] < 0 else INFINITY
    if root >= 0 and sqrt(root) > b:
        step = smaller(step, c / (sqrt(root) - b))
    return step


@cython.final
cdef class Cones:
    def __init__(self, cones, index first_multiplier, index first_helper):
        self.arena = arena = Arena()
        nodes = [first_multiplier + row for cone in cones for row in cone]
        self.count, self.size, self.first_helper = len(cones), len(nodes), first_helper
        self.start = arena.borrow_indices(np.cumsum([0] + [len(cone) for cone in cones]))
        self.node = arena.borrow_indices(np.array(nodes, dtype=np.intp))
        self.slack, self.price = arena.doubles(self.size), arena.doubles(self.size)
        self.slack_move, self.price_move = arena.doubles(self.size), arena.doubles(self.size)
        self.axis, self.scaled, self.pull = arena.doubles(self.size), arena.doubles(self.size), arena.doubles(self.size)
        self.eta, self.work = arena.doubles(self.count), arena.doubles(3 * self.size)

    cdef void add_prices(self, const double* point, double* residual) noexcept nogil:
        cdef index k
        for k in range(self.size):
            self.slack[k] = -point[self.node[k]]
            residual[self.node[k]] -= self.price[k]

    cdef void push_inside(self, double* point, const double* units, double objective_unit) noexcept nogil:
        """Raise the first entry of each price and each slack to one unit or more above the norm of the rest."""
        cdef index cone, k, n, first
        cdef double rest, unit
        for k in range(self.size):
            self.slack[k] = -point[self.node[k]]
        for cone in range(self.count):
            first, n = self.start[cone], self.start[cone + 1] - self.start[cone]
            rest, unit = sqrt(dot(n - 1, self.price + first + 1, self.price + first + 1)), units[self.node[first]]
            self.price[first] = larger(self.price[first], 1.5 * rest + objective_unit / unit)
            rest = sqrt(dot(n - 1, self.slack + first + 1, self.slack + first + 1))
            self.slack[first] = larger(self.slack[first], 1.5 * rest + unit)
            point[self.node[first]] = -self.slack[first]

    cdef bint add_curvature(self, double* diagonal, double* links) noexcept nogil:
        """Add −W² = −η²·(I + u·uᵀ − v·vᵀ), with a helper for u and one for v. Return whether all are inside."""
        cdef index cone, k, n, first
        cdef double* w
        cdef double t_size, z_size, gamma, square, rest, along, u, v
        self.links = links
        for cone in range(self.count):
            first, n = self.start[cone], self.start[cone + 1] - self.start[cone]
            t_size, z_size = sqrt(determinant(n, self.slack + first)), sqrt(determinant(n, self.price + first))
            if not t_size * z_size > 0:
                return False
            w = self.axis + first
            gamma = sqrt((1 + dot(n, self.slack + first, self.price + first) / t_size / z_size) / 2)
            for k in range(1, n):
                w[k] = (self.price[first + k] / z_size - self.slack[first + k] / t_size) / (2 * gamma)
            rest = sqrt(dot(n - 1, w + 1, w + 1))
            w[0], square = sqrt(1 + rest * rest), z_size / t_size
            self.eta[cone] = sqrt(square)
            self.apply(cone, 1, self.slack + first, self.scaled + first)

            # W / η has the eigenvalues w₀ ± ‖w₁‖ along (‖w₁‖, ±w₁), and 1 across them.
            u, v = square * sqrt(rest * (w[0] + rest)), square * sqrt(rest / (w[0] + rest))
            for k in range(n):
                along = w[k] / rest if k and rest else 0
                diagonal[self.node[first + k]] -= square
                links[first + k] = u * along if k else u
                links[self.size + first + k] = -v * along if k else v
            diagonal[self.first_helper + 2 * cone], diagonal[self.first_helper + 2 * cone + 1] = square, -square
        return True

    cdef void apply(self, index cone, double power, const double* vector, double* out) noexcept nogil:
        """out = W^power @ vector for a power of 1 or −1; the two may be the same."""
        cdef index k, n = self.start[cone + 1] - self.start[cone]
        cdef const double* w = self.axis + self.start[cone]
        cdef double eta = self.eta[cone] if power > 0 else 1 / self.eta[cone]
        cdef double head = vector[0], along = dot(n - 1, w + 1, vector + 1)
        out[0] = eta * (w[0] * head + power * along)
        for k in range(1, n):
            out[k] = eta * (vector[k] + (power * head + along / (1 + w[0])) * w[k])

    cdef void aim(self, double mu, bint corrected) noexcept nogil:
        """Find pull = W·(λ \\ (μ·e − λ∘λ − the product of the last scaled moves)), where ∘ is the Jordan product."""
        cdef index cone, k, n, first
        cdef double* a = self.work
        cdef double* b = self.work + self.size
        cdef double* target = self.work + 2 * self.size
        cdef const double* scaled
        for cone in range(self.count):
            first, n = self.start[cone], self.start[cone + 1] - self.start[cone]
            scaled = self.scaled + first
            self.apply(cone, 1, self.slack_move + first, a)
            self.apply(cone, -1, self.price_move + first, b)
            target[0] = mu - (dot(n, a, b) if corrected else 0)
            for k in range(1, n):
                target[k] = -(a[0] * b[k] + b[0] * a[k]) if corrected else 0
            a[0] = (scaled[0] * target[0] - dot(n - 1, scaled + 1, target + 1)) / determinant(n, scaled)
            for k in range(1, n):
                a[k] = (target[k] - a[0] * scaled[k]) / scaled[0]
            self.apply(cone, 1, a, self.pull + first)
            add_scaled(n, -1, self.price + first, self.pull + first)

    cdef void add_pull(self, double* right) noexcept nogil:
        cdef index k
        for k in range(self.size):
            right[self.node[k]] += self.pull[k]

    cdef Steps follow(self, const double* move, Steps steps) noexcept nogil:
        """Find the moves of the slacks and prices, and shorten the steps to where one of them leaves its cone."""
        cdef index cone, k, n, first
        cdef const double* helpers
        for cone in range(self.count):
            first, n = self.start[cone], self.start[cone + 1] - self.start[cone]
            # The product with W² comes from the helpers. Formed anew, its rounding would go into the rows' residuals.
            helpers = move + self.first_helper + 2 * cone
            for k in range(first, first + n):
                self.slack_move[k] = -move[self.node[k]]
                self.price_move[k] = self.pull[k] - self.eta[cone] * self.eta[cone] * self.slack_move[k]
                self.price_move[k] -= self.links[k] * helpers[0] + self.links[self.size + k] * helpers[1]
            steps.primal = smaller(steps.primal, exit_step(n, self.price + first, self.price_move + first))
            steps.dual = smaller(steps.dual, exit_step(n, self.slack + first, self.slack_move + first))
        return steps

    cdef double gap_after(self, Steps steps) noexcept nogil:
        cdef index k
        cdef double price, total = 0
        for k in range(self.size):
            price = self.price[k] + steps.primal * self.price_move[k]
            total += (self.slack[k] + steps.dual * self.slack_move[k]) * price
        return total

    cdef double misalignment(self) noexcept nogil:
        """The tails of z∘t, which vanish at a solution. Off the central path they fall only as the root of the gap."""
        cdef index cone, k, first
        cdef double term, total = 0
        for cone in range(self.count):
            first = self.start[cone]
            for k in range(first + 1, self.start[cone + 1]):
                term = self.price[first] * self.slack[k] + self.slack[first] * self.price[k]
                total += term * term
        return sqrt(total)

    cdef double merit(self, double mu, double step, double* slope) noexcept nogil:
        """The barrier terms after a primal step, and their slope there."""
        cdef index cone, n
        cdef const double* move
        cdef double* z = self.work
        cdef double total = 0
        for cone in range(self.count):
            n, move = self.start[cone + 1] - self.start[cone], self.price_move + self.start[cone]
            copy(n, self.price + self.start[cone], z)
            add_scaled(n, step, move, z)
            total -= mu * log(determinant(n, z)) / 2
            slope[0] -= mu * (z[0] * move[0] - dot(n - 1, z + 1, move + 1)) / determinant(n, z)
        return total
