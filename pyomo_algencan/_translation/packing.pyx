"""Finding the dense parts of rows written in plain algebra, and moving them into blocks."""

import numpy as np

from pyomo_algencan._problem.problem import DenseBlock

MIN_ENTRIES = 5000  # a smaller block saves no time
MIN_ROWS = 16  # with fewer, a column that is in half of them may be in only a few rows of the model
MIN_COLUMNS = 3  # a row then loses at least two entries, and has room for the one of its form
MIN_SHARE = 0.5  # of a block's rows that hold each column, and of its columns in each row
LARGE_BLOCK = 50_000  # entries; worth packing even if half are zero
MAX_SEARCHES = 32  # each costs a few passes over the entries that are left


cdef class SparseRows:
    """Compressed rows, rewritten in place. A row may hold an operand twice."""

    cdef Py_ssize_t[::1] starts
    cdef int[::1] operands
    cdef double[::1] coefficients
    cdef Py_ssize_t n_variables
    cdef readonly Py_ssize_t n_operands

    def __init__(self, starts, operands, coefficients, n_variables, n_operands):
        self.starts, self.operands, self.coefficients = starts, operands, coefficients
        self.n_variables, self.n_operands = n_variables, n_operands

    def pack(self, min_entries=MIN_ENTRIES, min_fill=0):
        """Return the dense blocks. Their forms take their place in the rows, as new operands.

        A block has `min_entries` at least. Unless it is large, the share `min_fill` of them are not zero.
        """
        blocks = []
        candidates = np.flatnonzero(np.diff(self.starts) >= MIN_COLUMNS)
        for _ in range(MAX_SEARCHES):
            if len(candidates) < MIN_ROWS or np.diff(self.starts)[candidates].sum() < min_entries:
                break
            rows, columns = self.find_block(candidates)
            if len(rows) < MIN_ROWS or len(columns) < MIN_COLUMNS or len(rows) * len(columns) < min_entries:
                break
            size = len(rows) * len(columns)
            if size < LARGE_BLOCK and self.column_counts(rows)[columns].sum() < min_fill * size:
                break
            blocks.append(DenseBlock(self.extract(rows, columns), columns))
            # A row stays a candidate while it is long, for it may span two blocks.
            candidates = candidates[np.diff(self.starts)[candidates] >= MIN_COLUMNS]
        return blocks

    def find_block(self, candidates):
        """Grow a block from a row that has much in common with the others.

        The very best rows are passed over, since a few, such as a budget, may span several blocks.
        """
        counts = self.column_counts(candidates)
        counts[counts < MIN_ROWS] = 0
        seed = candidates[np.argpartition(-self.row_sums(candidates, counts), MIN_ROWS - 1)[[MIN_ROWS - 1]]]
        columns = (self.column_counts(seed) > 0) & (counts > 0)
        if columns.sum() < MIN_COLUMNS:
            return seed, np.flatnonzero(columns)
        rows = self.rows_holding(candidates, columns)
        columns = self.column_counts(rows) >= MIN_SHARE * len(rows)
        return self.rows_holding(candidates, columns), np.flatnonzero(columns)

    def rows_holding(self, candidates, columns):
        return candidates[self.row_sums(candidates, columns.astype(np.intp)) >= MIN_SHARE * columns.sum()]

    def column_counts(self, const Py_ssize_t[::1] rows):
        """For each operand, its entries in `rows`; but none for a form, which cannot be a block's column."""
        cdef Py_ssize_t[::1] counts = np.zeros(self.n_operands, dtype=np.intp)
        cdef Py_ssize_t index, entry
        for index in range(rows.shape[0]):
            for entry in range(self.starts[rows[index]], self.starts[rows[index] + 1]):
                counts[self.operands[entry]] += 1
        counts[self.n_variables:] = 0
        return np.asarray(counts)

    def row_sums(self, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] weights):
        """For each of `rows`, the sum of the weights of its operands."""
        cdef Py_ssize_t[::1] sums = np.empty(rows.shape[0], dtype=np.intp)
        cdef Py_ssize_t index, entry, total
        for index in range(rows.shape[0]):
            total = 0
            for entry in range(self.starts[rows[index]], self.starts[rows[index] + 1]):
                total += weights[self.operands[entry]]
            sums[index] = total
        return np.asarray(sums)

    def extract(self, const Py_ssize_t[::1] rows, columns):
        """Move the entries of `rows` (ascending) and `columns` into a matrix, and close the gaps."""
        numbering = np.full(self.n_operands, -1, dtype=np.intp)
        numbering[columns] = np.arange(len(columns))
        matrix = np.zeros((rows.shape[0], len(columns)))
        cdef const Py_ssize_t[::1] places = numbering
        cdef double[:, ::1] dense = matrix
        cdef Py_ssize_t row, entry, place, start = 0, kept = 0, form = 0
        cdef bint packed
        for row in range(self.starts.shape[0] - 1):
            packed = form < rows.shape[0] and rows[form] == row
            for entry in range(start, self.starts[row + 1]):
                place = places[self.operands[entry]]
                if packed and place >= 0:
                    dense[form, place] += self.coefficients[entry]
                else:
                    self.operands[kept], self.coefficients[kept] = self.operands[entry], self.coefficients[entry]
                    kept += 1
            if packed:
                self.operands[kept], self.coefficients[kept] = self.n_operands + form, 1
                kept += 1
                form += 1
            start, self.starts[row + 1] = self.starts[row + 1], kept
        self.n_operands += form
        return matrix
