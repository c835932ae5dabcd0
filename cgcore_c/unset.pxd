# Marking f and g before a compiled objective runs, so that what it leaves unset is NaN.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef enum:
    # The upper half of the NaN that marks what a routine has yet to write. A routine in single
    # precision overwrites only the lower half of f.
    UNSET = 0x7FF8C6C0
    # Up to this size all of g is marked. Beyond it a sample is, which changes from call to call.
    ALL_MARKED = 128
    SAMPLE = 16


cdef inline double unset() noexcept nogil:
    cdef uint64_t bits = <uint64_t>UNSET << 32
    cdef double value
    memcpy(&value, &bits, sizeof(double))
    return value


cdef inline void mark_unset(double* g, Py_ssize_t n, long long earlier_calls) noexcept nogil:
    cdef double mark = unset()
    cdef Py_ssize_t i, stride = n // SAMPLE
    if n <= ALL_MARKED or earlier_calls == 0:
        for i in range(n):
            g[i] = mark
        return
    g[0] = g[n - 1] = mark  # A loop that is cut short misses one of these.
    for i in range(SAMPLE):
        g[i * stride + earlier_calls % stride] = mark


cdef inline bint holds_unset(const double* values, Py_ssize_t n) noexcept nogil:
    cdef uint64_t bits
    cdef Py_ssize_t i
    for i in range(n):
        memcpy(&bits, &values[i], sizeof(double))
        if bits >> 32 == UNSET:
            return True
    return False
