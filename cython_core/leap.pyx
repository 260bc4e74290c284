"""A step to the minimum of a whole subproblem with linear rows, by a primal-dual interior method.

Along a chain of inequalities, such as running peaks, each Newton step passes one kink or two. This passes them all in
a few dozen factorisations.
"""

cimport cython
from libc.math cimport isfinite

from .kernels cimport add_scaled, clear, clip, copy, dot, smaller
from .memory cimport index

cdef index ITERATIONS = 60
# The method ends when the gap has fallen to this share of the first.
cdef double GAP = 1e-12
cdef double TO_BOUNDARY = 0.99
# The first slacks and prices, in units.
cdef double PUSH = 0.1


@cython.final
cdef class Leap:
    def __init__(self, Lagrangian lagrangian, NewtonStep newton):
        self.arena = arena = Arena()
        self.lagrangian, self.newton = lagrangian, newton
        m, size, n_operands = lagrangian.m, lagrangian.n + lagrangian.m, lagrangian.model.n_operands
        self.sides, self.saved_rho = Sides(size), arena.doubles(m)
        self.residual, self.diagonal = arena.doubles(size), arena.doubles(size)
        self.right, self.move = arena.doubles(size), arena.doubles(size)
        self.weights, self.change = arena.doubles(m + 1), arena.doubles(m + 1)
        self.gradient, self.spread = arena.doubles(n_operands), arena.doubles(n_operands)

    cdef int compute(self, double* direction) except -1 nogil:
        """Fill in the step. If the method breaks down, that is to the last point it reached."""
        cdef index j, side, n = self.lagrangian.n
        copy(self.lagrangian.m, self.lagrangian.penalty.rho, self.saved_rho)
        self.newton.open_all()
        self.start(direction)
        cdef bint finished = self.iterate(direction)
        copy(self.lagrangian.m, self.saved_rho, self.lagrangian.penalty.rho)
        clear(n, self.newton.face.barrier)
        for side in range(self.sides.count if finished else 0):
            j = self.sides.unknown[side]
            if j < n and self.sides.holds(side, self.move):
                direction[j] = self.lagrangian.lower[j] if self.sides.sign[side] > 0 else self.lagrangian.upper[j]
                direction[j] -= self.lagrangian.x[j]
        return 0

    cdef int iterate(self, double* direction) except -1 nogil:
        cdef index k, side, _, size = self.lagrangian.n + self.lagrangian.m
        cdef double t, enough = GAP * self.sides.gap_after(self.move, 0)
        for _ in range(ITERATIONS):
            if self.newton.systems.watch.expired() or not self.factor():
                return False
            self.sides.correct(self.move, self.direct())
            t = smaller(1, TO_BOUNDARY * self.direct())
            if not isfinite(t * dot(size, self.move, self.move)):
                return False
            add_scaled(self.lagrangian.n, t, self.move, direction)
            # The equations are linear, so a whole step would leave each residual equal to its new prices.
            for k in range(size):
                self.residual[k] *= 1 - t
            for side in range(self.sides.count):
                k = self.sides.unknown[side]
                self.residual[k] += t * self.sides.sign[side] * (self.sides.price[side] + self.sides.price_step[side])
            self.sides.advance(self.move, t)
            if self.sides.gap_after(self.move, 0) <= enough:
                break
        return True

    cdef int start(self, double* direction) except -1 nogil:
        """Choose a point inside all bounds, and compute its residuals. A ranged row keeps its nearer bound alone."""
        cdef index i, j, k, n = self.lagrangian.n
        cdef double low, high, push, price, raw, pi, unit = self.lagrangian.objective_unit
        self.sides.count = self.newton.face.n_kinks = 0
        clear(n, direction)
        clear(n + self.lagrangian.m, self.move)
        clear(n + self.lagrangian.m, self.residual)
        for k in range(self.newton.face.size):
            j = self.newton.face.columns[k]
            low, high = self.lagrangian.lower[j] - self.lagrangian.x[j], self.lagrangian.upper[j] - self.lagrangian.x[j]
            push = PUSH * smaller(self.lagrangian.variable_unit[j], high - low)
            direction[j], price = clip(0, low + push, high - push), PUSH * unit / self.lagrangian.variable_unit[j]
            self.sides.add(j, 1, direction[j] - low, price * push / (direction[j] - low))
            self.sides.add(j, -1, high - direction[j], price * push / (high - direction[j]))
        self.lagrangian.model.multiply(direction, self.change)
        copy(self.lagrangian.m + 1, self.lagrangian.penalty.estimates, self.weights)
        for i in range(self.lagrangian.m):
            low, high = self.lagrangian.penalty.low[i], self.lagrangian.penalty.high[i]
            raw = self.lagrangian.penalty.over[i]
            if self.lagrangian.penalty.lower[i] < self.lagrangian.penalty.upper[i]:
                if raw + self.lagrangian.penalty.under[i] > 0:
                    low = clip(0, low, high)
                else:
                    raw, high = self.lagrangian.penalty.under[i], clip(0, low, high)
            if low < high and isfinite(raw):
                push = smaller(PUSH * unit / self.lagrangian.row_unit[i], (high - low) / 2)
                self.weights[i] = pi = clip(self.weights[i], low + push, high - push)
                self.sides.add(n + i, 1, pi - low, PUSH * self.lagrangian.row_unit[i])
                self.sides.add(n + i, -1, high - pi, PUSH * self.lagrangian.row_unit[i])
                self.residual[n + i] = (pi - raw) / self.saved_rho[i] - self.change[i]
                self.newton.face.kinks[self.newton.face.n_kinks] = i
                self.newton.face.n_kinks += 1
        self.lagrangian.model.combine(self.weights, self.gradient)
        if self.lagrangian.model.terms is not None:
            self.lagrangian.model.terms.weigh(self.lagrangian.penalty.estimates)
            self.lagrangian.model.terms.add_product(direction, self.gradient)
        if self.lagrangian.model.forms is not None:
            self.lagrangian.model.forms.select(self.newton.face.columns, self.newton.face.size)
            self.lagrangian.model.forms.pull(self.gradient)
        for k in range(self.newton.face.size):
            j = self.newton.face.columns[k]
            push = self.lagrangian.x[j] + direction[j] - self.lagrangian.centre[j]
            self.residual[j] = self.gradient[j] + self.lagrangian.proximity[j] * push
        return 0

    cdef int factor(self) except -1 nogil:
        """With the estimates eliminated, this is a Newton system in which every row is at a kink, but a softer one."""
        cdef index i, n = self.lagrangian.n
        clear(n + self.lagrangian.m, self.diagonal)
        self.sides.add_curvature(self.diagonal)
        copy(n, self.diagonal, self.newton.face.barrier)
        for i in range(self.lagrangian.m):
            self.lagrangian.penalty.rho[i] = 1 / (1 / self.saved_rho[i] + self.diagonal[n + i])
        self.newton.systems.assemble()
        return self.newton.systems.chosen.factor(0)

    cdef double direct(self) except? -1 nogil:
        """Compute the Newton direction to the targets, and return the step at which it leaves the interior."""
        cdef const double* rho = self.lagrangian.penalty.rho
        cdef index i, k, n = self.lagrangian.n, m = self.lagrangian.m
        clear(n + m, self.right)
        add_scaled(n + m, -1, self.residual, self.right)
        self.sides.add_pull(self.right)
        clear(m + 1, self.weights)
        for k in range(self.newton.face.n_kinks):
            i = self.newton.face.kinks[k]
            self.weights[i] = rho[i] * self.right[n + i]
        self.lagrangian.model.combine(self.weights, self.gradient)
        add_scaled(n, -1, self.right, self.gradient)
        self.newton.solve_for(self.gradient, self.spread)
        self.lagrangian.model.multiply(self.spread, self.change)
        copy(n, self.spread, self.move)
        for k in range(self.newton.face.n_kinks):
            i = self.newton.face.kinks[k]
            self.move[n + i] = self.weights[i] + rho[i] * self.change[i]
        return self.sides.follow(self.move)
