"""A step to the solution of a problem with linear rows, or of one subproblem, by a primal-dual interior method.

Along a chain of inequalities, such as running peaks, each Newton step passes one kink or two. This passes them all in
a few dozen factorisations.
"""

cimport cython
from libc.math cimport fabs, isfinite

from cython_core.linalg.kernels cimport add_scaled, clear, clip, copy, dot, larger, smaller
from cython_core.support.memory cimport index

cdef index ITERATIONS = 80
# The method ends when the gap has fallen to this share of the first. It has arrived if both the gap, as such a share,
# and the residuals, in units, are below the second number.
cdef double GAP = 1e-13
cdef double ARRIVED = 1e-6
cdef double TO_BOUNDARY = 0.99
# The first slacks and prices, in units.
cdef double PUSH = 0.1
# For the whole problem, a penalty and a proximal weight only regularise the matrix. These are in units.
cdef double WHOLE_PENALTY = 1e8
cdef double WHOLE_PROXIMITY = 1e-9
# A matrix that needs a larger shift than this, in units, is not just short of definite by rounding.
cdef double FLAT = 1e-3


@cython.final
cdef class Leap:
    def __init__(self, Lagrangian lagrangian, NewtonStep newton):
        self.arena = arena = Arena()
        self.lagrangian, self.newton = lagrangian, newton
        m, size, n_operands = lagrangian.m, lagrangian.n + lagrangian.m, lagrangian.model.n_operands
        self.sides, self.saved_rho, self.saved_proximity = Sides(size), arena.doubles(m), arena.doubles(lagrangian.n)
        self.residual, self.diagonal = arena.doubles(size), arena.doubles(size)
        self.right, self.move = arena.doubles(size), arena.doubles(size)
        self.estimates, self.excess, self.stiffness = arena.doubles(m + 1), arena.doubles(m), arena.doubles(m)
        self.weights, self.change = arena.doubles(m + 1), arena.doubles(m + 1)
        self.gradient, self.spread = arena.doubles(n_operands), arena.doubles(n_operands)

    cdef int compute(self, double* direction, bint whole) except -1 nogil:
        """Fill in the step and `estimates`, and return whether they arrived. If not, they are the last reached."""
        cdef index j, n = self.lagrangian.n, m = self.lagrangian.m
        cdef double* proximity = self.lagrangian.proximity
        self.whole = whole
        copy(m, self.lagrangian.penalty.rho, self.saved_rho)
        copy(n, proximity, self.saved_proximity)
        for j in range(n if whole else 0):
            proximity[j] = WHOLE_PROXIMITY * self.lagrangian.objective_unit / self.lagrangian.variable_unit[j] ** 2
        self.newton.open_all()
        self.start(direction)
        cdef bint arrived = self.iterate(direction)
        copy(m, self.saved_rho, self.lagrangian.penalty.rho)
        copy(n, self.saved_proximity, proximity)
        clear(n, self.newton.face.barrier)
        if arrived:
            self.land(direction)
        return arrived

    cdef int iterate(self, double* direction) except -1 nogil:
        cdef index _, n = self.lagrangian.n, m = self.lagrangian.m
        cdef double t, first = self.sides.gap_after(self.move, 0), gap = first
        self.measure(direction)
        for _ in range(ITERATIONS):
            if self.newton.systems.deadline.expired() or not self.factor():
                return False
            self.sides.correct(self.move, self.direct())
            t = smaller(1, TO_BOUNDARY * self.direct())
            if not isfinite(t * dot(n + m, self.move, self.move)):
                return False
            add_scaled(n, t, self.move, direction)
            add_scaled(m, t, self.move + n, self.estimates)
            self.sides.advance(self.move, t)
            self.measure(direction)
            gap = self.sides.gap_after(self.move, 0)
            if gap <= GAP * first:
                break
        return gap <= ARRIVED * first and (not self.whole or self.largest_residual() <= ARRIVED)

    cdef void land(self, double* direction) noexcept nogil:
        """Put the variables and the estimates whose bounds hold on those bounds."""
        cdef index k, side, n = self.lagrangian.n
        cdef double* estimates = self.estimates
        for side in range(self.sides.count):
            k = self.sides.unknown[side]
            if not self.sides.holds(side, self.move):
                continue
            if k < n:
                direction[k] = self.lagrangian.lower[k] if self.sides.sign[side] > 0 else self.lagrangian.upper[k]
                direction[k] -= self.lagrangian.x[k]
            else:
                estimates[k - n] -= self.sides.sign[side] * self.sides.slack[side]
                estimates[k - n] = self.limit_near(k - n, estimates[k - n])

    cdef double limit_near(self, index row, double estimate) noexcept nogil:
        """An estimate's sides are its row's limits and zero; return the one that `estimate` is but for rounding."""
        cdef double low = self.lagrangian.penalty.low[row], high = self.lagrangian.penalty.high[row]
        cdef double limit = low if fabs(estimate - low) < fabs(estimate - high) else high
        return limit if fabs(estimate - limit) < fabs(estimate) else 0

    cdef int start(self, double* direction) except -1 nogil:
        """Choose a point inside all bounds. A ranged row keeps its nearer bound alone."""
        cdef index i, j, k, n = self.lagrangian.n
        cdef double low, high, push, price, raw, pi, bound, whole_rho, unit = self.lagrangian.objective_unit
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
        copy(self.lagrangian.m + 1, self.lagrangian.penalty.estimates, self.estimates)
        for i in range(self.lagrangian.m):
            low, high = self.lagrangian.penalty.low[i], self.lagrangian.penalty.high[i]
            raw, bound = self.lagrangian.penalty.over[i], self.lagrangian.penalty.upper[i]
            if self.lagrangian.penalty.lower[i] < self.lagrangian.penalty.upper[i]:
                if raw + self.lagrangian.penalty.under[i] > 0:
                    low = clip(0, low, high)
                else:
                    raw, bound = self.lagrangian.penalty.under[i], self.lagrangian.penalty.lower[i]
                    high = clip(0, low, high)
            whole_rho = WHOLE_PENALTY * unit / self.lagrangian.row_unit[i] ** 2
            self.stiffness[i] = whole_rho if self.whole else self.saved_rho[i]
            if low < high and isfinite(raw):
                push = smaller(PUSH * unit / self.lagrangian.row_unit[i], (high - low) / 2)
                self.estimates[i] = pi = clip(self.estimates[i], low + push, high - push)
                self.sides.add(n + i, 1, pi - low, PUSH * self.lagrangian.row_unit[i])
                self.sides.add(n + i, -1, high - pi, PUSH * self.lagrangian.row_unit[i])
                self.excess[i] = self.lagrangian.model.values[i] - bound if self.whole else raw / self.saved_rho[i]
                self.newton.face.kinks[self.newton.face.n_kinks] = i
                self.newton.face.n_kinks += 1
        return 0

    cdef int measure(self, double* direction) except -1 nogil:
        """Compute the residuals. Those of the whole problem have no penalty and no proximal term."""
        cdef index i, j, k, n = self.lagrangian.n
        cdef double offset
        self.lagrangian.model.multiply(direction, self.change)
        for k in range(self.newton.face.n_kinks):
            i = self.newton.face.kinks[k]
            offset = 0 if self.whole else self.estimates[i] / self.saved_rho[i]
            self.residual[n + i] = offset - self.excess[i] - self.change[i]
        self.lagrangian.model.combine(self.estimates, self.gradient)
        if self.lagrangian.model.terms is not None:
            self.lagrangian.model.terms.weigh(self.lagrangian.penalty.estimates)
            self.lagrangian.model.terms.add_product(direction, self.gradient)
        if self.lagrangian.model.forms is not None:
            self.lagrangian.model.forms.select(self.newton.face.columns, self.newton.face.size)
            self.lagrangian.model.forms.pull(self.gradient)
        for k in range(self.newton.face.size):
            j = self.newton.face.columns[k]
            offset = 0 if self.whole else self.lagrangian.x[j] + direction[j] - self.lagrangian.centre[j]
            self.residual[j] = self.gradient[j] + self.lagrangian.proximity[j] * offset
        return 0

    cdef double largest_residual(self) noexcept nogil:
        """With the prices, in units."""
        cdef index k, side, n = self.lagrangian.n, m = self.lagrangian.m
        cdef double* left = self.right
        cdef double largest = 0
        copy(n + m, self.residual, left)
        for side in range(self.sides.count):
            left[self.sides.unknown[side]] -= self.sides.sign[side] * self.sides.price[side]
        for k in range(n):
            largest = larger(largest, fabs(left[k]) * self.lagrangian.variable_unit[k] / self.lagrangian.objective_unit)
        for k in range(m):
            largest = larger(largest, fabs(left[n + k]) / self.lagrangian.row_unit[k])
        return largest

    cdef int factor(self) except -1 nogil:
        """With the estimates eliminated, this is a Newton system in which every row is at a kink, but a softer one."""
        cdef index i, n = self.lagrangian.n
        clear(n + self.lagrangian.m, self.diagonal)
        self.sides.add_curvature(self.diagonal)
        copy(n, self.diagonal, self.newton.face.barrier)
        for i in range(self.lagrangian.m):
            self.lagrangian.penalty.rho[i] = 1 / (1 / self.stiffness[i] + self.diagonal[n + i])
        self.newton.systems.assemble()
        if self.newton.systems.deadline.hurried and not self.newton.factorised():
            return False
        # A shift shows that the problem is not convex, and that its stationary points may be saddles.
        return self.newton.systems.chosen.factor(0) and not (self.whole and self.newton.systems.chosen.shift > FLAT)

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
