# Sharing numbered tasks among threads. A thread keeps its range of them, and so its cache, from
# call to call. When that is done it helps the others from the far end of theirs, so the range of
# a thread that comes late or never is done all the same.
#
# Threads lose when another program or an objective's BLAS pool holds the cores, since the caller
# waits for a helper that loses its core in mid-task. They then rest for long enough to make the
# loss negligible. That tally is the process's; a race on it only blurs a guess.

ctypedef void (*Task)(void* data, Py_ssize_t index, int thread) noexcept nogil

ctypedef struct Portion:
    size_t first, length
    size_t claimed, helped  # Tasks that any thread has taken, and that other threads have.
    double pace  # Its thread's seconds per task.
    char[88] padding  # Threads must not share a cache line.

ctypedef struct Work:
    Task task
    void* data
    Portion* portions
    int threads
    bint backward

# Tuned on solves of 2e4 to 1e6 variables on two cores, idle and busy.
cdef const double LONE_WORK = 450_000  # Of a pass that repays waking the helpers for it alone.
cdef const double LONGEST_GAP = 2e-3  # Between the passes of a run, which finds them awake.
cdef const double WINNING_FRACTION = 0.9  # Threads also leave the objective a colder cache.
cdef const double MAX_GAIN = 0.03  # Seconds gained earlier that may excuse a slow call.
cdef const double TOLERATED_LOSS = 3e-3
# The first rest is short, since one loss may be an interrupt. It grows while no gain follows.
cdef const double REST_PER_LOSS = 2.0
cdef const double REST_GROWTH = 8.0
cdef const double LONGEST_REST = 1.0

cdef double gain, resting_until, last_pass, passes_in_run
cdef double longer_rest  # Per loss, beyond the first's.
cdef bint never_rests
cdef size_t helpings


cpdef void allow_rests(bint allowed) noexcept nogil:
    """Say whether threads that lose may rest. A test of them cannot let that depend on the load."""
    global never_rests
    never_rests = not allowed


cpdef size_t count_helpings() noexcept nogil:
    """Return how often a helper has done part of the work."""
    return shared_load(&helpings)


cdef bint threads_pay(double work) noexcept nogil:
    """Tell whether to share a pass that takes as long as a plain one on so many elements."""
    cdef double time = now(), passes = 1.0
    if time < system.shared_read(&last_pass) + LONGEST_GAP:
        passes += system.shared_read(&passes_in_run)
    system.shared_write(&passes_in_run, passes)
    system.shared_write(&last_pass, time)
    # A longer pass both dwarfs the cost of waking the helpers and repays it sooner.
    return never_rests or (
        time >= system.shared_read(&resting_until) and passes * work * work >= LONE_WORK * LONE_WORK
    )


cdef void rest_if_losing(double started, double alone) noexcept nogil:
    """Note shared work that began at `started`, and that one thread would do in `alone`."""
    cdef double ended = now(), rest = system.shared_read(&longer_rest)
    cdef double total = system.shared_read(&gain) + WINNING_FRACTION * alone - (ended - started)
    if total > TOLERATED_LOSS:
        rest = 0.0
    elif total < -max(TOLERATED_LOSS, 4.0 * alone):  # One late thread proves little.
        rest += REST_PER_LOSS
        system.shared_write(&resting_until, ended + min(-total * rest, LONGEST_REST))
        total, rest = 0.0, REST_GROWTH * rest
    system.shared_write(&gain, min(total, MAX_GAIN))
    system.shared_write(&longer_rest, rest)


cdef inline void run_task(const Work* work, const Portion* portion, size_t index,
                          int member) noexcept nogil:
    work.task(work.data, portion.first + (portion.length - 1 - index if work.backward else index),
              member)


cdef void run_portion(void* data, int member) noexcept nogil:
    cdef Work work = (<Work*>data)[0]
    # The caller takes the last portion, which an objective has most likely left in its cache.
    cdef int own = work.threads - 1 - member, offset
    cdef Portion* portion = &work.portions[own]
    cdef size_t wanted, claimed = 0, done = 0, _
    cdef double started = now()
    while claimed < portion.length:
        wanted = (portion.length - claimed + 1) // 2  # A claim costs as much as a short task.
        claimed = shared_add(&portion.claimed, wanted)
        for _ in range(min(claimed, portion.length), min(claimed + wanted, portion.length)):
            run_task(&work, portion, done, member)
            done += 1
        claimed += wanted
    cdef double spent = now() - started
    if done:
        portion.pace = spent / done
    for offset in range(1, work.threads if member == 0 or spent > SPIN else 1):
        portion = &work.portions[(own + offset) % work.threads]
        while shared_load(&portion.claimed) < portion.length > shared_add(&portion.claimed, 1):
            run_task(&work, portion, portion.length - 1 - shared_add(&portion.helped, 1), member)


cdef void run_on_threads(int maximum, Py_ssize_t count, bint backward, Task task,
                         void* data) noexcept nogil:
    cdef int i, threads = min(<Py_ssize_t>maximum, count)
    cdef double started = now(), pace = INFINITY
    cdef Portion portions[MAX_THREADS]
    cdef Work work = Work(task, data, &portions[0], threads, backward)
    for i in range(threads):
        portions[i].first = i * count // threads
        portions[i].length = (i + 1) * count // threads - portions[i].first
        portions[i].claimed, portions[i].helped, portions[i].pace = 0, 0, INFINITY
    run_with_helpers(threads, run_portion, &work, started)
    for i in range(threads):
        pace = min(pace, portions[i].pace)
        if i < threads - 1 and portions[i].pace < INFINITY:
            shared_add(&helpings, 1)
    rest_if_losing(started, pace * count)
