"""The passes for AVX-512. Importing this module needs a processor that has it."""

include "build.pxi"


cdef public void* cgcore_avx512_build() noexcept nogil:
    return <void*>runner_of
