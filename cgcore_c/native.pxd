ctypedef int (*CFunction)(
    Py_ssize_t n, const double* x, double* f, double* g, void* data
) noexcept nogil
ctypedef void (*Evalfg)(int* n, const double* x, double* f, double* g, int* nexp) noexcept nogil
ctypedef void (*ResultFirst)(double* result, const double* x, int* n) noexcept nogil

cdef enum Convention:
    C_CONVENTION
    EVALFG
    VALUE_GRAD

ctypedef struct Routine:
    Convention convention
    void* function
    void* gradient  # VALUE_GRAD only
    char* data
    int nexp


cdef class NativeObjective:
    cdef Routine routine


# Both return the routine's error code. VALUE_GRAD leaves the gradient to `call_gradient`.
cdef int call(const Routine* routine, Py_ssize_t n, const double* x, double* f,
              double* g) noexcept nogil
cdef int call_gradient(const Routine* routine, Py_ssize_t n, const double* x,
                       double* g) noexcept nogil
