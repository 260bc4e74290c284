cimport cython

from cython_core.support.memory cimport Arena, index


cdef struct Steps:
    double primal, dual


@cython.final
cdef class Pairs:
    # Each side has a slack t, which tends to its distance, and a price z; the method drives t·z to zero. A side on a
    # multiplier has its roles turned round: its price is a primal quantity, the row's own slack or its excess.
    cdef Arena arena
    cdef index count, n_primal, n_plain
    cdef const index* node
    cdef const index* head
    cdef const double* coefficient
    cdef const double* coupling
    cdef const double* offset
    cdef const double* unit
    cdef double* slack
    cdef double* price
    cdef double* apart  # distance − slack
    cdef double* target  # for the change of t·z
    cdef double* saved_target
    cdef double* slack_move
    cdef double* price_move

    cdef inline double distance(self, index side, const double* point) noexcept nogil:
        return self.change(side, point) - self.offset[side]

    cdef inline double change(self, index side, const double* move) noexcept nogil:
        return self.coefficient[side] * move[self.node[side]] + self.coupling[side] * move[self.head[side]]

    cdef inline void spread(self, index side, double amount, double* out) noexcept nogil:
        amount = amount if side < self.n_primal else -amount
        out[self.node[side]] += amount * self.coefficient[side]
        if side >= self.n_plain:
            out[self.head[side]] += amount * self.coupling[side]

    cdef void add_prices(self, const double* point, double* residual) noexcept nogil
    cdef void add_curvature(self, double* diagonal, double* couplings) noexcept nogil
    cdef void aim(self, double mu, bint corrected) noexcept nogil
    cdef void recentre(self, Steps steps, double mu) noexcept nogil
    cdef void add_pull(self, double* right) noexcept nogil
    cdef Steps follow(self, const double* move) noexcept nogil
    cdef double gap_after(self, Steps steps) noexcept nogil
    cdef void advance(self, Steps steps) noexcept nogil
    cdef double merit(self, double mu, double step, double* slope) noexcept nogil
    cdef void restrain(self, double mu) noexcept nogil
