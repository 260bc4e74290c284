"""The bounds' share of a primal-dual barrier method."""

cimport cython
from libc.math cimport log

from cython_core.linalg.kernels cimport add_scaled, clip, dot, fastest_fall, larger

# A centring correction brings each product within this factor of its aim.
cdef double CENTRED = 10
# Under a line search, a dual quantity stays within this factor of μ over its primal one.
cdef double RESTRAINT = 1e10


@cython.final
cdef class Pairs:
    def __init__(self, layout):
        self.arena = arena = Arena()
        sides = layout.sides
        self.count, self.n_primal = len(sides.nodes), layout.n_primal_sides
        self.n_plain = self.count - layout.n_coupled_sides
        self.node, self.head = arena.borrow_indices(sides.nodes), arena.borrow_indices(sides.heads)
        self.coefficient = arena.borrow_doubles(sides.coefficients)
        self.coupling, self.offset = arena.borrow_doubles(sides.couplings), arena.borrow_doubles(sides.offsets)
        self.unit = arena.borrow_doubles(sides.units)
        self.slack, self.price = arena.doubles(self.count), arena.doubles(self.count)
        self.apart, self.target = arena.doubles(self.count), arena.doubles(self.count)
        self.saved_target = arena.doubles(self.count)
        self.slack_move, self.price_move = arena.doubles(self.count), arena.doubles(self.count)

    cdef void add_prices(self, const double* point, double* residual) noexcept nogil:
        cdef index k
        for k in range(self.count):
            self.apart[k] = self.distance(k, point) - self.slack[k]
            self.spread(k, -self.price[k], residual)

    cdef void add_curvature(self, double* diagonal, double* couplings) noexcept nogil:
        cdef index k
        cdef double weight
        for k in range(self.count):
            weight = (self.price[k] if k < self.n_primal else -self.price[k]) / self.slack[k]
            diagonal[self.node[k]] += weight
            if k >= self.n_plain:
                diagonal[self.head[k]] += weight * self.coupling[k] * self.coupling[k]
                couplings[k - self.n_plain] = weight * self.coupling[k] * self.coefficient[k]

    cdef void aim(self, double mu, bint corrected) noexcept nogil:
        """Aim each product at μ. If `corrected`, allow for the product of the last moves (Mehrotra)."""
        cdef index k
        for k in range(self.count):
            self.target[k] = mu - self.slack[k] * self.price[k]
            if corrected:
                self.target[k] -= self.slack_move[k] * self.price_move[k]

    cdef void recentre(self, Steps steps, double mu) noexcept nogil:
        """Also pull in the products that these longer steps would leave far from μ (Gondzio)."""
        cdef index k
        cdef double product
        for k in range(self.count):
            product = self.slack[k] + (steps.primal if k < self.n_primal else steps.dual) * self.slack_move[k]
            product *= self.price[k] + (steps.dual if k < self.n_primal else steps.primal) * self.price_move[k]
            self.target[k] += larger(clip(product, mu / CENTRED, mu * CENTRED) - product, -CENTRED * mu)

    cdef void add_pull(self, double* right) noexcept nogil:
        cdef index k
        for k in range(self.count):
            self.spread(k, (self.target[k] - self.price[k] * self.apart[k]) / self.slack[k], right)

    cdef Steps follow(self, const double* move) noexcept nogil:
        """Find the moves of the slacks and prices, and return the steps at which the first of each kind is zero."""
        cdef index k
        cdef index split = self.n_primal, rest = self.count - self.n_primal
        for k in range(self.n_plain):
            self.slack_move[k] = self.coefficient[k] * move[self.node[k]] + self.apart[k]
        for k in range(self.n_plain, self.count):
            self.slack_move[k] = self.change(k, move) + self.apart[k]
        for k in range(self.count):
            self.price_move[k] = (self.target[k] - self.price[k] * self.slack_move[k]) / self.slack[k]
        return Steps(
            1 / larger(
                fastest_fall(split, self.slack, self.slack_move),
                fastest_fall(rest, self.price + split, self.price_move + split),
            ),
            1 / larger(
                fastest_fall(split, self.price, self.price_move),
                fastest_fall(rest, self.slack + split, self.slack_move + split),
            ),
        )

    cdef double gap_after(self, Steps steps) noexcept nogil:
        cdef index k
        cdef double total = 0
        if steps.primal == 0 and steps.dual == 0:
            return dot(self.count, self.slack, self.price)
        for k in range(self.n_primal):
            total += (self.slack[k] + steps.primal * self.slack_move[k]) * (
                self.price[k] + steps.dual * self.price_move[k]
            )
        for k in range(self.n_primal, self.count):
            total += (self.slack[k] + steps.dual * self.slack_move[k]) * (
                self.price[k] + steps.primal * self.price_move[k]
            )
        return total

    cdef void advance(self, Steps steps) noexcept nogil:
        cdef index split = self.n_primal, rest = self.count - self.n_primal
        add_scaled(split, steps.primal, self.slack_move, self.slack)
        add_scaled(split, steps.dual, self.price_move, self.price)
        add_scaled(rest, steps.dual, self.slack_move + split, self.slack + split)
        add_scaled(rest, steps.primal, self.price_move + split, self.price + split)

    cdef double merit(self, double mu, double step, double* slope) noexcept nogil:
        """The barrier terms and the cost of the elastic rows' excess after a primal step, and their slope there."""
        cdef index k
        cdef double move, value, cost, total = 0
        for k in range(self.count):
            move = self.slack_move[k] if k < self.n_primal else self.price_move[k]
            value = (self.slack[k] if k < self.n_primal else self.price[k]) + step * move
            cost = 0 if k < self.n_primal else -self.offset[k]
            total += cost * value - mu * log(value)
            slope[0] += (cost - mu / value) * move
        return total

    cdef void restrain(self, double mu) noexcept nogil:
        cdef index k
        for k in range(self.n_primal):
            self.price[k] = clip(self.price[k], mu / self.slack[k] / RESTRAINT, mu / self.slack[k] * RESTRAINT)
