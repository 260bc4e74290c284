"""The rules of composition, in one pass over a tape.

A function counts as convex or concave only if the part of the box where it is defined is convex too, and if the
tape's derivative at a kink is a subgradient.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmod, isfinite

from cython_core.autodiff cimport operations as ops
from pyomo_algencan._convexity.ranges cimport Range, range_of, scaled

import numpy as np


cpdef enum Shape:
    CONVEX = 1
    CONCAVE = 2
    LINEAR = 4  # made of sums alone
    LOG_CONVEX = 8  # not negative, with a convex logarithm
    ROOT_CONVEX = 16  # not negative, with a convex square root
    LOG_CONCAVE = 64  # not negative, with a concave logarithm

cdef enum:
    CONSTANT = 32
    AFFINE = 3  # convex and concave
    NO_EDGE = -1

# Numbers this close, relatively, are one number that went through different products of constants.
cdef double ROUNDING = 8 * DBL_EPSILON


def find_shapes(tape, double[::1] low, double[::1] high):
    """Return the shape of each node. `low` and `high` bound the inputs, and receive the ranges of the other nodes."""
    cdef Rules rules = Rules(tape, low, high)
    cdef Py_ssize_t node
    for node in range(tape.n_inputs, len(low)):
        rules.bound(node)
        rules.shapes[node] = rules.compose(node, &rules.shapes[0]) | rules.product(node) | rules.norm(node)
        rules.follow_ratios(node)
    return np.asarray(rules.shapes)


cdef inline bint same(double a, double b) noexcept:
    return isfinite(a) and fabs(a - b) <= ROUNDING * fabs(a)


cdef inline int mirrored(int shape) noexcept:
    return (shape & (<int>LINEAR | CONSTANT)) | (shape & CONVEX) << 1 | (shape & CONCAVE) >> 1


cdef inline int signed_by(int shape, double factor) noexcept:
    return shape if factor > 0 else mirrored(shape) if factor < 0 else 0


cdef inline int convex_if(int condition) noexcept:
    return CONVEX if condition else 0


cdef int even_shape(int shape, Range values) noexcept:
    """Of an even, convex function of the argument. Zero is on the right, as it is for the slope of `abs`."""
    return convex_if(
        shape & AFFINE == AFFINE or (shape & CONVEX and values.low >= 0) or (shape & CONCAVE and values.high < 0)
    )


cdef int power_shape(int shape, Range values, double exponent) noexcept:
    cdef bint whole = fmod(exponent, 1) == 0, even = fmod(exponent, 2) == 0
    cdef int result = 0
    if whole and values.low < 0:
        if values.high > 0 or (values.high == 0 and exponent < 0):
            return <int>CONVEX | ROOT_CONVEX if even and exponent > 0 and shape & AFFINE == AFFINE else 0
        result = power_shape(mirrored(shape), Range(-values.high, -values.low), exponent)
        return result if even else mirrored(result)
    if exponent < 0:
        return <int>CONVEX | LOG_CONVEX | ROOT_CONVEX if shape & (<int>CONCAVE | LOG_CONCAVE) else 0
    result = LOG_CONCAVE if shape & (<int>CONCAVE | LOG_CONCAVE) else 0
    if shape & LOG_CONVEX:
        return result | CONVEX | LOG_CONVEX | ROOT_CONVEX
    if shape & ROOT_CONVEX and exponent >= 0.5:
        result |= <int>CONVEX | (ROOT_CONVEX if exponent >= 1 else 0)
    if exponent < 1:
        return result | (shape & CONCAVE)
    if shape & AFFINE == AFFINE or (shape & CONVEX and values.low >= 0):
        return result | CONVEX | (ROOT_CONVEX if exponent >= 2 else 0)
    return result


@cython.final
cdef class Rules:
    cdef const unsigned char[::1] operations
    cdef const int[::1] starts, arguments
    cdef const double[::1] coefficients, offsets
    cdef double[::1] low, high
    cdef unsigned char[::1] shapes
    # A node may depend only on ratios u/t with one linear t. Times t, it has the shape that it has as a function of
    # these ratios, if each of them is given the shape of its u.
    cdef int[::1] divisors  # an edge whose value is t
    cdef unsigned char[::1] ratio_shapes
    cdef double[::1] degrees  # a p ≥ 1 for which the node is not negative and has a convex p-th root, or else 0

    def __init__(self, tape, low, high):
        self.operations = tape.operations
        self.starts, self.arguments = np.asarray(tape.starts, dtype=np.intc), np.asarray(tape.arguments, dtype=np.intc)
        self.coefficients, self.offsets, self.low, self.high = tape.coefficients, tape.offsets, low, high
        self.shapes = np.full(len(low), AFFINE | <int>LINEAR, dtype=np.uint8)
        self.divisors = np.full(len(low), NO_EDGE, dtype=np.intc)
        self.ratio_shapes, self.degrees = np.zeros(len(low), dtype=np.uint8), np.zeros(len(low))

    cdef inline Range values(self, int edge) noexcept:
        cdef int node = self.arguments[edge]
        return scaled(Range(self.low[node], self.high[node]), self.coefficients[edge], self.offsets[edge])

    cdef inline int shape(self, int edge, const unsigned char* shapes) noexcept:
        cdef int shape = shapes[self.arguments[edge]]
        if not shape & CONSTANT:
            shape = signed_by(shape, self.coefficients[edge])
        if self.offsets[edge] != 0:
            shape &= ~<int>LOG_CONCAVE
        if shape & CONCAVE and self.values(edge).low >= 0:
            shape |= LOG_CONCAVE
        return shape if self.offsets[edge] >= 0 else shape & ~(<int>LOG_CONVEX | ROOT_CONVEX)

    cdef inline bint is_linear(self, int edge) noexcept:
        return self.shapes[self.arguments[edge]] & (<int>LINEAR | CONSTANT) == LINEAR

    cdef double proportion(self, int edge, int other) noexcept:
        """The factor that makes the linear term `other` into `edge` but for their offsets, or zero if there is none."""
        cdef int k, a = self.arguments[edge], b = self.arguments[other]
        cdef int first = self.starts[a], second = self.starts[b], count = self.starts[a + 1] - first
        cdef double ratio = 1
        if not (self.is_linear(edge) and self.is_linear(other)):
            return 0
        if a != b:
            if count == 0 or count != self.starts[b + 1] - second:
                return 0
            ratio = self.coefficients[first] / self.coefficients[second]
            for k in range(count):
                if not (
                    self.arguments[first + k] == self.arguments[second + k]
                    and same(self.coefficients[first + k], ratio * self.coefficients[second + k])
                    and same(self.offsets[first + k], ratio * self.offsets[second + k])
                ):
                    return 0
        return ratio * self.coefficients[edge] / self.coefficients[other]

    cdef double multiple(self, int edge, int other) noexcept:
        """The factor that makes the linear term `other` into `edge`, or zero if there is none."""
        cdef double ratio = self.proportion(edge, other)
        return ratio if same(self.offsets[edge], ratio * self.offsets[other]) else 0

    cdef double exponent(self, Py_ssize_t node) noexcept:
        """Of a constant power, or zero for any other operation."""
        cdef int operation = self.operations[node]
        if operation == ops.POWER:
            return self.offsets[self.starts[node] + 1]
        return 2 if operation == ops.SQUARE else 0.5 if operation == ops.SQRT else -(operation == ops.RECIPROCAL)

    cdef inline int sign(self, int edge) noexcept:
        """Of a divisor. Zero is positive, since the tape's 1/0 is +∞ from whichever side it is reached."""
        cdef Range values = self.values(edge)
        return 1 if values.low >= 0 else -1 if values.high < 0 else 0

    cdef void bound(self, Py_ssize_t node) noexcept:
        cdef int edge, first = self.starts[node], end = self.starts[node + 1]
        cdef Range term, total = Range(0, 0)
        if self.operations[node] == ops.SUM:
            for edge in range(first, end):
                term = self.values(edge)
                total = Range(total.low + term.low, total.high + term.high)
        else:
            total = range_of(self.operations[node], self.values(first), self.values(end - 1))
        self.low[node], self.high[node] = total.low, total.high

    cdef int compose(self, Py_ssize_t node, const unsigned char* shapes) noexcept:
        cdef int edge, first = self.starts[node], end = self.starts[node + 1], operation = self.operations[node]
        cdef int shape, common = AFFINE | CONSTANT | <int>LINEAR | LOG_CONVEX | ROOT_CONVEX | LOG_CONCAVE
        for edge in range(first, end):
            common &= self.shape(edge, shapes)
        if operation == ops.SUM:
            common &= ~<int>LOG_CONCAVE
            return common if end == first else common & ~CONSTANT  # the value of a constant is its edge's offset
        if operation == ops.MAX:
            return common & (<int>CONVEX | LOG_CONVEX | ROOT_CONVEX)
        if operation == ops.MIN:
            return common & CONCAVE
        if operation == ops.EXP:
            shape = LOG_CONCAVE if common & CONCAVE else 0
            return shape | CONVEX | LOG_CONVEX | ROOT_CONVEX if common & CONVEX else shape
        if operation == ops.LOG or operation == ops.LOG10:
            return convex_if(common & LOG_CONVEX) | (CONCAVE if common & (<int>CONCAVE | LOG_CONCAVE) else 0)
        if operation == ops.PRODUCT:
            shape = common & LOG_CONCAVE
            if common & LOG_CONVEX:
                return shape | CONVEX | LOG_CONVEX | ROOT_CONVEX
            if common & LINEAR:
                common = <int>CONVEX | (ROOT_CONVEX if self.multiple(first, first + 1) else 0)
                return shape | signed_by(common, self.proportion(first, first + 1))
            return shape
        if operation == ops.DIVISION:
            return self.quotient(first, first + 1, shapes)
        shape = self.shape(first, shapes)
        cdef Range values = self.values(first)
        if operation == ops.ABS or operation == ops.COSH:
            return even_shape(shape, values)
        return power_shape(shape, values, self.exponent(node)) if self.exponent(node) else 0

    cdef int norm(self, Py_ssize_t node) noexcept:
        """Note the node's degree. A sum of p-th powers of convex terms that are not negative has a convex p-th root."""
        cdef int edge, first = self.starts[node], end = self.starts[node + 1]
        cdef double degree = 0, exponent = self.exponent(node)
        if self.operations[node] in (ops.SUM, ops.MAX):
            degree = INFINITY
            for edge in range(first, end):
                degree = min(degree, self.degree(edge))
        elif exponent > 0:
            degree = exponent * max(self.degree(first), self.is_linear(first) and fmod(exponent, 2) != 1)
        self.degrees[node] = degree if degree >= 1 else same(degree, 1)
        return convex_if(self.degrees[node] > 0)

    cdef double degree(self, int edge) noexcept:
        cdef int node = self.arguments[edge]
        if self.degrees[node] and self.offsets[edge] >= 0 and self.coefficients[edge] >= 0:
            return self.degrees[node]
        return self.shape(edge, &self.shapes[0]) & CONVEX != 0 and self.values(edge).low >= 0

    cdef int quotient(self, int first, int second, const unsigned char* shapes) noexcept:
        """A square over a positive, concave term is convex."""
        cdef int numerator = shapes[self.arguments[first]], sign = self.sign(second)
        if not (numerator & ROOT_CONVEX and signed_by(self.shape(second, shapes), sign) & CONCAVE):
            return 0
        if self.coefficients[first] * self.offsets[first] < 0:
            return 0
        return signed_by(CONVEX, sign * self.coefficients[first])

    cdef void follow_ratios(self, Py_ssize_t node) noexcept:
        cdef int edge, argument, first = self.starts[node], end = self.starts[node + 1]
        cdef int shape = 0, divisor = self.divisor_of_ratio(node, &shape)
        if first == end:
            self.ratio_shapes[node] = self.shapes[node]
        if divisor != NO_EDGE:
            if self.sign(divisor):
                self.divisors[node], self.ratio_shapes[node] = divisor, signed_by(shape, self.sign(divisor))
            return
        for edge in range(first, end):
            argument = self.arguments[edge]
            if self.shapes[argument] & CONSTANT:
                continue
            if self.divisors[argument] == NO_EDGE:
                return
            if divisor != NO_EDGE and not self.multiple(self.divisors[argument], divisor):
                return
            divisor = self.divisors[argument]
        if divisor != NO_EDGE:
            self.divisors[node], self.ratio_shapes[node] = divisor, self.compose(node, &self.ratio_shapes[0])

    cdef int divisor_of_ratio(self, Py_ssize_t node, int* shape) noexcept:
        """The edge of t, if the node is 1/t, u/t or u·(1/t) for a convex or concave u. `shape` receives that of u."""
        cdef int side, other, first = self.starts[node], operation = self.operations[node]
        if operation == ops.RECIPROCAL and self.is_linear(first):
            shape[0] = AFFINE
            return first
        if operation == ops.DIVISION and self.is_linear(first + 1):
            shape[0] = self.shape(first, &self.shapes[0]) & AFFINE
            return first + 1 if shape[0] else NO_EDGE
        if operation == ops.PRODUCT:
            for side in range(2):
                other = self.arguments[first + side]
                if self.operations[other] == ops.RECIPROCAL and self.offsets[first + side] == 0:
                    shape[0] = self.shape(first + 1 - side, &self.shapes[0]) & AFFINE
                    shape[0] = signed_by(shape[0], self.coefficients[first + side])
                    if self.is_linear(self.starts[other]) and shape[0]:
                        return self.starts[other]
        return NO_EDGE

    cdef int product(self, Py_ssize_t node) noexcept:
        """The shape of a product whose factors are related: t·f(u/t), t·log t and its kin, t·tᵖ or u²·(1/t)."""
        cdef int side, factor, other, inner, divisor, shape = 0
        cdef double sign
        if self.operations[node] != ops.PRODUCT:
            return 0
        for side in range(2):
            factor, other = self.starts[node] + side, self.starts[node] + 1 - side
            inner = self.arguments[other]
            divisor = self.divisors[inner]
            if divisor != NO_EDGE:
                sign = self.sign(divisor) * self.multiple(factor, divisor)
                shape |= signed_by(self.shape(other, &self.ratio_shapes[0]) & AFFINE, sign)
            if self.operations[inner] == ops.RECIPROCAL and self.offsets[other] == 0:
                shape |= signed_by(self.quotient(factor, self.starts[inner], &self.shapes[0]), self.coefficients[other])
            elif self.is_linear(factor):  # so the offset of the other adds a linear term
                shape |= signed_by(self.times_linear(factor, inner), self.coefficients[other])
        return shape

    cdef int times_linear(self, int factor, int node) noexcept:
        cdef int first = self.starts[node]
        cdef double exponent = self.exponent(node)
        if self.operations[node] in (ops.LOG, ops.LOG10):
            return self.entropy(factor, first)
        if self.operations[node] == ops.SUM and self.starts[node + 1] == first + 2:
            return self.divergence(factor, first, first + 1) | self.divergence(factor, first + 1, first)
        if exponent > 0 and (fmod(exponent, 1) != 0 or self.values(first).low >= 0):
            return signed_by(CONVEX, self.multiple(factor, first))
        return 0

    cdef int entropy(self, int factor, int edge) noexcept:
        """The shape of `factor` times the logarithm of `edge`: t·log(t + c) for c ≥ 0, or t·log(t/u)."""
        cdef int inner = self.arguments[edge], first = self.starts[inner]
        cdef double ratio = self.proportion(factor, edge)
        if ratio:
            if self.multiple(factor, edge) or self.offsets[edge] > self.offsets[factor] / ratio:
                return signed_by(CONVEX, ratio)
        elif self.operations[inner] == ops.DIVISION and self.offsets[edge] == 0 and self.is_linear(first + 1):
            return signed_by(CONVEX, self.multiple(factor, first) * self.coefficients[edge] * self.sign(first + 1))
        return 0

    cdef int divergence(self, int factor, int first, int second) noexcept:
        """The shape of `factor` times the sum of two edges, if that is t·(log t − log u)."""
        cdef int own = self.arguments[first], other = self.arguments[second]
        if not (self.operations[own] == self.operations[other] == ops.LOG and self.is_linear(self.starts[other])):
            return 0
        if not same(self.coefficients[first], -self.coefficients[second]):
            return 0
        return signed_by(CONVEX, self.multiple(factor, self.starts[own]) * self.coefficients[first])
