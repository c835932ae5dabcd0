# Adapters from the three kinds of formula to the signature of a compiled objective.

from cpython.pycapsule cimport PyCapsule_New

from cgcore_c.problems.entry import Code

ctypedef double (*Formula)(Size n, In x, Out g) noexcept nogil
ctypedef double (*FormulaWithM)(Size n, In x, Out g, Size m) noexcept nogil

ctypedef struct Instance:  # The objective's data, which is only ever read.
    void* formula
    size_t m


cdef int call_plain(Size n, In x, Out f, Out g, void* data) noexcept nogil:
    f[0] = (<Formula>(<Instance*>data).formula)(n, x, g)
    return 0


cdef int call_with_m(Size n, In x, Out f, Out g, void* data) noexcept nogil:
    cdef Instance* instance = <Instance*>data
    f[0] = (<FormulaWithM>instance.formula)(n, x, g, instance.m)
    return 0


cdef int call_squares(Size n, In x, Out f, Out g, void* data) noexcept nogil:
    cdef Instance* instance = <Instance*>data
    f[0] = sum_of_squares(n, x, g, instance.m, <Residual>instance.formula)
    return 0


cdef object bind(void* objective, void* formula):
    cdef const char* signature = "int (ptrdiff_t, double const *, double *, double *, void *)"
    return Code(PyCapsule_New(objective, signature, NULL), <size_t>formula)


cdef object plain(Formula formula):
    return bind(<void*>call_plain, <void*>formula)


cdef object with_m(FormulaWithM formula):
    return bind(<void*>call_with_m, <void*>formula)


cdef object squares(Residual residual):
    return bind(<void*>call_squares, <void*>residual)
