"""The passes for any processor."""

include "build.pxi"


cdef public void* cgcore_baseline_build() noexcept nogil:
    return <void*>runner_of
