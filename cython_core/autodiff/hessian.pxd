cimport cython

from cython_core.support.memory cimport Arena, index
from .buffer cimport Buffer
from .graph cimport Graph
from .jacobian cimport JacobianPlan
from .operations cimport Curvature

cdef struct Push:
    # work[target] += work[source] * slopes[first] * slopes[second]. A negative source is ~(a place in the curvatures).
    int target, source, first, second

cdef struct Route:
    # A lower node to which a node hands its pairs, and where in the slopes its derivative in that one stands.
    int node, slope

cdef struct Waiting:
    # A push whose target is not numbered yet: the lower node of its pair, and the push before it with the same higher.
    int lower, previous


@cython.final
cdef class HessianPlan:
    cdef Graph graph
    cdef JacobianPlan jacobian
    cdef Arena arena
    cdef Buffer routes  # of the node at hand
    cdef Buffer pushes, waiting
    cdef Buffer partners  # the lower node of each pair
    cdef index* last_waiting  # for each node, as the higher of a pair
    cdef index* latest  # for each node, the last pair of which it is the lower
    cdef double* work  # a number for each pair; those of two inputs come last
    cdef index n_pairs, n_entries
    cdef readonly object pattern

    cdef bint build(self, double budget) except -1
    cdef int number_pairs(self, index node) except -1
    cdef int find_routes(self, index node, index n_pairs) except -1
    cdef int push_pair(self, index node, index pair) except -1
    cdef int push_curvature(self, index node) except -1
    cdef int push(self, int one, int other, bint mirrored, int source, int first, int second) except -1
    cdef void run(self, const Curvature* curvatures, double* entries) noexcept nogil


cdef double estimate_pushes(Graph graph) except -1
