# Threads lose when another program or an objective's BLAS pool holds the cores, since a pass
# waits for its slowest. They then rest for long enough to make the loss negligible. The results
# are the same bits either way. The account is the process's; a race on it only blurs a guess.

cdef double MOST_CREDIT = 0.1  # Seconds gained earlier that may excuse a slow pass.
cdef double REST_PER_LOSS = 30.0
cdef double LONGEST_REST = 1.0
cdef double credit = 0.0, resting_until = 0.0


cdef inline double read_clock() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef inline bint threads_are_resting() noexcept nogil:
    return read_clock() < resting_until


cdef void settle_account(double started, double alone) noexcept nogil:
    """Note a threaded pass that began at `started`, and that one thread would do in `alone`."""
    global credit, resting_until
    cdef double now = read_clock()
    # Threads must win clearly, because they also leave the objective a colder cache.
    credit = min(credit + 0.8 * alone - (now - started), MOST_CREDIT)
    # One late thread proves little, so the account may be overdrawn by a pass or so.
    if credit < -max(3e-3, 1.5 * alone):
        resting_until, credit = now + min(-credit * REST_PER_LOSS, LONGEST_REST), 0.0
