"""The passes one element at a time, for the last n % 8 elements under every instruction set."""

cdef extern from *:
    "#define SCALAR_BUILD"

include "build.pxi"
