"""The passes for AVX2. Importing this module needs a processor that has it."""

include "build.pxi"


cdef public void* cgcore_avx2_build() noexcept nogil:
    return <void*>runner_of
