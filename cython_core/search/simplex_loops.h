/* The simplex method's loops. Its vectors are short, so some loops work in whole blocks, and have no remainder. */
#ifndef ALGENCAN_SIMPLEX_LOOPS_H
#define ALGENCAN_SIMPLEX_LOOPS_H

#include <math.h>

#include "kernels.h"

/* What those loops read or write must have room for this many more numbers, which are finite. */
#define PADDING 16

/* out += weights @ lines, in whole blocks, each of which stays in registers. */
KERNEL void add_padded_lines(ptrdiff_t n, ptrdiff_t count, const double *weights, const double **lines,
                             double *__restrict out) {
    for (ptrdiff_t first = 0; first < n; first += PADDING) {
#if defined(__GNUC__)
        typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
        four *sums = (four *)(out + first), a = sums[0], b = sums[1], c = sums[2], d = sums[3];
        for (ptrdiff_t k = 0; k < count; k++) {
            const four *line = (const four *)(lines[k] + first);
            a += weights[k] * line[0], b += weights[k] * line[1], c += weights[k] * line[2], d += weights[k] * line[3];
        }
        sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
#else
        for (ptrdiff_t k = 0; k < count; k++)
            for (int i = 0; i < PADDING; i++) out[first + i] += weights[k] * lines[k][first + i];
#endif
    }
}

/* matrix[i] += scale * column[i] * line for the listed i, in blocks of eight. */
KERNEL void add_padded_outer(ptrdiff_t n, ptrdiff_t count, const ptrdiff_t *listed, double scale, const double *column,
                             const double *__restrict line, double *__restrict matrix, ptrdiff_t spacing) {
    const ptrdiff_t whole = (n + 7) & ~(ptrdiff_t)7;
    for (ptrdiff_t k = 0; k < count; k++) {
        double *out = matrix + listed[k] * spacing;
        const double weight = scale * column[listed[k]];
        for (ptrdiff_t i = 0; i < whole; i++) out[i] += weight * line[i];
    }
}

/* Keep rounding from filling in the zeros, clear the padding, and return the largest size. */
KERNEL double drop_noise(ptrdiff_t n, double *values) {
    const ptrdiff_t whole = (n + 7) & ~(ptrdiff_t)7;
    union { double size; int64_t bits; } largest = {0};  /* sizes are ordered as their bits, and those vectorise */
    int64_t most = 0;
    for (int i = 0; i < 8; i++) values[n + i] = 0;
    for (ptrdiff_t i = 0; i < whole; i++) {
        union { double size; int64_t bits; } each = {fabs(values[i])};
        most = each.bits > most ? each.bits : most;
    }
    largest.bits = most;
    for (ptrdiff_t i = 0; i < whole; i++) values[i] = fabs(values[i]) > 1e-15 * largest.size ? values[i] : 0;
    return largest.size;
}

/* The values that are out of their limits by more than the noise. */
KERNEL ptrdiff_t out_of_limits(ptrdiff_t n, const double *values, const double *floors, const double *ceilings,
                               double noise, ptrdiff_t *__restrict out) {
    COMPRESS(larger(floors[i] - values[i], values[i] - ceilings[i]) > noise)
}

/* The steps at which values that move at `sign * rates` reach their limits; infinite where the rate is too small. */
KERNEL void steps_to_limits(ptrdiff_t n, double sign, const double *rates, double least_rate, const double *values,
                            const double *least, const double *most, double *__restrict out) {
    for (ptrdiff_t i = 0; i < n; i++) {
        const double up = most[i] - values[i], down = values[i] - least[i], size = fabs(rates[i]);
        const double step = larger(sign * rates[i] > 0 ? up : down, 0) / size;
        out[i] = size > least_rate ? step : INFINITY;
    }
}

/* np.flatnonzero((low < a) & (a <= high)) */
KERNEL ptrdiff_t between(ptrdiff_t n, const double *a, double low, double high, ptrdiff_t *__restrict out) {
    COMPRESS((low < a[i]) & (a[i] <= high))
}

#endif
