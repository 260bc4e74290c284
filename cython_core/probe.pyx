"""Python's way to one Newton system or one line search, so that tests can run each alone. No solve uses it."""

from libc.math cimport INFINITY

from .functions.model cimport Model
from .inner.armijo cimport ArmijoSearch
from .inner.line_search cimport ExactSearch, LineSearch
from .inner.newton_step cimport NewtonStep
from .kkt.base cimport Face, NewtonSystem
from .lagrangian.penalty cimport Penalty
from .lagrangian.subproblem cimport Lagrangian
from .support.deadline cimport Deadline
from .support.memory cimport Arena, from_array, index, to_array


cdef class Subproblem:
    """The augmented Lagrangian. `data` has the arrays that the outer loop would set."""

    cdef Lagrangian lagrangian
    cdef Deadline deadline

    def __init__(self, Model model, Penalty penalty, units, data):
        self.lagrangian = Lagrangian(model, penalty, units.variables, units.rows, units.objective)
        self.deadline = Deadline()
        self.deadline.start(INFINITY)
        from_array(data.lower, self.lagrangian.lower, model.n)
        from_array(data.upper, self.lagrangian.upper, model.n)
        from_array(data.centre, self.lagrangian.centre, model.n)
        from_array(data.proximity, self.lagrangian.proximity, model.n)
        from_array(data.multipliers, penalty.multipliers, model.m)
        from_array(data.rho, penalty.rho, model.m)

    def go_to(self, x):
        from_array(x, self.lagrangian.x, self.lagrangian.n)
        self.lagrangian.model.evaluate()
        self.lagrangian.penalty.reset(self.lagrangian.model.values)
        self.lagrangian.refresh()

    def point(self):
        return to_array(self.lagrangian.x, self.lagrangian.n)

    def estimates(self):
        return to_array(self.lagrangian.penalty.estimates, self.lagrangian.m)


cdef class System:
    """A Newton system of the class `kind`. Vectors follow the order of the columns."""

    cdef NewtonSystem system
    cdef Face face

    def __init__(self, Subproblem subproblem, kind):
        self.face = Face(subproblem.lagrangian.n, subproblem.lagrangian.m)
        self.system = kind(subproblem.lagrangian, self.face, subproblem.deadline)

    def assemble(self, columns, barrier):
        cdef Lagrangian lagrangian = self.system.lagrangian
        cdef index k
        for k in range(lagrangian.n):
            self.face.place[k] = -1
        self.face.size = len(columns)
        for k in range(self.face.size):
            self.face.columns[k] = columns[k]
            self.face.place[self.face.columns[k]] = k
        from_array(barrier, self.face.barrier, lagrangian.n)
        self.face.n_kinks = lagrangian.penalty.kinks(self.face.kinks)
        if lagrangian.model.terms is not None:
            lagrangian.model.terms.weigh(lagrangian.penalty.estimates)
        self.system.assemble()

    def factor(self, free, double least_shift):
        """Return the shift that was used, or None if none made the matrix definite."""
        cdef index k
        for k in range(self.face.size):
            self.face.free[k] = bool(free[k])
        return self.system.shift if self.system.factor(least_shift) else None

    def solve(self, right, held):
        """`held` is what the result holds before the solve."""
        cdef Arena arena = Arena()
        cdef double* out = arena.copy_doubles(held)
        self.system.solve(arena.copy_doubles(right), out)
        return to_array(out, self.face.size)

    def multiply(self, vector):
        cdef Arena arena = Arena()
        cdef double* out = arena.doubles(self.face.size)
        self.system.multiply(arena.copy_doubles(vector), out)
        return to_array(out, self.face.size)


cdef class Search:
    """The exact line search, or Armijo's. The latter leans on the system that gave a Newton direction."""

    cdef LineSearch search
    cdef NewtonStep newton

    def __init__(self, Subproblem subproblem, bint exact):
        self.newton = NewtonStep(subproblem.lagrangian, subproblem.deadline, "newton")
        self.search = ExactSearch(subproblem.lagrangian) if exact else ArmijoSearch(subproblem.lagrangian, self.newton)

    def newton_direction(self):
        self.newton.compute(self.search.direction, 0)
        return to_array(self.search.direction, self.search.lagrangian.n)

    def move(self, direction, bint newtonian=False):
        """Return the kind of `Move`, and the length of the step."""
        from_array(direction, self.search.direction, self.search.lagrangian.n)
        return self.search.move(newtonian), self.search.step
