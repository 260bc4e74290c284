"""The active-set solver of the subproblems."""

cimport cython
from libc.math cimport INFINITY

from .armijo cimport ArmijoSearch
from cython_core.linalg.kernels cimport clip, larger, smaller
from .line_search cimport NO_MOVE, TINY, TO_BOUND, ExactSearch
from cython_core.support.outcome cimport CONVERGED, ITERATION_LIMIT, STALLED, TIME_LIMIT, UNBOUNDED

from cython_core.records import Step

# Besides its columns, a step reads about this many numbers for each row.
cdef index STEP_PASSES = 30
# After this many tiny steps that do not halve the gradient, what remains of it is rounding.
cdef index TINY_STEPS = 15
# A factorisation of a sparse matrix reads about this many numbers for each entry, and LAPACK does this many operations
# in the time of reading one.
cdef double SPARSE_PASSES = 60
cdef double OPERATIONS_PER_NUMBER = 10
# A subproblem that falls by this many units of the objective has run away.
cdef double FALL = 1e20
# Damping keeps a Newton step within 1/damping times the size of the variables.
cdef double FIRST_DAMPING = 1e-1
cdef double LEAST_DAMPING = 1e-8
cdef double MOST_DAMPING = 1


@cython.final
cdef class ActiveSetSolver:
    def __init__(self, Lagrangian lagrangian, Deadline deadline, str choice):
        self.lagrangian, self.deadline = lagrangian, deadline
        self.allowance = INFINITY
        self.newton, self.spectral = NewtonStep(lagrangian, deadline, choice), SpectralStep(lagrangian)
        if lagrangian.model.quadratic_program:
            self.search = ExactSearch(lagrangian)
        else:
            self.search = ArmijoSearch(lagrangian, self.newton)
            self.newton.damping = FIRST_DAMPING

    cdef int minimise(self, index limit) except -1 nogil:
        """Take at most `limit` steps towards the gradient's tolerance, and return the `Outcome`."""
        cdef index taken = 0, tiny = 0
        cdef int move = NO_MOVE
        cdef bint bent, whole = True
        self.lagrangian.update_gradient()
        self.credit, self.spectral.remembers = 0, False
        cdef double excess = self.largest_excess(), least = excess
        cdef double bottom = smaller(0, self.lagrangian.weighted_objective()) - FALL * self.lagrangian.objective_unit
        while excess > 1:
            if self.deadline.expired():
                return TIME_LIMIT
            if taken == limit or self.work > self.allowance:
                return ITERATION_LIMIT
            bent = move == TO_BOUND
            move = self.first_step() if taken == 0 else NO_MOVE
            if move == NO_MOVE:
                move = self.step(bent, whole)
            tiny += move == TINY
            if move == NO_MOVE or tiny > TINY_STEPS:
                if whole:
                    return TIME_LIMIT if self.deadline.expired() or self.deadline.hurried else STALLED
                self.credit = INFINITY
            whole = self.price()
            self.count_work()
            excess = self.largest_excess()
            if excess < least / 2:
                least, tiny = excess, 0
            taken += 1
            self.steps += 1
            if self.report is not None:
                with gil:
                    self.report(
                        Step(self.steps, self.newton.face.size, self.newton.face.n_kinks, self.search.step, excess)
                    )
            if self.lagrangian.weighted_objective() < bottom or self.lagrangian.has_strayed():
                return UNBOUNDED
        return CONVERGED

    cdef int first_step(self) except -1 nogil:
        """Take the step that the multipliers predict, where there is one."""
        if not (self.lagrangian.model.quadratic_program and self.newton.factorised()):
            return NO_MOVE
        if self.lagrangian.penalty.n_groups or not self.newton.predict(self.search.direction):
            return NO_MOVE
        return self.search.move(True)

    cdef int step(self, bint cut_short, bint whole) except -1 nogil:
        """Take a Newton step on the face, or a spectral step off it, and return the kind of `Move`."""
        cdef int move = NO_MOVE
        if self.newton.factorised() or not self.spectral.face_is_spent():
            self.newton.compute(self.search.direction, cut_short)
            self.spectral.remember()
            move = self.search.move(True)
            if self.newton.damping:
                self.newton.damping *= 10 if self.search.backtracks > 1 else 1 if self.search.backtracks else 0.1
                self.newton.damping = clip(self.newton.damping, LEAST_DAMPING, MOST_DAMPING)
        if move == NO_MOVE and whole:
            self.spectral.compute(self.search.direction)
            self.spectral.remember()
            move = self.search.move(False)
        return move

    cdef void count_work(self) noexcept nogil:
        """Add the last step's, in numbers read."""
        cdef index factorisations = self.newton.systems.factorisations()
        cdef double size = self.newton.face.size, length = max(self.lagrangian.m, self.lagrangian.model.n_operands)
        cdef double entries = self.lagrangian.model.start[self.lagrangian.m] + self.lagrangian.n + self.lagrangian.m
        cdef double each = SPARSE_PASSES * entries
        if self.lagrangian.model.forms is not None:
            if self.newton.systems.chosen is self.newton.systems.dense:
                each = size**3 / 3 / OPERATIONS_PER_NUMBER + size**2
                self.work += self.newton.face.n_kinks * size**2 / OPERATIONS_PER_NUMBER
                self.work += length * (size + STEP_PASSES)
            else:
                each = self.allowance / 50
        self.work += (factorisations - self.factorisations) * each
        self.factorisations = factorisations

    cdef bint price(self) noexcept nogil:
        """Update the gradient, and say whether all of it is known.

        The whole gradient reads every dense row whose estimate has changed, which can cost many steps. So the steps
        stay among the last one's columns until they have cost as much, or have nothing left to gain there.
        """
        cdef double length = max(self.lagrangian.m, self.lagrangian.model.n_operands)
        self.credit += length * (self.newton.face.size + STEP_PASSES)
        if self.lagrangian.prepare_gradient() > self.credit and self.newton.factorised():
            self.lagrangian.finish_gradient_on(self.search.direction)
            if self.largest_excess() > 1:
                return False
        self.lagrangian.finish_gradient()
        self.credit = 0
        return True

    cdef double largest_excess(self) noexcept nogil:
        cdef index j
        cdef double excess, largest = 0
        for j in range(self.lagrangian.n):
            excess = self.lagrangian.excess(j, self.lagrangian.gradient[j])
            if excess != excess:
                return INFINITY
            largest = larger(largest, excess)
        return largest
