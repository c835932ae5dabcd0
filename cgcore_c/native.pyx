"""A compiled objective, in the C convention or one of the two Fortran ones."""

import sys
import threading

cimport cython
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport fputs, stderr
from libc.stdlib cimport atexit

from cgcore_c.unset cimport unset


cdef extern from "Python.h":
    bint Py_IsInitialized() nogil


cdef extern from *:
    """
    typedef struct { int under_way, swallowed; } cgcore_Calls;
    static __thread cgcore_Calls cgcore_calls;
    static inline cgcore_Calls *cgcore_own_calls(void) {
        cgcore_Calls *calls = &cgcore_calls;
        __asm__("" : "+r"(calls)); /* Compilers would look the address up at each use. */
        return calls;
    }
    #define BIG_ENDIAN_MACHINE (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
    """
    ctypedef struct Calls "cgcore_Calls":  # Of objectives, on one thread.
        int under_way
        Fault swallowed  # The exception that the present one has lost, if any.
    Calls* own_calls "cgcore_own_calls" () nogil
    const bint BIG_ENDIAN_MACHINE

CONVENTIONS = ("c", "evalfg", "value-grad")
FAULTS = ("", "unset f", "unset g", "error code", "exception", "interruption")  # By `Fault`.


cdef Fault call(const Routine* routine, Py_ssize_t n, const double* x, double* f, double* g,
                int* code) noexcept nogil:
    cdef Calls* calls = own_calls()
    # Fortran takes everything by reference and may write to it, so it gets copies.
    cdef int64_t size = as_any_integer(n), nexp = as_any_integer(routine.nexp)
    f[0], code[0] = unset(), 0
    calls.under_way += 1
    if routine.convention == C_CONVENTION:
        code[0] = (<CFunction>routine.function)(n, x, f, g, routine.data)
    elif routine.convention == EVALFG:
        (<Evalfg>routine.function)(&size, x, f, g, &nexp)
    else:
        (<ResultFirst>routine.function)(f, x, &size)
    cdef Fault fault = end_call(calls)
    return ERROR_CODE if code[0] and fault == NO_FAULT else fault


cdef Fault call_gradient(const Routine* routine, Py_ssize_t n, const double* x,
                         double* g) noexcept nogil:
    cdef Calls* calls = own_calls()
    cdef int64_t size = as_any_integer(n)
    calls.under_way += 1
    (<ResultFirst>routine.gradient)(g, x, &size)
    return end_call(calls)


cdef inline Fault end_call(Calls* calls) noexcept nogil:
    cdef Fault fault = calls.swallowed
    calls.under_way -= 1
    calls.swallowed = NO_FAULT
    return fault


cdef inline int64_t as_any_integer(int64_t value) noexcept nogil:
    """Return what reads as the value in 32 bits and, where the byte order allows, in 64."""
    return <int64_t>(<uint64_t>value << 32) if BIG_ENDIAN_MACHINE else value


cdef void report_exit() noexcept nogil:
    # Not own_calls(): MinGW has freed the thread-local storage by now. At an ordinary exit Python
    # has been finalised, even if a daemon thread is still in a solve.
    if listeners and Py_IsInitialized():
        fputs(
            "cgcore: the compiled objective ended the process in the middle of a solve, as STOP in "
            "Fortran or exit in C does. To reject a point, set f to NaN and return.\n", stderr
        )


atexit(report_exit)

# ctypes, cffi, numba and Cython cannot raise through a C call. They hand the exception to
# sys.unraisablehook and return, so that hook is ours for as long as any thread is in a solve.
cdef cython.pymutex hook_lock
cdef Py_ssize_t listeners = 0
cdef object earlier_hook = sys.__unraisablehook__
cdef object lost = threading.local()


def note_exception(report):
    cdef Calls* calls = own_calls()
    # An exception in a destructor, which may run at any time, comes here too.
    origin = report.err_msg or ""
    ours = isinstance(report.object, str) or "ctypes callback" in origin or "cffi" in origin
    if calls.under_way and ours:
        lost.exception = report.exc_value
        calls.swallowed = EXCEPTION if isinstance(report.exc_value, Exception) else INTERRUPTION
        if calls.swallowed == INTERRUPTION:
            return
    earlier_hook(report)


cdef object own_hook = note_exception


cdef int begin_listening() except -1:
    global listeners, earlier_hook
    with hook_lock:
        listeners += 1
        if listeners == 1 and (hook := sys.unraisablehook) is not own_hook:
            earlier_hook, sys.unraisablehook = hook, own_hook
    return 0


cdef int end_listening() except -1:
    global listeners
    with hook_lock:
        listeners -= 1
        if listeners == 0 and sys.unraisablehook is own_hook:
            sys.unraisablehook = earlier_hook
    return 0


cdef object take_exception():
    return vars(lost).pop("exception", None)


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
        """Fill g and return the error code and f. An exception in the routine comes out."""
        cdef double f
        cdef int code
        cdef Fault fault
        if x.shape[0] == 0 or g.shape[0] != x.shape[0]:
            raise ValueError("x and g must have the same nonzero length.")
        begin_listening()
        with nogil:
            fault = call(&self.routine, x.shape[0], &x[0], &f, &g[0], &code)
            if self.routine.convention == VALUE_GRAD and fault == NO_FAULT:
                fault = call_gradient(&self.routine, x.shape[0], &x[0], &g[0])
        end_listening()
        if fault == EXCEPTION or fault == INTERRUPTION:
            raise take_exception()
        return code, f


def open_capsule(capsule):
    """Return a capsule's name, pointer and context."""
    cdef const char* name = PyCapsule_GetName(capsule)
    return (
        None if name == NULL else name.decode(errors="replace"),
        <size_t>PyCapsule_GetPointer(capsule, name),
        <size_t>PyCapsule_GetContext(capsule),
    )
