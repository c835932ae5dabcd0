"""The passes one element at a time, for the last n % 8 elements under every instruction set."""

cdef extern from *:
    "#define SCALAR_BUILD"

include "build.pxi"


cdef public void* cgcore_scalar_build() noexcept nogil:
    return <void*>runner_of
