# Running a pass over whole vectors, with the widest instructions and on threads.
#
# A vector is cut into segments by its length alone. Each segment is summed in order and so are the
# segments, which makes the result the same bits for any number of threads.

import atexit

from posix.time cimport CLOCK_REALTIME, clock_gettime, nanosleep, timespec

from cgcore_c.threads cimport system
from cgcore_c.threads.system cimport (
    HAS_OPENMP, pthread_cond_t, pthread_mutex_t, pthread_t, shared_add, shared_load, shared_store,
    shared_swap
)


cdef enum:
    LANES = 8
    BLOCK = 1024  # Elements of one call to a build.
    PAIR_BLOCK = 512  # These stay in the first cache between the loops of a pass over the pairs.
    SHORTEST_SEGMENT = 2 * BLOCK
    # Elements of a plain pass that repay a thread. Half as many do, but only on a quiet machine.
    WORK_PER_THREAD = 50_000
    MOST_SOLO_PASSES = 20  # Starting a crew takes about as long as the shortest shared pass.

include "../threads/crew.pxi"
include "../threads/governor.pxi"

ctypedef struct Cut:
    Py_ssize_t n, length, segments

cdef BlockRunner run_wide, run_tail
cdef bint crews_are_gone = False  # In a forked child, or at exit.


cdef inline double work_of(Py_ssize_t n, int memory) noexcept nogil:
    return n * (1 + 0.75 * memory)


cdef int threads_for(Py_ssize_t n, int memory, int requested) noexcept nogil:
    """Return the threads worth using, at most `requested`, or the machine's if that is 0."""
    cdef Py_ssize_t useful = <Py_ssize_t>work_of(n, memory) // WORK_PER_THREAD
    if useful < 2 or crews_are_gone or not HAS_OPENMP:
        return 1
    return min(useful, requested or available_threads(), <int>MOST_SEGMENTS)


cdef void plan_threads(Sweeper* sweeper, int memory, int requested) noexcept nogil:
    """Choose the threads of a solve."""
    cdef double shortness
    sweeper.threads = threads_for(sweeper.n, memory, requested)
    sweeper.solo_passes = 0
    if sweeper.threads > 1:  # A longer pass both dwarfs the crew's start and repays it sooner.
        shortness = 2.0 * WORK_PER_THREAD / work_of(sweeper.n, memory)
        sweeper.solo_passes = <int>(<double>MOST_SOLO_PASSES * shortness * shortness)


cpdef int available_threads() noexcept nogil:
    """Return the threads that OMP_NUM_THREADS and the CPU affinity allow the passes."""
    return 1 if crews_are_gone else min(system.omp_get_max_threads(), system.usable_cores())


cdef inline void add_results(double* total, const double* part, int count) noexcept nogil:
    cdef int i
    if count:
        total[LARGEST] = max(total[LARGEST], part[LARGEST])
    for i in range(LARGEST + 1, count):
        total[i] += part[i]


cdef inline Py_ssize_t in_order(const Job* job, Py_ssize_t first, Py_ssize_t stop,
                                Py_ssize_t i) noexcept nogil:
    # Every other pass runs backward, so that it starts on what the last one left in the cache.
    cdef bint backward = job.kind in (kinds.MEASURE, kinds.MOVE, kinds.SCALE_RESIDUAL)
    return stop - 1 - i if backward else first + i


cdef void run_segment(const Job* job, const Cut* cut, Py_ssize_t segment, double* results,
                      int count) noexcept nogil:
    cdef Py_ssize_t start = segment * cut.length, stop = min(start + cut.length, cut.n)
    cdef double sums[MOST_SUMS]  # On the stack, so that threads share no cache line.
    cdef Py_ssize_t block = PAIR_BLOCK if job.kind >= kinds.STORE_PAIR else BLOCK
    memset(sums, 0, count * sizeof(double))
    while start < stop:
        run_wide(job, start, min(block, stop - start), sums)
        start += block
    memcpy(results, sums, count * sizeof(double))


include "../threads/sharing.pxi"


cdef void run_segments(const Sweeper* sweeper, const Job* job, Py_ssize_t n,
                       int count) noexcept nogil:
    cdef Cut cut
    cut.length = SHORTEST_SEGMENT * (1 + (n - 1) // (SHORTEST_SEGMENT * MOST_SEGMENTS))
    cut.n, cut.segments = n, 1 + (n - 1) // cut.length
    cdef Py_ssize_t i
    cdef double part[MOST_SUMS]
    if sweeper.solo_passes:
        (<Sweeper*>sweeper).solo_passes -= 1  # No result depends on it, so callers see a constant.
    elif sweeper.threads > 1 and not crews_are_gone and not threads_are_resting():
        run_on_threads(sweeper, job, &cut, count)
        return
    for i in range(cut.segments):
        run_segment(job, &cut, in_order(job, 0, cut.segments, i), part, count)
        add_results(sweeper.sums, part, count)


cdef void sweep(const Sweeper* sweeper, const Job* job, int count) noexcept nogil:
    """Run the job, and leave its `count` results in sweeper.sums."""
    cdef Py_ssize_t tail = sweeper.n % LANES, body = sweeper.n - tail
    if 0 < count <= ROW_SUMS:  # A fixed size needs no call.
        memset(sweeper.sums, 0, ROW_SUMS * sizeof(double))
    elif count:
        memset(sweeper.sums, 0, count * sizeof(double))
    if body > BLOCK:
        run_segments(sweeper, job, body, count)
    elif body:
        run_wide(job, 0, body, sweeper.sums)
    if tail:
        run_tail(job, body, tail, sweeper.sums)
    if count and sweeper.reduce != NULL:
        sweeper.reduce(sweeper.context, sweeper.sums, count)


cdef void use_runners(BlockRunner wide, BlockRunner tail) noexcept nogil:
    """Run all later passes with these builds."""
    global run_wide, run_tail
    run_wide, run_tail = wide, tail


def has_threads():
    return HAS_OPENMP


cdef void note_fork() noexcept nogil:
    # A child has the parent's crews without their threads, and may have their locks held.
    global crews_are_gone
    crews_are_gone = True


@atexit.register
def _end_threads():
    # An OpenMP runtime must not be torn down under a team that is starting or ending.
    global crews_are_gone
    if not crews_are_gone:
        crews_are_gone = True
        with nogil:
            dismiss_crews()


# If a leader were the first to call LLVM's runtime, a fork could catch that half started.
available_threads()
prepare_crews()
system.pthread_atfork(NULL, NULL, note_fork)
