from libc cimport math
from libc.math cimport NAN, isnan

cpdef enum Operation:
    INPUT
    SUM  # of any number of arguments; the empty one is zero, and an edge to it is a constant
    # Piecewise linear:
    ABS
    MIN
    MAX
    BRANCH  # condition, value if true, value if false
    # Piecewise constant:
    FLOOR
    CEIL
    LESS
    LESS_EQUAL
    EQUAL
    # Curved in two arguments:
    PRODUCT
    DIVISION
    VARYING_POWER
    # Curved in the first argument:
    POWER  # the second argument is a constant
    SQUARE
    RECIPROCAL
    SQRT
    EXP
    LOG
    LOG10
    SIN
    COS
    TAN
    ASIN
    ACOS
    ATAN
    SINH
    COSH
    TANH
    ASINH
    ACOSH
    ATANH

cdef struct Curvature:
    # Second derivatives in the arguments a and b.
    double aa, ab, bb


cdef inline double times(double a, double b) noexcept nogil:
    # Zero times anything is zero, so that nothing leaks from an untaken branch or an output without weight.
    cdef double product = a * b
    if isnan(product) and (a == 0 or b == 0):
        return 0
    return product


cdef inline double power(double base, double exponent) noexcept nogil:
    if exponent == 1:
        return base
    if exponent == 2:
        return base * base
    if exponent == 3:
        return base * base * base
    if exponent == 4:
        return (base * base) * (base * base)
    return math.pow(base, exponent)


cdef inline double unary_value(int operation, double a) noexcept nogil:
    if operation == SQUARE:
        return a * a
    elif operation == RECIPROCAL:
        return 1 / a
    elif operation == SQRT:
        return math.sqrt(a)
    elif operation == EXP:
        return math.exp(a)
    elif operation == LOG:
        return math.log(a)
    elif operation == LOG10:
        return math.log10(a)
    elif operation == SIN:
        return math.sin(a)
    elif operation == COS:
        return math.cos(a)
    elif operation == TAN:
        return math.tan(a)
    elif operation == ASIN:
        return math.asin(a)
    elif operation == ACOS:
        return math.acos(a)
    elif operation == ATAN:
        return math.atan(a)
    elif operation == SINH:
        return math.sinh(a)
    elif operation == COSH:
        return math.cosh(a)
    elif operation == TANH:
        return math.tanh(a)
    elif operation == ASINH:
        return math.asinh(a)
    elif operation == ACOSH:
        return math.acosh(a)
    elif operation == ATANH:
        return math.atanh(a)
    elif operation == ABS:
        return math.fabs(a)
    elif operation == FLOOR:
        return math.floor(a)
    return math.ceil(a)


cdef inline double binary_value(int operation, double a, double b) noexcept nogil:
    if operation == PRODUCT:
        return a * b
    if operation == DIVISION:
        return a / b
    if isnan(a) or isnan(b):
        return NAN
    if operation == POWER or operation == VARYING_POWER:
        return power(a, b)
    elif operation == MIN:
        return a if a <= b else b
    elif operation == MAX:
        return a if a >= b else b
    elif operation == LESS:
        return a < b
    elif operation == LESS_EQUAL:
        return a <= b
    return a == b


cdef inline double unary_slope(int operation, double a, double value, double* second) noexcept nogil:
    # The first derivative. The second is written unless it is zero everywhere.
    cdef double slope = 0
    if operation == SQUARE:
        slope, second[0] = 2 * a, 2
    elif operation == RECIPROCAL:
        slope, second[0] = -value * value, 2 * value * value * value
    elif operation == SQRT:
        slope = 0.5 / math.fabs(value)  # the root of -0 is -0
        second[0] = -2 * slope * slope * slope
    elif operation == EXP:
        slope = second[0] = value
    elif operation == LOG or operation == LOG10:
        slope = (1 if operation == LOG else math.M_LOG10E) / a
        second[0] = -slope / a
    elif operation == SIN:
        slope, second[0] = math.cos(a), -value
    elif operation == COS:
        slope, second[0] = -math.sin(a), -value
    elif operation == TAN:
        slope = 1 + value * value
        second[0] = 2 * value * slope
    elif operation == ASIN or operation == ACOS:
        slope = (1 if operation == ASIN else -1) / math.sqrt((1 - a) * (1 + a))
        second[0] = a * slope * slope * slope
    elif operation == ATAN:
        slope = 1 / (1 + a * a)
        second[0] = -2 * a * slope * slope
    elif operation == SINH:
        slope, second[0] = math.cosh(a), value
    elif operation == COSH:
        slope, second[0] = math.sinh(a), value
    elif operation == TANH:
        slope = 1 / power(math.cosh(a), 2)
        second[0] = -2 * value * slope
    elif operation == ASINH or operation == ACOSH:
        slope = 1 / math.sqrt(a * a + 1 if operation == ASINH else (a - 1) * (a + 1))
        second[0] = -a * slope * slope * slope
    elif operation == ATANH:
        slope = 1 / ((1 - a) * (1 + a))
        second[0] = 2 * a * slope * slope
    elif operation == ABS:
        slope = 1 if a >= 0 else -1
    return slope


cdef inline void binary_slopes(
    int operation, double a, double b, double value, double* slopes, Curvature* second
) noexcept nogil:
    cdef double logarithm, lowered
    slopes[0] = slopes[1] = 0
    if operation == PRODUCT:
        slopes[0], slopes[1], second.ab = b, a, 1
    elif operation == DIVISION:
        slopes[0], slopes[1] = 1 / b, -value / b
        second.ab, second.bb = -slopes[0] * slopes[0], -2 * slopes[1] * slopes[0]
    elif operation == POWER or operation == VARYING_POWER:
        lowered = power(a, b - 1)
        slopes[0], second.aa = times(b, lowered), times(b * (b - 1), power(a, b - 2))
        if operation == VARYING_POWER:
            logarithm = math.log(a)
            slopes[1] = times(value, logarithm)
            second.ab, second.bb = times(lowered, 1 + b * logarithm), times(slopes[1], logarithm)
    elif operation == MIN or operation == MAX:
        slopes[0 if value == a else 1] = 1
