"""Branch and bound: the order of the nodes, and what is done at each."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, isfinite

from cython_core.linalg.kernels cimport clip, copy, larger, smaller
from cython_core.support.deadline cimport Deadline
from cython_core.support.memory cimport Arena, from_array, index, to_array
from cython_core.support.outcome cimport CONVERGED, INTERRUPTED, ITERATION_LIMIT, STALLED, TIME_LIMIT, UNBOUNDED

from .branching cimport Branching, Split
from .domain cimport Domain, Ranges
from .relaxation cimport Relaxation

from heapq import heappop, heappush

from cython_core.support.outcome import Outcome

# A point this near to whole numbers is rounded. That only proposes a solution; no node is closed for it.
cdef double NEARLY = 1e-6
# With quick relaxations a child comes next while its bound is within this share of the gap from the least one.
cdef double PLUNGE = 0.5
# With more open nodes than this the search goes depth first, and needs no more memory.
cdef index MOST_OPEN = 300_000
# Dives take this share of the steps.
cdef double DIVING = 0.05
# A solver of relaxations is given up after failing at the root, or on this share of many nodes.
cdef double FAILING = 0.3


class Stop(Exception):
    pass


@cython.final
@cython.trashcan(True)
cdef class Decisions(Ranges):
    """The bounds that set a node apart from its parent."""

    cdef Decisions parent


@cython.final
@cython.no_gc
cdef class Node:
    cdef Decisions decisions
    cdef Relaxation solver  # which solved the parent, and where it ended
    cdef object saved
    cdef double bound, parent_bound, distance
    cdef index subject, side, depth


@cython.final
cdef class Tree:
    cdef Arena arena
    cdef Domain domain
    cdef Branching branching
    cdef Deadline deadline
    cdef list relaxations, heap, stack
    cdef object accept
    cdef Node next
    cdef bint is_plunging  # whether the next node is a child of the last
    cdef index root_mark, made, failures, dives, long_path
    cdef long long dive_steps
    cdef double closed_bound  # the least bound of all that is no longer searched
    cdef double open_bound  # of the node in hand
    cdef double unresolved  # the least bound of the nodes that could be neither solved nor split
    cdef public double cutoff  # a node whose bound reaches this cannot hold a solution that is better enough
    cdef readonly index nodes
    cdef readonly object root

    # The last answer, if it belongs to the node in hand or its parent; and the best solution
    cdef Relaxation solver
    cdef int outcome
    cdef bint is_exact, has_best
    cdef double answer_bound
    cdef double* x
    cdef double* best

    def __init__(self, discrete, relaxations, accept, double seconds):
        """Each of the `relaxations` gets the nodes on which those before it fail.

        `accept` gets a relaxation, the unknowns and the objective of each better solution, and returns the new cutoff.
        """
        self.arena, self.domain, self.deadline = Arena(), Domain(discrete), Deadline()
        self.branching, self.relaxations, self.accept = Branching(self.domain), list(relaxations), accept
        self.deadline.start(seconds)
        self.heap, self.stack = [], []
        self.x, self.best = self.arena.doubles(self.branching.first_set), self.arena.doubles(self.branching.first_set)
        self.cutoff = self.closed_bound = self.unresolved = self.open_bound = INFINITY
        self.long_path = 2 * (self.domain.n_integers + self.domain.n_choices + self.domain.n_sets) + 50
        if self.domain.propagate():
            self.next, self.root_mark = Node(), self.domain.trail.count
            self.next.decisions, self.next.bound = Decisions(), -INFINITY

    @property
    def bound(self):
        """No solution that has not been accepted is better than this."""
        waiting = [(<Node> node).bound for node in [self.next, *self.stack] if node is not None]
        return min(self.closed_bound, self.unresolved, self.open_bound, *waiting, *[key[0] for key in self.heap[:1]])

    def offer(self, point):
        """Before the first run: try the discrete values of a point."""
        if self.next is not None:
            from_array(point, self.x, self.domain.n)
            try:
                self.try_rounding(0.5, False)
            except Stop:
                pass

    def run(self, double seconds, double node_limit, bint until_found):
        """Return how the search ended, or None if it has only paused after these seconds."""
        cdef Node node
        cdef double pause = self.deadline.now() + seconds
        try:
            while self.next is not None:
                node = self.next
                if self.deadline.expired():
                    return Outcome.TIME_LIMIT
                if self.nodes >= node_limit and node.bound < self.cutoff:
                    return Outcome.ITERATION_LIMIT
                if until_found and self.cutoff < INFINITY:
                    return Outcome.CONVERGED
                if self.deadline.now() >= pause:
                    return None
                self.next, self.open_bound = None, node.bound
                self.visit(node)
                self.is_plunging, self.open_bound = self.next is not None, INFINITY
                if self.next is None and (self.stack or self.heap):
                    self.next = self.stack.pop() if self.stack else heappop(self.heap)[3]
        except KeyboardInterrupt:
            return Outcome.INTERRUPTED
        except Stop as stop:
            return Outcome(stop.args[0])
        if self.unresolved < self.cutoff:
            return Outcome.STALLED
        return Outcome.CONVERGED if self.cutoff < INFINITY else Outcome.INFEASIBLE

    cdef int visit(self, Node node) except -1:
        """Close a node or split it."""
        cdef Split split
        cdef index side
        cdef bint is_new = True
        if self.closes(node.bound) or not self.enter(node):
            return 0
        cdef index mark = self.domain.trail.count
        while True:
            if self.solver is None or not self.domain.holds(self.x):
                self.nodes += is_new
                self.solve(self.root is None, 0)
                if is_new and node.depth:
                    gain = smaller(self.answer_bound, self.cutoff) - node.parent_bound
                    self.branching.learn(node.subject, node.side, node.distance, gain)
                if self.root is None:
                    self.root = to_array(self.x, self.domain.n)
                is_new, self.open_bound = False, larger(self.open_bound, self.answer_bound)
                if self.closes(self.open_bound) or not self.decide_by_slopes():
                    return 0
                if not self.domain.holds(self.x):
                    continue
            if not self.branching.find(self.x, self.solver.slopes, NEARLY):
                if not self.settle():
                    return 0
                if not self.branching.count:  # the solve failed, and smaller boxes may do better
                    if not self.branching.find_any(self.x):
                        self.unresolved = smaller(self.unresolved, self.open_bound)
                        return 0
                    self.solver = None
            can_probe = self.solver is not None and self.solver.is_quick and self.outcome == CONVERGED
            split = self.branching.choose(self.solver if can_probe else None, self.open_bound, self.cutoff)
            side = split.bound[0] > split.bound[1]
            if not self.closes(split.bound[1 - side]):
                break
            if not self.branching.take(&split, side):
                return 0
        self.domain.record(mark, node.decisions)
        return self.branch(node, &split)

    cdef bint closes(self, double bound) noexcept:
        if bound >= self.cutoff:
            self.closed_bound = smaller(self.closed_bound, bound)
        return bound >= self.cutoff

    cdef int enter(self, Node node) except -1:
        """Give the domain a node's bounds, and return whether any point may be left."""
        cdef index k
        cdef Decisions each = node.decisions
        if not self.is_plunging:
            self.domain.undo(self.root_mark)
            self.solver = None
        while each is not None:
            for k in range(each.count):
                self.domain.confine(each.items[k].unknown, each.items[k].low, each.items[k].high)
            each = None if self.is_plunging else each.parent
        if not self.domain.propagate():
            return False
        if self.solver is None and node.solver is not None:
            node.solver.restore(node.saved)
        return True

    cdef int solve(self, bint exact, index first) except -1:
        """Solve the present box, by the `first` relaxation or a later one that can."""
        cdef index k, j
        cdef Relaxation solver
        cdef bint works = False
        self.answer_bound = -INFINITY
        for k in range(first, len(self.relaxations)):
            self.solver = solver = self.relaxations[k]
            self.outcome = solver.solve(self.domain.box_lower, self.domain.box_upper, self.cutoff, exact)
            self.answer_bound, self.is_exact = larger(self.answer_bound, solver.bound), exact
            if self.outcome == TIME_LIMIT or self.outcome == INTERRUPTED:
                if self.root is None and self.nodes:
                    self.open_bound = larger(self.open_bound, self.answer_bound)
                raise Stop(self.outcome)
            works = self.answer_bound >= self.cutoff or self.outcome == CONVERGED
            works = works or (self.outcome == ITERATION_LIMIT and not exact)
            if works:
                break
        if first == 0 and self.solver is not self.relaxations[0] and self.outcome != UNBOUNDED:
            self.failures += 1
            if self.nodes == 1 and self.root is None or self.failures > FAILING * self.nodes + 10:
                self.relaxations, self.failures = self.relaxations[1:], 0
        for j in range(self.domain.n):
            self.x[j] = clip(self.solver.x[j], self.domain.box_lower[j], self.domain.box_upper[j])
        return 0

    cdef int decide_by_slopes(self) except -1:
        """Rule out the values that would alone lift the bound to the cutoff. Return whether any point may be left."""
        cdef Domain domain = self.domain
        cdef index k, j, side, place
        cdef double slope, way, bound = self.solver.bound
        if not isfinite(self.cutoff - bound):
            return True
        for k in range(domain.n_choices):
            j, place = domain.variable[k], k
            slope = self.solver.slopes[j]
            for side in range(2 if slope and domain.lower[domain.n + k] < domain.upper[domain.n + k] else 0):
                place = side * domain.n_choices + k
                way = domain.floors[place] - domain.lower[j] if slope > 0 else domain.upper[j] - domain.ceilings[place]
                if isfinite(way) and self.closes(bound + fabs(slope) * way):
                    domain.confine(domain.n + k, 1 - side, 1 - side)
        for k in range(domain.n_integers):
            j = domain.integers[k]
            slope = self.solver.slopes[j]
            way = ceil((self.cutoff - bound) / fabs(slope)) if slope else INFINITY
            if way <= domain.upper[j] - domain.lower[j] and way < 1e9 and self.closes(bound + fabs(slope) * way):
                if slope > 0 and isfinite(domain.lower[j]):
                    domain.confine(j, -INFINITY, domain.lower[j] + way - 1)
                elif slope < 0 and isfinite(domain.upper[j]):
                    domain.confine(j, domain.upper[j] - way + 1, INFINITY)
        return domain.propagate()

    cdef int settle(self) except -1:
        """Deal with a point that nearly meets all conditions. Return whether the node stays open, with its splits."""
        cdef index k
        if self.outcome == ITERATION_LIMIT and not self.is_exact:
            self.solve(True, 0)
        while True:
            self.open_bound = larger(self.open_bound, self.answer_bound)
            if self.closes(self.open_bound):
                return False
            if self.branching.find(self.x, self.solver.slopes, NEARLY):
                return True
            if self.branching.find(self.x, self.solver.slopes, 0):
                self.try_rounding(0.5, self.outcome == UNBOUNDED)
                self.branching.find(self.x, self.solver.slopes, 0)
                self.outcome = STALLED  # the solver has moved on, and cannot probe
                return not self.closes(self.open_bound)
            if self.outcome == UNBOUNDED:
                self.try_rounding(0.5, True)
                self.branching.count = 0
            if self.outcome != CONVERGED:
                return True
            self.keep(self.solver.objective)
            k = self.relaxations.index(self.solver) + 1 if self.solver in self.relaxations else 0
            if self.open_bound >= self.cutoff or k == len(self.relaxations):
                self.closed_bound = smaller(self.closed_bound, self.open_bound)
                return False
            self.solve(True, k)  # for a better bound

    cdef int keep(self, double objective) except -1:
        """Hand over the present point, which meets all conditions."""
        cdef index k, n = self.domain.n
        for k in range(self.domain.n_choices):
            self.x[n + k] = self.branching.is_wanted[k]
        cutoff = self.accept(self.solver, to_array(self.x, self.branching.first_set), objective)
        if cutoff < self.cutoff:
            copy(self.branching.first_set, self.x, self.best)
            self.cutoff, self.has_best = cutoff, True
        return 0

    cdef int try_rounding(self, double threshold, bint for_ray) except -1:
        """Solve with all decided as the present point suggests, which stays as it is.

        A problem with a solution is unbounded if it is so with only the integers of an endless range left open.
        """
        cdef index mark = self.domain.trail.count
        answer = self.solver, self.outcome, self.is_exact, self.answer_bound
        point = to_array(self.x, self.domain.n)
        if self.branching.round(self.x, threshold, for_ray):
            self.solve(True, 0)
            if self.outcome == UNBOUNDED and for_ray:
                solved = to_array(self.x, self.domain.n)
                from_array(point, self.x, self.domain.n)
                if not self.domain.holds(self.x) or self.branching.find(self.x, self.solver.slopes, 0):
                    from_array(solved, self.x, self.domain.n)
            if self.outcome in (CONVERGED, UNBOUNDED) and not self.branching.find(self.x, self.solver.slopes, 0):
                self.keep(self.solver.objective if self.outcome == CONVERGED else -INFINITY)
                if self.outcome == UNBOUNDED:
                    raise Stop(UNBOUNDED)
        self.domain.undo(mark)
        from_array(point, self.x, self.domain.n)
        self.solver, self.outcome, self.is_exact, self.answer_bound = answer
        return 0

    cdef int dive(self) except -1:
        """Decide one condition after another, and solve again each time. The rule takes turns from dive to dive."""
        cdef index k, side, own_side, step_mark, _, rule = self.dives % (2 + self.has_best)
        cdef index mark = self.domain.trail.count
        cdef double least
        cdef Split split
        cdef Split* each
        self.dives += 1
        for _ in range(self.long_path):
            if not self.branching.find(self.x, self.solver.slopes, NEARLY):
                self.try_rounding(0.5, False)
                break
            least = INFINITY
            for k in range(self.branching.count):
                each = self.branching.splits + k
                own_side = rule == 0 or each.distance[1] < each.distance[0]
                if rule == 2 and each.subject < self.branching.first_set:
                    own_side = self.best[each.subject] > each.last
                if k == 0 or each.distance[own_side] < least:
                    split, side, least = each[0], own_side, each.distance[own_side]
            step_mark = self.domain.trail.count
            for k in range(2):
                if self.branching.take(&split, side ^ k):
                    self.solve(False, 0)
                    if self.outcome == CONVERGED and self.answer_bound < self.cutoff:
                        break
                self.domain.undo(step_mark)
            else:
                break
        self.domain.undo(mark)
        return 0

    cdef int seek_solutions(self, Node node) except -1:
        """Round at the root, and dive where that is quick. The last answer is then gone."""
        cdef Relaxation solver = self.solver
        cdef long long steps = solver.steps
        if node.depth == 0 and (self.domain.n_integers or self.domain.n_sets):
            self.try_rounding(0.5, False)
            self.try_rounding(NEARLY, False)
            self.solver = None
        if solver.is_quick and self.nodes > 20 * self.dives and self.dive_steps <= DIVING * steps:
            self.solver = solver
            self.dive()
            self.solver, self.dive_steps = None, self.dive_steps + solver.steps - steps
        return 0

    cdef int branch(self, Node node, const Split* split) except -1:
        cdef index side, near = split.distance[1] <= (2 if split.subject < self.domain.n else 1) * split.distance[0]
        cdef Node child
        cdef Relaxation solver = self.solver
        cdef double least = self.heap[0][0] if self.heap else self.open_bound
        if self.cutoff == INFINITY and split.subject < self.domain.n:
            if not isfinite(self.domain.upper[split.subject] - self.domain.lower[split.subject]):
                near = split.last < 0  # away from infinity, where a path might go on for ever
        saved = None if solver is None else solver.save()
        if solver is not None and self.outcome != UNBOUNDED and not (self.is_plunging and node.depth):
            self.seek_solutions(node)
        for side in (1 - near, near):
            child = Node.__new__(Node)
            child.decisions = Decisions.__new__(Decisions)
            child.decisions.parent, child.depth = node.decisions, node.depth + 1
            self.branching.describe(split, side, child.decisions)
            child.bound, child.parent_bound = larger(self.open_bound, split.bound[side]), self.open_bound
            child.subject, child.side, child.distance = split.subject, side, split.distance[side]
            child.solver, child.saved, self.made = solver, saved, self.made + 1
            if side == near and self.follows(child, least):
                self.next = child
            elif len(self.heap) > MOST_OPEN:
                self.stack.append(child)
            else:  # among equal bounds the newest goes first, unless its path may be endless
                heappush(self.heap, (child.bound, child.depth // self.long_path, -self.made, child))
        return 0

    cdef bint follows(self, Node child, double least) noexcept:
        """Whether a child comes next. A slow relaxation gains nothing from that, unless its parent's answer fits."""
        if child.depth % self.long_path == 0:
            return False
        if self.cutoff == INFINITY or not child.distance:
            return True
        return child.solver is not None and child.solver.is_quick and (
            child.bound <= least + PLUNGE * (self.cutoff - least)
        )
