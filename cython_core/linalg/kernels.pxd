from libc.string cimport memcpy, memset

from cython_core.support.memory cimport index


cdef extern from "kernels.h" nogil:
    double larger(double a, double b)
    double smaller(double a, double b)
    double clip(double value, double low, double high)
    double dot(index n, const double* a, const double* b)
    void add_scaled(index n, double weight, const double* a, double* out)
    void add_dots(
        index first, index last, index n, const double* weights, const double* rows, index spacing, double* out
    )
    void add_lines(index first, index last, index count, const double* weights, const double** lines, double* out)
    double fastest_fall(index n, const double* values, const double* moves)
    double estimate(double over, double under, double low, double high)
    index moving_rows(index n, double t, const double* change, const double* rho, const double* over,
                      const double* under, const double* low, const double* high, const double* now, index* out)
    double gain_along(index n, double t, const double* change, const double* rho, const double* over,
                      const double* under, const double* low, const double* high, const double* now,
                      double* curvature)
    void prefetch(const void* address)
    void shift_rows(index n, double t, const double* change, const double* rho, double* over, double* under,
                    const double* low, const double* high, double* out)
    bint at_kink(double over, double under, double low, double high)
    index kink_rows(index n, const double* over, const double* under, const double* low, const double* high,
                    index* out)
    index nonzeros(index n, const double* a, index* out)
    index differences(index n, const double* a, const double* b, index* out)


cdef inline void copy(index n, const double* source, double* target) noexcept nogil:
    memcpy(target, source, n * sizeof(double))


cdef inline void clear(index n, double* target) noexcept nogil:
    memset(target, 0, n * sizeof(double))
