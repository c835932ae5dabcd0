from libc.stdint cimport int64_t

ctypedef int (*CFunction)(
    Py_ssize_t n, const double* x, double* f, double* g, void* data
) noexcept nogil
ctypedef void (*Evalfg)(
    int64_t* n, const double* x, double* f, double* g, int64_t* nexp
) noexcept nogil
ctypedef void (*ResultFirst)(double* result, const double* x, int64_t* n) noexcept nogil

cdef enum Convention:
    C_CONVENTION
    EVALFG
    VALUE_GRAD

cdef enum Fault:
    NO_FAULT
    UNSET_VALUE
    UNSET_GRADIENT
    # These end a solve.
    ERROR_CODE
    EXCEPTION  # `take_exception` has it.
    INTERRUPTION  # The same for Ctrl-C or SystemExit, which must be raised.

ctypedef struct Routine:
    Convention convention
    void* function
    void* gradient  # VALUE_GRAD only
    char* data
    int nexp


cdef class NativeObjective:
    cdef Routine routine


# VALUE_GRAD leaves the gradient to `call_gradient`.
cdef Fault call(const Routine* routine, Py_ssize_t n, const double* x, double* f, double* g,
                int* code) noexcept nogil
cdef Fault call_gradient(const Routine* routine, Py_ssize_t n, const double* x,
                         double* g) noexcept nogil

# Calls between the first two report the exceptions that a callback swallows.
cdef int begin_listening() except -1
cdef int end_listening() except -1
cdef object take_exception()
