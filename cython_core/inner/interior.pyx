"""Finding which bounds hold at the minimum of a quadratic model, by a primal-dual interior method (Mehrotra).

Where thousands of bounds are tied together by rows, an active set changes by a few per factorisation. This takes
about fifteen factorisations however many change.
"""

cimport cython
from libc.math cimport fabs, isfinite

from cython_core.linalg.kernels cimport add_scaled, clear, dot, larger, smaller
from cython_core.support.memory cimport index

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
        self.sides = Sides(n)
        self.gradient, self.right, self.move = arena.doubles(n), arena.doubles(n), arena.doubles(n)

    cdef int solve(
        self, NewtonSystem system, Deadline deadline, const double* slope, const double* down, const double* up,
        double* step
    ) except -1 nogil:
        """Replace the Newton step by the model's minimum over the box, and return whether that succeeded.

        The columns whose bounds hold are put on them, and marked as not free.
        """
        cdef index k, side, _, size = system.face.size
        cdef double t, fall
        cdef bint factorised
        self.start(system, slope, down, up, step)
        for _ in range(ITERATIONS):
            system.multiply(step, self.gradient)
            fall = -dot(size, slope, step) - dot(size, self.gradient, step) / 2
            add_scaled(size, 1, slope, self.gradient)
            if not self.sides.gap_after(self.move, 0) > GAP * fall:
                break
            clear(size, self.right)
            self.sides.add_curvature(self.right)
            for k in range(size):
                system.face.barrier[system.face.columns[k]] = self.right[k]
            factorised = system.factor(system.shift) and not deadline.expired()
            if factorised:
                self.sides.correct(self.move, self.direct(system))
                t = smaller(1, TO_BOUNDARY * self.direct(system))
            clear(system.lagrangian.n, system.face.barrier)
            if not (factorised and isfinite(t * dot(size, self.move, self.move))):
                return False
            add_scaled(size, t, self.move, step)
            self.sides.advance(self.move, t)

        for side in range(self.sides.count):
            if self.sides.holds(side, self.move):
                k = self.sides.unknown[side]
                step[k], system.face.free[k] = down[k] if self.sides.sign[side] > 0 else up[k], False
        return True

    cdef void start(
        self, NewtonSystem system, const double* slope, const double* down, const double* up,
        double* step
    ) noexcept nogil:
        cdef index k
        cdef double unit, push, length = 0, steepest = 0
        for k in range(system.face.size):
            unit = system.lagrangian.variable_unit[system.face.columns[k]]
            length = larger(length, smaller(fabs(step[k]), up[k] - down[k]) / unit)
            steepest = larger(steepest, fabs(slope[k]) * unit)
        self.sides.count = 0
        for k in range(system.face.size):
            unit = system.lagrangian.variable_unit[system.face.columns[k]]
            push = PUSH * smaller(length * unit, up[k] - down[k])
            step[k] = smaller(larger(0, down[k] + push), up[k] - push)
            system.face.free[k], self.move[k] = True, 0
            self.sides.add(k, 1, step[k] - down[k], steepest * PUSH * length / (step[k] - down[k]))
            self.sides.add(k, -1, up[k] - step[k], steepest * PUSH * length / (up[k] - step[k]))

    cdef double direct(self, NewtonSystem system) except? -1 nogil:
        """Compute the Newton direction to the targets, and return the step at which it leaves the interior."""
        cdef index k
        for k in range(system.face.size):
            self.right[k] = -self.gradient[k]
        self.sides.add_pull(self.right)
        system.solve(self.right, self.move)
        return self.sides.follow(self.move)
