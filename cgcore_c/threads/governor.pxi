# Threads lose when another program or an objective's BLAS pool holds the cores, since a pass
# waits for a helper that loses its core in mid-segment. They then rest for long enough to make
# the loss negligible. The account is the process's; a race on it only blurs a guess.

cdef double MOST_CREDIT = 0.03  # Seconds gained earlier that may excuse a slow pass.
cdef double OVERDRAFT = 3e-3
cdef double FIRST_PENALTY = 30.0  # Seconds of rest per second lost.
cdef double LONGEST_REST = 1.0
cdef double credit = 0.0, resting_until = 0.0, penalty = FIRST_PENALTY
cdef bint may_rest = True


def allow_rests(bint allowed):
    """Say whether threads that lose may rest. A test of them cannot let that depend on the load."""
    global may_rest
    may_rest = allowed


cdef inline bint threads_are_resting() noexcept nogil:
    return may_rest and now() < resting_until


cdef void settle_account(double started, double alone) noexcept nogil:
    """Note a threaded pass that began at `started`, and that one thread would do in `alone`."""
    global credit, resting_until, penalty
    cdef double ended = now()
    # Threads must win clearly, because they also leave the objective a colder cache.
    credit = min(credit + 0.9 * alone - (ended - started), MOST_CREDIT)
    if credit > OVERDRAFT:
        penalty = FIRST_PENALTY
    # One late thread proves little, so the account may be overdrawn by a few passes.
    elif credit < -max(OVERDRAFT, 4.0 * alone):
        resting_until, credit = ended + min(-credit * penalty, LONGEST_REST), 0.0
        penalty = min(2.0 * penalty, LONGEST_REST / OVERDRAFT)
