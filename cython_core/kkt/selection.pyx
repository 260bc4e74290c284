"""The choice of a way to solve each Newton system."""

cimport cython

from .base cimport ENTRY_COST, LAPACK_SPEED

cdef enum:
    DENSE
    SPARSE
    SCHUR
    TRUNCATED

cdef index ALWAYS_DENSE = 80
cdef index NEVER_DENSE = 6000
# Two dense matrices of this order take 3.6 GB.
cdef index TOO_LARGE = 15_000
# Without the Hessian's entries, a dense matrix costs one product per column.
cdef index DENSE_BY_PRODUCTS = 300
# A matrix with more than this share of its entries given will be full once factorised.
cdef double DENSE_SHARE = 0.1
# How many operations LAPACK does in the time of analysing one entry of a sparse matrix.
cdef double ANALYSIS_COST = 3000
# With this many forms for each variable, the columns that they depend on are eliminated apart from the others.
cdef double SCHUR_SHARE = 0.05
# Without rows there is no penalty to slow conjugate gradients, and they beat a factorisation of this many operations.
cdef double COSTLY_FACTORISATION = 1e10


@cython.final
cdef class SystemSelection:
    def __init__(self, Lagrangian lagrangian, Face face, Deadline deadline, str choice):
        self.lagrangian, self.face, self.deadline = lagrangian, face, deadline
        self.may_factorise, self.may_truncate = choice != "truncated_newton", choice != "newton"
        self.chosen = self.dense = DenseSystem(lagrangian, face, deadline)

    cdef int assemble(self) except -1 nogil:
        """Choose a system for the face and its kinks, and assemble it at the current estimates.

        Where the time left is too short for a factorisation, conjugate gradients use it, or else the solve ends.
        """
        if self.lagrangian.model.terms is not None:
            self.lagrangian.model.terms.weigh(self.lagrangian.penalty.estimates)
        self.choose(self.cheapest())
        if self.chosen.may_assemble():
            self.chosen.assemble()
            if self.chosen.may_factor():
                return 0
        if not self.may_truncate:
            self.deadline.end()
        self.choose(TRUNCATED)
        return self.chosen.assemble()

    cdef int choose(self, int kind) except -1 nogil:
        if kind == DENSE and self.chosen is not self.dense:
            with gil:
                self.chosen = self.dense
        elif kind == SPARSE and self.chosen is not self.sparse:
            with gil:
                if self.sparse is None:
                    self.sparse = SparseSystem(self.lagrangian, self.face, self.deadline)
                self.chosen = self.sparse
        elif kind == SCHUR and self.chosen is not self.schur:
            with gil:
                if self.schur is None:
                    self.schur = SchurSystem(self.lagrangian, self.face, self.deadline)
                self.chosen = self.schur
        elif kind == TRUNCATED and self.chosen is not self.truncated:
            with gil:
                if self.truncated is None:
                    self.truncated = ConjugateGradientSystem(self.lagrangian, self.face, self.deadline)
                self.chosen = self.truncated
        return 0

    cdef int cheapest(self) except -1 nogil:
        """The choice rests on counts alone, and so is the same on every run."""
        cdef double entries, size = self.face.size, n = self.lagrangian.n
        cdef index k, in_forms = 0
        if not self.may_factorise:
            return TRUNCATED
        if self.lagrangian.model.terms is not None and not self.lagrangian.model.terms.explicit:
            return DENSE if size <= (DENSE_BY_PRODUCTS if self.may_truncate else NEVER_DENSE) else TRUNCATED
        if size <= ALWAYS_DENSE:
            return DENSE
        if self.lagrangian.model.forms is not None:
            for k in range(self.face.size):
                in_forms += self.lagrangian.model.forms.depends_on(self.face.columns[k])
            if size > 3 * in_forms + ALWAYS_DENSE:
                return SCHUR if self.many_dense_rows() else SPARSE
            if self.few_dense_rows(in_forms):
                return SPARSE
            return TRUNCATED if self.may_truncate and size > TOO_LARGE else DENSE

        entries = self.lagrangian.model.start[self.lagrangian.m]
        if self.lagrangian.model.terms is not None:
            entries += self.lagrangian.model.terms.oracle.hessian_size
        if size <= NEVER_DENSE and entries > DENSE_SHARE * n * (n + self.lagrangian.m) / 2:
            return DENSE
        if size <= NEVER_DENSE and size**3 / 3 < LAPACK_SPEED * self.sparse_operations() + ENTRY_COST * entries:
            return DENSE
        if self.may_truncate and self.lagrangian.m == 0 and self.sparse_operations() > COSTLY_FACTORISATION:
            return TRUNCATED
        return SPARSE

    cdef double sparse_operations(self) except -1 nogil:
        if self.sparse is None:
            with gil:
                self.sparse = SparseSystem(self.lagrangian, self.face, self.deadline)
        return self.sparse.operations()

    cdef bint many_dense_rows(self) noexcept nogil:
        """Whether the forms are so many that the dense columns are full, down most of the other variables."""
        return self.lagrangian.model.n_operands - self.lagrangian.n > SCHUR_SHARE * self.lagrangian.n

    cdef bint few_dense_rows(self, double width) noexcept nogil:
        """Whether the forms touch the Hessian only through so few rows that these had better border it."""
        cdef index k
        cdef double count = 0
        if self.lagrangian.model.terms is not None and self.lagrangian.model.terms.has_forms:
            return False
        for k in range(self.face.n_kinks):
            count += self.lagrangian.model.has_form(self.face.kinks[k])
        return (count + 1) * width * (LAPACK_SPEED * count + ANALYSIS_COST) < width**3 / 3

    cdef index factorisations(self) noexcept nogil:
        cdef index count = self.dense.factorisations + (0 if self.sparse is None else self.sparse.factorisations)
        return count + (0 if self.schur is None else self.schur.factorisations)
