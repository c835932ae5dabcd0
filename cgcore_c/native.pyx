"""A compiled objective, in the C convention or one of the two Fortran ones."""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport NAN

CONVENTIONS = ("c", "evalfg", "value-grad")


cdef int call(const Routine* routine, Py_ssize_t n, const double* x, double* f,
              double* g) noexcept nogil:
    # Fortran takes everything by reference and may write to it, so it gets copies.
    cdef int size = <int>n, nexp = routine.nexp
    f[0] = NAN  # A routine that returns early must not leave the last value standing.
    if routine.convention == C_CONVENTION:
        return (<CFunction>routine.function)(n, x, f, g, routine.data)
    if routine.convention == EVALFG:
        (<Evalfg>routine.function)(&size, x, f, g, &nexp)
    else:
        (<ResultFirst>routine.function)(f, x, &size)
    return 0


cdef int call_gradient(const Routine* routine, Py_ssize_t n, const double* x,
                       double* g) noexcept nogil:
    cdef int size = <int>n
    (<ResultFirst>routine.gradient)(g, x, &size)
    return 0


cdef class NativeObjective:
    """Addresses of a routine and its data. The caller keeps both alive."""

    def __cinit__(self, str convention, size_t function, size_t gradient, size_t data, int nexp):
        self.routine.convention = CONVENTIONS.index(convention)
        if function == 0 or (self.routine.convention == VALUE_GRAD and gradient == 0):
            raise ValueError("function is a null pointer.")
        self.routine.function = <void*>function
        self.routine.gradient = <void*>gradient
        self.routine.data = <char*>data
        self.routine.nexp = nexp

    def evaluate(self, const double[::1] x not None, double[::1] g not None):
        """Fill g and return the error code and f."""
        cdef double f
        cdef int code
        if x.shape[0] == 0 or g.shape[0] != x.shape[0]:
            raise ValueError("x and g must have the same nonzero length.")
        with nogil:
            code = call(&self.routine, x.shape[0], &x[0], &f, &g[0])
            if self.routine.convention == VALUE_GRAD:
                code = call_gradient(&self.routine, x.shape[0], &x[0], &g[0])
        return code, f


def open_capsule(capsule):
    """Return a capsule's name, pointer and context."""
    cdef const char* name = PyCapsule_GetName(capsule)
    return (
        None if name == NULL else name.decode(errors="replace"),
        <size_t>PyCapsule_GetPointer(capsule, name),
        <size_t>PyCapsule_GetContext(capsule),
    )
