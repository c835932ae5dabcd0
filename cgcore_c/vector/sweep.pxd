from cgcore_c.vector.job cimport Bounds

cdef enum:
    MAX_SEGMENTS = 256

# Combines `count` results over the ranks that fraction a vector.
ctypedef void (*Reduction)(void* context, double* sums, int count) noexcept nogil

ctypedef struct Sweeper:
    Py_ssize_t n
    int threads
    double work  # Of a usual pass, in elements of a plain one.
    double* sums  # The results of the last pass.
    double* partial_sums  # MAX_SEGMENTS times as many; only threads need it.
    Reduction reduce  # NULL unless the vectors are split over ranks.
    void* context
    Bounds bounds
