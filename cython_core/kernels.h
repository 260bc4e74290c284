/* Loops over long vectors, written so that the compiler vectorises them.
 *
 * They are here and not BLAS calls because a threaded BLAS spends longer waking its threads than these take.
 * Where the loader can choose between versions of a function, each also gets an AVX2 version. */
#ifndef ALGENCAN_KERNELS_H
#define ALGENCAN_KERNELS_H

#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define KERNEL static __attribute__((target_clones("avx2", "default"), unused))
#else
#define KERNEL static inline
#endif

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double clip(double value, double low, double high) { return smaller(larger(value, low), high); }

/* a @ b. Separate partial sums let it vectorise without -ffast-math. */
KERNEL double dot(ptrdiff_t n, const double *a, const double *b) {
    double part[16] = {0}, sum = 0;
    ptrdiff_t i = 0;
    for (; i + 16 <= n; i += 16)
        for (int k = 0; k < 16; k++) part[k] += a[i + k] * b[i + k];
    for (; i < n; i++) sum += a[i] * b[i];
    for (int k = 0; k < 16; k++) sum += part[k];
    return sum;
}

/* out += weight * a */
KERNEL void add_scaled(ptrdiff_t n, double weight, const double *__restrict a, double *__restrict out) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] += weight * a[i];
}

/* out += weights @ lines, four lines at a time so that `out` is read and written less often. */
KERNEL void add_lines(ptrdiff_t n, ptrdiff_t count, const double *weights, const double **lines,
                      double *__restrict out) {
    ptrdiff_t k = 0;
    for (; k + 4 <= count; k += 4) {
        const double *a = lines[k], *b = lines[k + 1], *c = lines[k + 2], *d = lines[k + 3];
        const double wa = weights[k], wb = weights[k + 1], wc = weights[k + 2], wd = weights[k + 3];
        for (ptrdiff_t i = 0; i < n; i++) out[i] += (wa * a[i] + wb * b[i]) + (wc * c[i] + wd * d[i]);
    }
    for (; k < count; k++) {
        const double *a = lines[k], wa = weights[k];
        for (ptrdiff_t i = 0; i < n; i++) out[i] += wa * a[i];
    }
}

/* A row's multiplier estimate, from its shifted distances to its two bounds; see penalty.pxd. */
static inline double estimate(double over, double under, double low, double high) {
    return clip(larger(over, 0) + smaller(under, 0), low, high);
}

/* The estimates of all rows after their values move by t * change. */
KERNEL void estimates_along(ptrdiff_t n, double t, const double *change, const double *rho, const double *over,
                            const double *under, const double *low, const double *high, double *__restrict out) {
    for (ptrdiff_t i = 0; i < n; i++) {
        const double shift = t * (rho[i] * change[i]);
        out[i] = estimate(over[i] + shift, under[i] + shift, low[i], high[i]);
    }
}

/* Move the rows' values by t * change, and update their estimates. */
KERNEL void shift_rows(ptrdiff_t n, double t, const double *change, const double *rho, double *__restrict over,
                       double *__restrict under, const double *low, const double *high, double *__restrict out) {
    for (ptrdiff_t i = 0; i < n; i++) {
        const double shift = t * (rho[i] * change[i]);
        over[i] += shift;
        under[i] += shift;
        out[i] = estimate(over[i], under[i], low[i], high[i]);
    }
}

/* np.flatnonzero(a != b), for arrays that mostly agree. Returns the count; `out` has room for n. */
KERNEL ptrdiff_t differences(ptrdiff_t n, const double *a, const double *b, ptrdiff_t *__restrict out) {
    ptrdiff_t count = 0, i = 0;
    for (; i + 8 <= n; i += 8) {
        long long any = 0;
        for (int k = 0; k < 8; k++) any |= a[i + k] != b[i + k];
        if (any)
            for (int k = 0; k < 8; k++) {
                out[count] = i + k;
                count += a[i + k] != b[i + k];
            }
    }
    for (; i < n; i++)
        if (a[i] != b[i]) out[count++] = i;
    return count;
}

#endif
