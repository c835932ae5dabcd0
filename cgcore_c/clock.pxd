from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef extern from "<time.h>" nogil:
    """
    #ifndef CLOCK_MONOTONIC_COARSE
    #define CLOCK_MONOTONIC_COARSE CLOCK_MONOTONIC
    #endif
    """
    const int COARSE_CLOCK "CLOCK_MONOTONIC_COARSE"


cdef inline double seconds_on(int clock) noexcept nogil:
    cdef timespec time
    clock_gettime(clock, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef inline double now() noexcept nogil:
    return seconds_on(CLOCK_MONOTONIC)


cdef inline double coarse_now() noexcept nogil:
    """Read a clock that is good to some milliseconds, and cheap enough for every evaluation."""
    return seconds_on(COARSE_CLOCK)
