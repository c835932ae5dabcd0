# Sharing a pass's segments among threads. A thread keeps its part of the vectors, and so its
# cache, from pass to pass. When that is done it helps the others from the far end of theirs, so
# the part of a thread that comes late or never is done all the same.

ctypedef struct Share:
    size_t first, stop
    size_t claimed, helped  # Segments that any thread has taken, and that other threads have.
    double pace  # Its thread's seconds per segment.
    char[88] padding  # Threads must not share a cache line.

ctypedef struct SharedPass:
    const Job* job
    const Cut* cut
    Share* shares
    double* partial_sums
    int threads, count

cdef size_t helpings = 0


def count_helpings():
    """Return how often a helper has done part of a pass."""
    return shared_load(&helpings)


cdef void run_share(void* data, int member) noexcept nogil:
    cdef SharedPass work = (<SharedPass*>data)[0]
    # The caller takes the last share, which an objective has most likely left in its cache.
    cdef int own = work.threads - 1 - member, turn
    cdef size_t length, place, segment, done = 0
    cdef double started = now()
    cdef Share* share
    for turn in range(work.threads):
        share = &work.shares[(own + turn) % work.threads]
        length = share.stop - share.first
        while shared_add(&share.claimed, 1) < length:
            place = length - 1 - shared_add(&share.helped, 1) if turn else done
            segment = in_order(work.job, share.first, share.stop, place)
            run_segment(work.job, work.cut, segment, work.partial_sums + segment * work.count,
                        work.count)
            done += 1
    if done:
        work.shares[own].pace = (now() - started) / done


cdef void run_on_threads(const Sweeper* sweeper, const Job* job, const Cut* cut,
                         int count) noexcept nogil:
    cdef int i, helpers = 0, threads = min(<Py_ssize_t>sweeper.threads, cut.segments)
    cdef double started = now(), pace = INFINITY
    cdef Share shares[MOST_SEGMENTS]
    cdef SharedPass work = SharedPass(job, cut, &shares[0], sweeper.partial_sums, threads, count)
    for i in range(threads):
        shares[i].first = i * cut.segments // threads
        shares[i].stop = (i + 1) * cut.segments // threads
        shares[i].claimed, shares[i].helped, shares[i].pace = 0, 0, INFINITY
    run_with_helpers(threads, run_share, &work)
    for i in range(threads):
        pace = min(pace, shares[i].pace)
        helpers += i < threads - 1 and shares[i].pace < INFINITY
    shared_add(&helpings, helpers)
    settle_account(started, pace * cut.segments)
    for i in range(cut.segments):
        add_results(sweeper.sums, sweeper.partial_sums + in_order(job, 0, cut.segments, i) * count,
                    count)
