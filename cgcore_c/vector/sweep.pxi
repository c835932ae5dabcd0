# Running a pass over whole vectors, with the widest instructions and on threads.
#
# A vector is cut into segments by its length alone. Each segment is summed in order and so are the
# segments, which makes the result the same bits for any number of threads.

from cgcore_c.system.system cimport shared_add, shared_load, shared_store, shared_swap

include "../threads/limits.pxi"
include "../threads/team.pxi"
include "../threads/sharing.pxi"

cdef extern from * nogil:
    """
    #define keep_loop_plain() __asm__("")
    """
    # For a loop so short that a call, or the checks before vector instructions, would cost more.
    void keep_loop_plain()

cdef enum:
    LANES = 8
    SHORTEST_SEGMENT = 2 * BLOCK
    # Elements of a plain pass that repay a thread. Half as many do, but only on a quiet machine.
    WORK_PER_THREAD = 50_000

ctypedef struct Cut:
    const Job* job
    Py_ssize_t n, length, segments
    double* partial_sums
    int count  # Of each segment's results.

cdef BlockRunner run_wide[<int>kinds.PASSES]
cdef BlockRunner run_tail[<int>kinds.PASSES]


cdef void plan_threads(Sweeper* sweeper, double weight, int requested) noexcept nogil:
    """Choose the threads for passes that gain as much from them as `weight` plain ones.

    They are at most `requested`, or the machine's if that is 0.
    """
    sweeper.work, sweeper.threads = weight * sweeper.n, 1
    cdef Py_ssize_t useful = <Py_ssize_t>(sweeper.work / <double>WORK_PER_THREAD)
    if useful > 1:
        requested = requested or threads_allowed_since(now() - AFFINITY_LIFE)
        sweeper.threads = min(useful, requested, max_threads)


cdef inline bint takes_threads(const Sweeper* sweeper) noexcept nogil:
    return sweeper.threads > 1 and threads_pay(sweeper.work)


cdef void for_each_index(const Sweeper* sweeper, Py_ssize_t count, Task task,
                         void* data) noexcept nogil:
    """Call task(data, index, thread) for each index below `count`, in any order.

    Calls that overlap in time differ in `thread`, which is below sweeper.threads.
    """
    cdef Py_ssize_t i
    if count > 1 and takes_threads(sweeper):
        run_on_threads(sweeper.threads, count, False, task, data)
        return
    for i in range(count):
        task(data, i, 0)


cdef inline void clear_sums(double* sums, int count) noexcept nogil:
    """Write zeros in whole cache lines, which needs no call."""
    cdef Py_ssize_t line
    for line in range(0, count, 8):
        memset(sums + line, 0, 8 * sizeof(double))
        keep_loop_plain()


cdef inline void add_results(double* total, const double* part, int count) noexcept nogil:
    cdef int i
    if count:
        total[LARGEST] = max(total[LARGEST], part[LARGEST])
    for i in range(LARGEST + 1, count):
        total[i] += part[i]


cdef void run_segment(const Cut* cut, Py_ssize_t segment, double* results) noexcept nogil:
    cdef Py_ssize_t start = segment * cut.length, stop = min(start + cut.length, cut.n)
    cdef double sums[MAX_SUMS]  # On the stack, so that threads share no cache line.
    cdef Py_ssize_t block = kinds.PAIR_BLOCK if cut.job.kind >= kinds.STORE_PAIR else BLOCK
    clear_sums(sums, cut.count)
    while start < stop:
        run_wide[<int>cut.job.kind](cut.job, start, min(block, stop - start), sums)
        start += block
    memcpy(results, sums, cut.count * sizeof(double))


cdef void run_shared_segment(void* data, Py_ssize_t segment, int _thread) noexcept nogil:
    cdef const Cut* cut = <const Cut*>data
    run_segment(cut, segment, cut.partial_sums + segment * cut.count)


cdef void run_segments(const Sweeper* sweeper, const Job* job, Py_ssize_t n,
                       int count) noexcept nogil:
    cdef Py_ssize_t i, segment
    cdef Py_ssize_t length = SHORTEST_SEGMENT * (1 + (n - 1) // (SHORTEST_SEGMENT * MAX_SEGMENTS))
    cdef Cut cut = Cut(job, n, length, 1 + (n - 1) // length, sweeper.partial_sums, count)
    cdef double part[MAX_SUMS]
    # Every other pass runs backward, so that it starts on what the last one left in the cache.
    cdef bint backward = job.kind in (kinds.MEASURE, kinds.MOVE, kinds.SCALE_RESIDUAL)
    cdef bint shared = takes_threads(sweeper)
    if shared:
        run_on_threads(sweeper.threads, cut.segments, backward, run_shared_segment, &cut)
    for i in range(cut.segments):
        segment = cut.segments - 1 - i if backward else i
        if shared:
            add_results(sweeper.sums, cut.partial_sums + segment * count, count)
        else:
            run_segment(&cut, segment, part)
            add_results(sweeper.sums, part, count)


cdef inline void sweep(const Sweeper* sweeper, const Job* job, int count) noexcept nogil:
    """Run the job, and leave its `count` results in sweeper.sums."""
    cdef int kind = job.kind
    cdef Py_ssize_t tail = sweeper.n & (LANES - 1), body = sweeper.n - tail
    clear_sums(sweeper.sums, count)
    if body > BLOCK:
        run_segments(sweeper, job, body, count)
    elif body:
        run_wide[kind](job, 0, body, sweeper.sums)
    if tail:
        run_tail[kind](job, body, tail, sweeper.sums)
    if count and sweeper.reduce != NULL:
        sweeper.reduce(sweeper.context, sweeper.sums, count)


cdef void use_builds(Build wide, Build tail) noexcept nogil:
    """Run all later passes with these builds."""
    cdef int kind
    for kind in range(<int>kinds.PASSES):
        run_wide[kind], run_tail[kind] = wide(<kinds.Pass>kind), tail(<kinds.Pass>kind)


cdef void prepare_threads() noexcept nogil:
    read_limits()
    system.at_fork(NULL, NULL, forget_teams)
