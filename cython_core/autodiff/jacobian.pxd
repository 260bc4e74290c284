cimport cython

from cython_core.support.memory cimport Arena, index
from .buffer cimport Buffer
from .graph cimport Graph

cdef struct Link:
    # work[target] += work[factor] * work[source]
    int target, factor, source


@cython.final
cdef class JacobianPlan:
    cdef Graph graph
    cdef Arena arena
    cdef const index* owners  # of each node; negative if no derivative passes through it
    cdef index* targets  # where in `work` each edge adds its flow
    cdef Buffer links
    cdef double* slopes  # of each edge's node in the edge's argument; then a 1, and then `work`
    cdef double* work  # the derivative of its owner in each node, and then the entries of the owners' gradients
    cdef const index* columns  # of each such entry: an input, or a lower owner
    cdef index[:, ::1] spans  # where each owner's entries begin and end
    cdef const index* sizes  # how many of them are for inputs; -1 for a node that is no owner
    cdef index work_size, n_entries
    cdef const index* places  # in `work`, of the Jacobian's entries
    cdef readonly object outputs, inputs  # of those

    cdef object plan_gradients(self, const index[::1] order)
    cdef void run(self, double* entries) noexcept nogil
