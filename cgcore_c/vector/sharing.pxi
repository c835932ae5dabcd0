# Sharing a pass's segments among threads. A thread keeps its part of the vectors, and so its
# cache, from pass to pass. When that is done it helps the others from the far end of theirs, so
# the caller works while a sleeping thread wakes, and does not fall asleep itself waiting for it.

cdef extern from * nogil:
    """
    #define count_up(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
    """
    int count_up(int* counter)

ctypedef struct Share:
    int first, stop
    int claimed, helped  # Segments that any thread has taken, and that other threads have.
    double pace  # Its thread's seconds per segment.
    char[104] padding  # Threads must not share a cache line.


cdef void run_share(const Job* job, const Cut* cut, Share* shares, int own, int threads,
                    double* partial_sums, int count) noexcept nogil:
    cdef double started = now()
    cdef int turn, length, place, segment, done = 0
    cdef Share* share
    for turn in range(threads):
        share = &shares[(own + turn) % threads]
        length = share.stop - share.first
        while count_up(&share.claimed) < length:
            place = length - 1 - count_up(&share.helped) if turn else done
            segment = in_order(job, share.first, share.stop, place)
            run_segment(job, cut, segment, partial_sums + segment * count, count)
            done += 1
    shares[own].pace = (now() - started) / done if done else INFINITY


cdef void run_on_threads(const Sweeper* sweeper, const Job* job, const Cut* cut,
                         int count) noexcept nogil:
    cdef int i, threads = min(<Py_ssize_t>sweeper.threads, cut.segments)
    cdef double started = now(), pace = INFINITY
    cdef Share shares[MOST_SEGMENTS]
    for i in range(threads):
        shares[i].first = i * cut.segments // threads
        shares[i].stop = (i + 1) * cut.segments // threads
        shares[i].claimed, shares[i].helped, shares[i].pace = 0, 0, INFINITY
    # The caller takes the last share, which an objective has most likely left in its cache.
    # A prange would begin with a barrier, at which the caller waits for all to wake.
    with parallel(num_threads=threads):
        run_share(job, cut, shares, threads - 1 - threadid(), threads, sweeper.partial_sums, count)
    for i in range(threads):
        pace = min(pace, shares[i].pace)
    settle_account(started, pace * cut.segments)
    for i in range(cut.segments):
        add_results(sweeper.sums, sweeper.partial_sums + in_order(job, 0, cut.segments, i) * count,
                    count)
