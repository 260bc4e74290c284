from cython_core.support.memory cimport index


cdef extern from "simplex_loops.h" nogil:
    enum:
        PADDING
    void add_padded_lines(index n, index count, const double* weights, const double** lines, double* out)
    void add_padded_outer(index n, index count, const index* listed, double scale, const double* column,
                          const double* line, double* matrix, index spacing)
    double drop_noise(index n, double* values)
    index out_of_limits(index n, const double* values, const double* floors, const double* ceilings, double noise,
                        index* out)
    void steps_to_limits(index n, double sign, const double* rates, double least_rate, const double* values,
                         const double* least, const double* most, double* out)
    index between(index n, const double* a, double low, double high, index* out)
