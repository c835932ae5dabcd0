# Sharing numbered tasks among threads. A thread keeps its range of them, and so its cache, from
# call to call. When that is done it helps the others from the far end of theirs, so the range of
# a thread that comes late or never is done all the same.
#
# Threads lose when another program or an objective's BLAS pool holds the cores, since the caller
# waits for a helper that loses its core in mid-task. They then rest for long enough to make the
# loss negligible. That tally is the process's; a race on it only blurs a guess.

ctypedef void (*Task)(void* data, Py_ssize_t index, int thread) noexcept nogil

ctypedef struct Share:
    size_t first, length
    size_t claimed, helped  # Tasks that any thread has taken, and that other threads have.
    double pace  # Its thread's seconds per task.
    char[88] padding  # Threads must not share a cache line.

ctypedef struct Work:
    Task task
    void* data
    Share* shares
    int threads
    bint backward

# Tuned on solves of 2e4 to 1e6 variables on two cores, idle and busy.
cdef const double WINNING_SHARE = 0.9  # Threads also leave the objective a colder cache.
cdef const double MOST_GAIN = 0.03  # Seconds gained earlier that may excuse a slow call.
cdef const double TOLERATED_LOSS = 3e-3
cdef const double REST_PER_LOSS = 30.0  # It doubles with each rest that no gain follows.
cdef const double LONGEST_REST = 1.0

cdef double gain, resting_until
cdef int rests_in_a_row
cdef bint never_rests
cdef size_t helpings


cpdef void allow_rests(bint allowed) noexcept nogil:
    """Say whether threads that lose may rest. A test of them cannot let that depend on the load."""
    global never_rests
    never_rests = not allowed


cpdef size_t count_helpings() noexcept nogil:
    """Return how often a helper has done part of the work."""
    return shared_load(&helpings)


cdef inline bint threads_are_resting() noexcept nogil:
    return not never_rests and now() < resting_until


cdef void rest_if_losing(double started, double alone) noexcept nogil:
    """Note shared work that began at `started`, and that one thread would do in `alone`."""
    global gain, resting_until, rests_in_a_row
    cdef double ended = now()
    gain = min(gain + WINNING_SHARE * alone - (ended - started), MOST_GAIN)
    if gain > TOLERATED_LOSS:
        rests_in_a_row = 0
    elif gain < -max(TOLERATED_LOSS, 4.0 * alone):  # One late thread proves little.
        resting_until = ended + min(-gain * REST_PER_LOSS * (1 << rests_in_a_row), LONGEST_REST)
        gain, rests_in_a_row = 0.0, min(rests_in_a_row + 1, 4)


cdef void run_share(void* data, int member) noexcept nogil:
    cdef Work work = (<Work*>data)[0]
    # The caller takes the last share, which an objective has most likely left in its cache.
    cdef int own = work.threads - 1 - member, turn
    cdef size_t place, done = 0
    cdef double started = now()
    cdef Share* share
    for turn in range(work.threads):
        share = &work.shares[(own + turn) % work.threads]
        while shared_add(&share.claimed, 1) < share.length:
            place = share.length - 1 - shared_add(&share.helped, 1) if turn else done
            place = share.length - 1 - place if work.backward else place
            work.task(work.data, share.first + place, member)
            done += 1
    if done:
        work.shares[own].pace = (now() - started) / done


cdef void run_on_threads(int most, Py_ssize_t count, bint backward, Task task,
                         void* data) noexcept nogil:
    cdef int i, threads = min(<Py_ssize_t>most, count)
    cdef double started = now(), pace = INFINITY
    cdef Share shares[MOST_THREADS]
    cdef Work work = Work(task, data, &shares[0], threads, backward)
    for i in range(threads):
        shares[i].first = i * count // threads
        shares[i].length = (i + 1) * count // threads - shares[i].first
        shares[i].claimed, shares[i].helped, shares[i].pace = 0, 0, INFINITY
    run_with_helpers(threads, run_share, &work)
    for i in range(threads):
        pace = min(pace, shares[i].pace)
        if i < threads - 1 and shares[i].pace < INFINITY:
            shared_add(&helpings, 1)
    rest_if_losing(started, pace * count)
