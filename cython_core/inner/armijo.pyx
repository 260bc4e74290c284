"""The line search for nonlinear functions."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from cython_core.linalg.kernels cimport clip, copy, dot, larger, smaller
from cython_core.lagrangian.subproblem cimport Lagrangian
from .line_search cimport INSIDE, NO_MOVE, TINY, TO_BOUND
from cython_core.support.memory cimport index

cdef double ARMIJO = 1e-4
# Newton's step gains half of what the slope promises on a quadratic. A larger share suggests a longer step.
cdef double PROMISING = 0.58
cdef index DOUBLINGS = 30
cdef index BACKTRACKS = 60
# No first trial moves a variable by more than this many times the size of the largest.
cdef double FARTHEST = 100
# A change of the function below this share of its size may be rounding, and cannot judge a step.
cdef double NOISE = 1e-12


@cython.final
cdef class ArmijoSearch(LineSearch):
    def __init__(self, Lagrangian lagrangian, NewtonStep newton):
        LineSearch.__init__(self, lagrangian)
        self.newton = newton
        self.origin, self.correction = self.arena.doubles(lagrangian.n), self.arena.doubles(lagrangian.n)
        self.origin_values, self.errors = self.arena.doubles(lagrangian.m + 1), self.arena.doubles(lagrangian.m + 1)

    cdef int move(self, bint newtonian) except -1 nogil:
        cdef int move
        cdef double slope = dot(self.lagrangian.n, self.lagrangian.gradient, self.direction)
        if not (slope < 0 and isfinite(slope)):
            return NO_MOVE
        copy(self.lagrangian.n, self.lagrangian.x, self.origin)
        copy(self.lagrangian.m + 1, self.lagrangian.model.values, self.origin_values)
        self.lagrangian.model.multiply(self.direction, self.change)
        self.corrected = False
        move = self.search(slope, self.longest_step(), newtonian)
        if move == NO_MOVE:
            self.go_back()
        elif self.lagrangian.model.linear_rows and self.step <= self.longest:
            self.lagrangian.penalty.advance(self.step, self.change)
        else:
            self.lagrangian.penalty.reset(self.lagrangian.model.values)
        return move

    cdef int search(self, double slope, double longest, bint newtonian) except -1 nogil:
        cdef index attempt
        cdef double value, start = self.lagrangian.value()
        cdef double noise = NOISE * self.lagrangian.value_size()
        cdef double t = self.first_step(slope, longest) if newtonian else smaller(1, longest)
        self.longest = longest
        for attempt in range(BACKTRACKS):
            value = self.value_at(t)
            if attempt == 0 and newtonian and INFINITY > value > start + ARMIJO * t * slope + noise:
                value = self.try_correction(t, value)
            if value <= start + ARMIJO * t * slope or (-t * slope <= noise and value <= start + noise):
                if attempt == 0 and not self.corrected and start - value > larger(noise, -PROMISING * t * slope):
                    t = self.extrapolate(t, value)
                if self.lagrangian.model.differentiate():
                    self.step, self.backtracks = t, attempt
                    return TO_BOUND if t >= longest else TINY if -t * slope <= noise else INSIDE
                value, newtonian = INFINITY, False
            # Go to the least of the parabola through what is known, or just far back from an undefined value.
            t *= clip(-t * slope / (2 * (value - start - t * slope)), 0.1, 0.5) if value < INFINITY else 0.25
        return NO_MOVE

    cdef double first_step(self, double slope, double longest) noexcept nogil:
        """The best step for linearised rows, which sees the kinks ahead that the Newton system did not."""
        cdef index j
        cdef double unit, kinks, size = 1, length = 0
        for j in range(self.lagrangian.n):
            unit = self.lagrangian.variable_unit[j]
            size, length = larger(size, fabs(self.origin[j]) / unit), larger(length, fabs(self.direction[j]) / unit)
        cdef double t = smaller(smaller(1, longest), FARTHEST * size / length)
        kinks = self.newton.kink_curvature(self.change)
        return self.root(slope, larger(0, -slope - kinks), t) if self.lagrangian.m else t

    cdef double value_at(self, double t) except? -1 nogil:
        cdef index j
        self.step_variables(self.origin, t)
        if self.corrected:
            for j in range(self.lagrangian.n):
                if self.lagrangian.lower[j] < self.lagrangian.x[j] < self.lagrangian.upper[j]:
                    self.lagrangian.x[j] = clip(
                        self.lagrangian.x[j] + t * t * self.correction[j],
                        self.lagrangian.lower[j],
                        self.lagrangian.upper[j],
                    )
        self.lagrangian.model.evaluate()
        return self.lagrangian.value()

    cdef double try_correction(self, double t, double value) except? -1 nogil:
        """Bend the path to follow curved rows, whose penalty would otherwise allow only short steps."""
        cdef index i
        cdef double corrected
        if self.lagrangian.model.linear_rows or not self.newton.factorised():
            return value
        for i in range(self.lagrangian.m):
            self.errors[i] = (self.lagrangian.model.values[i] - self.origin_values[i] - t * self.change[i]) / (t * t)
        self.newton.correct(self.errors, self.correction)
        self.corrected = True
        corrected = self.value_at(t)
        self.corrected = corrected < value
        return corrected if self.corrected else value

    cdef double extrapolate(self, double t, double value) except? -1 nogil:
        """Double the step, projected on the box, while the function falls; end at the best."""
        cdef index _
        cdef double farther
        for _ in range(DOUBLINGS):
            farther = self.value_at(2 * t)
            if not farther < value or self.lagrangian.has_strayed():
                self.value_at(t)
                break
            t, value = 2 * t, farther
        return t

    cdef int go_back(self) except -1 nogil:
        copy(self.lagrangian.n, self.origin, self.lagrangian.x)
        self.lagrangian.model.evaluate()
        self.lagrangian.model.differentiate()
        return 0
