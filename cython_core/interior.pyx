"""Finding which bounds hold at the minimum of a quadratic model, by a primal-dual interior method (Mehrotra).

Where thousands of bounds are tied together by rows, an active set changes by a few per factorisation. This takes
about fifteen factorisations however many change.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from .kernels cimport add_scaled, dot, larger, smaller

cdef index ITERATIONS = 40
# The gap, as a share of the model's fall, at which the bounds that hold stand out.
cdef double GAP = 1e-8
cdef double TO_BOUNDARY = 0.995
# The start lies inside the box by this share of the Newton step.
cdef double PUSH = 0.1


@cython.final
cdef class InteriorStep:
    def __init__(self, index n):
        self.arena = arena = Arena()
        self.column, self.sign = arena.indices(2 * n), arena.doubles(2 * n)
        self.slack, self.price = arena.doubles(2 * n), arena.doubles(2 * n)
        self.target, self.price_step = arena.doubles(2 * n), arena.doubles(2 * n)
        self.gradient, self.right, self.move = arena.doubles(n), arena.doubles(n), arena.doubles(n)

    cdef int solve(
        self, NewtonSystem system, Watch watch, const double* slope, const double* down, const double* up, double* step
    ) except -1 nogil:
        """Replace the Newton step by the model's minimum over the box, and return whether that succeeded.

        The columns whose bounds hold are put on them, and marked as not free.
        """
        cdef index k, side, _, size = system.face.size
        cdef double t, gap, centre, fall
        cdef double* barrier = system.face.barrier
        cdef bint factorised
        self.start(system, slope, down, up, step)
        for _ in range(ITERATIONS):
            system.multiply(step, self.gradient)
            fall = -dot(size, slope, step) - dot(size, self.gradient, step) / 2
            add_scaled(size, 1, slope, self.gradient)
            gap = self.gap_after(0)
            if not gap > GAP * fall:
                break
            for side in range(self.n_sides):
                barrier[system.face.columns[self.column[side]]] += self.price[side] / self.slack[side]
                self.target[side] = 0
            factorised = system.factor(system.shift) and not watch.expired()
            if factorised:
                # Predict the step to no gap, then correct it for its own second order and towards the centre.
                centre = (self.gap_after(smaller(1, self.direct(system))) / gap) ** 3 * gap / self.n_sides
                for side in range(self.n_sides):
                    self.target[side] = centre - self.sign[side] * self.move[self.column[side]] * self.price_step[side]
                t = smaller(1, TO_BOUNDARY * self.direct(system))
            for k in range(size):
                barrier[system.face.columns[k]] = 0
            if not (factorised and isfinite(t * dot(size, self.move, self.move))):
                return False
            add_scaled(size, t, self.move, step)
            for side in range(self.n_sides):
                self.slack[side] += t * self.sign[side] * self.move[self.column[side]]
                self.price[side] += t * self.price_step[side]

        # A bound holds if its slack is falling faster than its price (Tapia's indicator).
        for side in range(self.n_sides):
            k = self.column[side]
            if self.sign[side] * self.move[k] / self.slack[side] < self.price_step[side] / self.price[side]:
                step[k], system.face.free[k] = down[k] if self.sign[side] > 0 else up[k], False
        return True

    cdef void start(
        self, NewtonSystem system, const double* slope, const double* down, const double* up, double* step
    ) noexcept nogil:
        cdef index k, side
        cdef double unit, push, length = 0, steepest = 0
        for k in range(system.face.size):
            unit = system.lagrangian.variable_unit[system.face.columns[k]]
            length = larger(length, smaller(fabs(step[k]), up[k] - down[k]) / unit)
            steepest = larger(steepest, fabs(slope[k]) * unit)
        self.n_sides = 0
        for k in range(system.face.size):
            unit = system.lagrangian.variable_unit[system.face.columns[k]]
            push = PUSH * smaller(length * unit, up[k] - down[k])
            step[k] = smaller(larger(0, down[k] + push), up[k] - push)
            system.face.free[k], self.move[k] = True, 0
            for side in range(2):
                if isfinite(up[k] if side else down[k]):
                    self.column[self.n_sides], self.sign[self.n_sides] = k, -1 if side else 1
                    self.slack[self.n_sides] = up[k] - step[k] if side else step[k] - down[k]
                    self.price[self.n_sides] = steepest * PUSH * length / self.slack[self.n_sides]
                    self.price_step[self.n_sides] = 0
                    self.n_sides += 1

    cdef double direct(self, NewtonSystem system) except? -1 nogil:
        """Compute the Newton direction to the targets, and return the step at which it leaves the interior."""
        cdef index k, side
        cdef double change, longest = INFINITY
        for k in range(system.face.size):
            self.right[k] = -self.gradient[k]
        for side in range(self.n_sides):
            self.right[self.column[side]] += self.sign[side] * self.target[side] / self.slack[side]
        system.solve(self.right, self.move)
        for side in range(self.n_sides):
            change = self.sign[side] * self.move[self.column[side]]
            self.price_step[side] = (self.target[side] - self.price[side] * change) / self.slack[side]
            self.price_step[side] -= self.price[side]
            if change < 0:
                longest = smaller(longest, -self.slack[side] / change)
            if self.price_step[side] < 0:
                longest = smaller(longest, -self.price[side] / self.price_step[side])
        return longest

    cdef double gap_after(self, double t) noexcept nogil:
        cdef index side
        cdef double slack, gap = 0
        for side in range(self.n_sides):
            slack = self.slack[side] + t * self.sign[side] * self.move[self.column[side]]
            gap += slack * (self.price[side] + t * self.price_step[side])
        return gap
