/* Loops over long vectors, written so that the compiler vectorises them.
 *
 * They are here and not BLAS calls because a threaded BLAS spends longer waking its threads than these take.
 * Where the loader can choose between versions of a function, each also gets an AVX2 version. */
#ifndef ALGENCAN_KERNELS_H
#define ALGENCAN_KERNELS_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define KERNEL static __attribute__((target_clones("avx2", "default"), unused))
#else
#define KERNEL static inline
#endif

#if defined(_MSC_VER)
#include <intrin.h>
#define prefetch(address) ((void)0)
static inline int lowest_bit(uint64_t word) {
    unsigned long place;
    _BitScanForward64(&place, word);
    return (int)place;
}
#else
#define lowest_bit __builtin_ctzll
#define prefetch __builtin_prefetch
#endif

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double clip(double value, double low, double high) { return smaller(larger(value, low), high); }

/* The body of a function that lists in `out` the i < n at which a condition holds, and returns their number.
 * A vectorised loop packs 64 tests into a word; only the bits that are set cost anything more. */
#define COMPRESS(condition)                                                    \
    ptrdiff_t count = 0;                                                       \
    for (ptrdiff_t first = 0; first < n; first += 64) {                        \
        const ptrdiff_t last = first + 64 < n ? first + 64 : n;                \
        uint64_t word = 0;                                                     \
        for (ptrdiff_t i = first; i < last; i++)                               \
            word |= (uint64_t)(condition) << (i - first);                      \
        for (; word; word &= word - 1) out[count++] = first + lowest_bit(word); \
    }                                                                          \
    return count;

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

/* out[i] += weights @ (rows + i * spacing) for first <= i < last. Four rows at a time keep more reads in flight. */
KERNEL void add_dots(ptrdiff_t first, ptrdiff_t last, ptrdiff_t n, const double *weights, const double *rows,
                     ptrdiff_t spacing, double *__restrict out) {
    for (ptrdiff_t i = first; i < last; i += 4) {
        const double *row[4];
        double part[4][8] = {{0}};
        ptrdiff_t j = 0;
        for (int r = 0; r < 4; r++) row[r] = rows + (i + r < last ? i + r : i) * spacing;
        for (; j + 8 <= n; j += 8)
            for (int r = 0; r < 4; r++) {
                prefetch(row[r] + j + 64);
                for (int k = 0; k < 8; k++) part[r][k] += weights[j + k] * row[r][j + k];
            }
        for (int r = 0; r < 4 && i + r < last; r++) {
            double sum = 0;
            for (ptrdiff_t k = j; k < n; k++) sum += weights[k] * row[r][k];
            for (int k = 0; k < 8; k++) sum += part[r][k];
            out[i + r] += sum;
        }
    }
}

/* out += weight * a */
KERNEL void add_scaled(ptrdiff_t n, double weight, const double *__restrict a, double *__restrict out) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] += weight * a[i];
}

/* out[first:last] += weights @ lines[:, first:last], four lines at a time so that `out` is read and written less often. */
KERNEL void add_lines(ptrdiff_t first, ptrdiff_t last, ptrdiff_t count, const double *weights, const double **lines,
                      double *__restrict out) {
    ptrdiff_t k = 0;
    for (; k + 4 <= count; k += 4) {
        const double *a = lines[k], *b = lines[k + 1], *c = lines[k + 2], *d = lines[k + 3];
        const double wa = weights[k], wb = weights[k + 1], wc = weights[k + 2], wd = weights[k + 3];
        for (ptrdiff_t i = first; i < last; i++) out[i] += (wa * a[i] + wb * b[i]) + (wc * c[i] + wd * d[i]);
    }
    for (; k < count; k++) {
        const double *a = lines[k], wa = weights[k];
        for (ptrdiff_t i = first; i < last; i++) out[i] += wa * a[i];
    }
}

/* The largest share of itself that a positive value loses by its move, and at least 1e-30. NaN if any is. */
KERNEL double fastest_fall(ptrdiff_t n, const double *values, const double *moves) {
    double part[32], most = 1e-30;
    for (int k = 0; k < 32; k++) part[k] = most;
    for (ptrdiff_t first = 0; first < n; first += 32)
        for (ptrdiff_t k = 0, count = n - first < 32 ? n - first : 32; k < count; k++) {
            const double fall = -moves[first + k] / values[first + k];
            part[k] = (fall > part[k]) | (fall != fall) ? fall : part[k];
        }
    for (int k = 0; k < 32; k++) most = (part[k] > most) | (part[k] != part[k]) ? part[k] : most;
    return most;
}

/* A row's multiplier estimate, from its shifted distances to its two bounds; see penalty.pxd. */
static inline double estimate(double over, double under, double low, double high) {
    return clip(larger(over, 0) + smaller(under, 0), low, high);
}

/* The rows whose estimate is no longer `now` after their values move by t * change. */
KERNEL ptrdiff_t moving_rows(ptrdiff_t n, double t, const double *change, const double *rho, const double *over,
                             const double *under, const double *low, const double *high, const double *now,
                             ptrdiff_t *__restrict out) {
    COMPRESS(now[i] != estimate(over[i] + t * (rho[i] * change[i]), under[i] + t * (rho[i] * change[i]), low[i],
                                high[i]))
}

/* How much the slope along `change` has grown at step t, and its derivative there. */
KERNEL double gain_along(ptrdiff_t n, double t, const double *change, const double *rho, const double *over,
                         const double *under, const double *low, const double *high, const double *now,
                         double *curvature) {
    double gains[128], bends[128], gain = 0, bend = 0;
    for (int k = 0; k < 128; k++) gains[k] = bends[k] = 0;
    for (ptrdiff_t first = 0; first < n; first += 128)
        for (ptrdiff_t k = 0, count = n - first < 128 ? n - first : 128; k < count; k++) {
            const ptrdiff_t i = first + k;
            const double rate = rho[i] * change[i], a = over[i] + t * rate, b = under[i] + t * rate;
            const double moved = estimate(a, b, low[i], high[i]), square = rate * change[i];
            gains[k] += (moved - now[i]) * change[i];
            bends[k] += (moved > low[i]) & (moved < high[i]) & ((a >= 0) | (b <= 0)) ? square : 0;
        }
    for (int k = 0; k < 128; k++) gain += gains[k], bend += bends[k];
    *curvature = bend;
    return gain;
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

/* np.flatnonzero(a), for an array that is mostly zero. */
KERNEL ptrdiff_t nonzeros(ptrdiff_t n, const double *a, ptrdiff_t *__restrict out) {
    COMPRESS(a[i] != 0)
}

/* Whether a row's estimate varies with its value. */
static inline int at_kink(double over, double under, double low, double high) {
    const double raw = larger(over, 0) + smaller(under, 0);
    return ((over >= 0) | (under <= 0)) & (low < raw) & (raw < high);
}

/* The rows at a kink. */
KERNEL ptrdiff_t kink_rows(ptrdiff_t n, const double *over, const double *under, const double *low,
                           const double *high, ptrdiff_t *__restrict out) {
    COMPRESS(at_kink(over[i], under[i], low[i], high[i]))
}

/* np.flatnonzero(a != b), for arrays that mostly agree. */
KERNEL ptrdiff_t differences(ptrdiff_t n, const double *a, const double *b, ptrdiff_t *__restrict out) {
    COMPRESS(a[i] != b[i])
}

#endif
