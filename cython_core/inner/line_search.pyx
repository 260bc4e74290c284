"""Steps along a direction. Where the rows are linear, the best step is found exactly."""

from libc.math cimport INFINITY, fabs, isfinite

from cython_core.linalg.kernels cimport add_scaled, clear, dot, smaller

# The slope is piecewise linear, so Newton's method lands on its root; this only allows for rounding.
cdef double SLOPE_ACCURACY = 1e-10
cdef index ROOT_ITERATIONS = 100
# A step this close to a bound, as a share of its length, ends on it. Ties would otherwise each cost a step.
cdef double BOUND_TIE = 1e-12
# Along negative curvature the function may fall without end.
cdef double LONGEST_STEP = 1e12
cdef double TINY_STEP = 1e-14


cdef class LineSearch:
    def __init__(self, Lagrangian lagrangian):
        self.arena = Arena()
        self.lagrangian = lagrangian
        self.direction = self.arena.doubles(lagrangian.model.n_operands)
        self.change = self.arena.doubles(lagrangian.m + 1)

    cdef int move(self, bint newtonian) except -1 nogil:
        """Lower the subproblem along `direction`, which may be a Newton step, and return the kind of `Move`.

        The estimates and the Jacobian follow the point; the gradient is left as it was.
        """
        with gil:
            raise NotImplementedError

    cdef double longest_step(self) noexcept nogil:
        cdef index j
        cdef double bound, longest = INFINITY
        for j in range(self.lagrangian.n):
            if self.direction[j] != 0:
                bound = self.lagrangian.upper[j] if self.direction[j] > 0 else self.lagrangian.lower[j]
                longest = smaller(longest, (bound - self.lagrangian.x[j]) / self.direction[j])
        return longest

    cdef bint is_tiny(self, double t) noexcept nogil:
        cdef index j
        cdef double size
        for j in range(self.lagrangian.n):
            size = fabs(self.lagrangian.x[j]) + self.lagrangian.variable_unit[j]
            if fabs(t * self.direction[j]) > TINY_STEP * size:
                return False
        return True

    cdef void step_variables(self, const double* origin, double t) noexcept nogil:
        """x = the projection of origin + t·direction on the box, with reached bounds held exactly."""
        cdef index j
        cdef double bound
        for j in range(self.lagrangian.n):
            if self.direction[j] != 0:
                bound = self.lagrangian.upper[j] if self.direction[j] > 0 else self.lagrangian.lower[j]
                if (bound - origin[j]) / self.direction[j] <= t * (1 + BOUND_TIE):
                    self.lagrangian.x[j] = bound
                else:
                    self.lagrangian.x[j] = origin[j] + t * self.direction[j]

    cdef double root(self, double slope, double curvature, double longest) noexcept nogil:
        """Find where slope + t·curvature + the rows' gain is zero, by Newton's method inside a bracket."""
        cdef index _
        cdef double value, bend, guess, left = 0, left_value = slope, right, right_value
        cdef double t = smaller(1, longest)
        while True:
            self.lagrangian.penalty.open_ray(self.change, t)
            value = slope + t * curvature + self.lagrangian.penalty.slope_gain(t, INFINITY, &bend)
            if value >= SLOPE_ACCURACY * slope or t == longest:
                break
            left, left_value = t, value
            t = smaller(t - value / (curvature + bend) if curvature + bend > 0 else 10 * t, longest)
            if not t > left:
                return left
        if value <= 0:
            return t
        right, right_value = t, value
        for _ in range(ROOT_ITERATIONS):
            if fabs(value) <= -SLOPE_ACCURACY * slope:
                break
            guess = t - value / (curvature + bend)
            if guess == t:
                break
            if not left < guess < right:
                guess = left + (right - left) * min(0.9, max(0.1, left_value / (left_value - right_value)))
                if not left < guess < right:
                    break
            t = guess
            value = slope + t * curvature
            value += self.lagrangian.penalty.slope_gain(t, -value, &bend)
            if value > 0:
                right, right_value = t, value
            else:
                left, left_value = t, value
        return t


cdef class ExactSearch(LineSearch):
    """For linear rows and an objective that is linear or quadratic."""

    cdef int move(self, bint newtonian) except -1 nogil:
        cdef index j, n = self.lagrangian.n
        cdef double t, longest, curvature = 0, slope = dot(n, self.lagrangian.gradient, self.direction)
        if not (slope < 0 and isfinite(slope)):
            return NO_MOVE
        for j in range(n):
            curvature += self.lagrangian.proximity[j] * self.direction[j] * self.direction[j]
        self.lagrangian.model.multiply(self.direction, self.change)
        longest = self.longest_step()
        self.step = t = self.root(slope, curvature + self.objective_curvature(), smaller(longest, LONGEST_STEP))
        self.step_variables(self.lagrangian.x, t)
        self.lagrangian.penalty.advance(t, self.change)
        if self.lagrangian.model.terms is not None:
            add_scaled(self.lagrangian.model.n_operands - n, t, self.direction + n, self.lagrangian.x + n)
            self.lagrangian.model.update_terms()
            self.lagrangian.model.differentiate()
        return TO_BOUND if t == longest else TINY if self.is_tiny(t) else INSIDE

    cdef double objective_curvature(self) except? -1 nogil:
        cdef index count = self.lagrangian.model.n_operands
        if self.lagrangian.model.terms is None:
            return 0
        clear(count, self.lagrangian.scratch)
        self.lagrangian.model.terms.weigh(self.lagrangian.penalty.estimates)
        self.lagrangian.model.terms.add_product(self.direction, self.lagrangian.scratch)
        return dot(count, self.direction, self.lagrangian.scratch)
