# The solves of setulb between calls.
#
# The engine does not fit in the caller's workspace, which holds only a ticket to it. Callers never
# say that they have abandoned a solve, so the store is a cache: each new solve drops the least
# recently used ones beyond an allowance. That is small for solves whose workspace another has used
# since, and it grows whenever a dropped solve proves to be alive. resuming.pxi deals with a miss.

from posix.unistd cimport getpid

ctypedef unsigned long long Stamp

ctypedef struct Ticket:
    Stamp stamp  # It changes with every call, so that an outdated copy of a workspace misses.
    int slot
    unsigned short serial  # Its place among the records of dropped solves.

ctypedef struct Stored:
    Solver* solver  # NULL in a free slot, and while a call has the solver.
    bint is_taken
    bint is_overwritten
    Ticket ticket
    Stamp last_use
    size_t first, stop  # The addresses of its workspace.
    double bytes

ctypedef struct Allowance:
    double bytes, fewest, maximum  # It holds so many bytes, but this range of solves.

cdef Stored* store
cdef int store_size
cdef Stamp uses
cdef unsigned short last_serial
cdef double[2] extra_allowance  # By is_overwritten, in multiples of the first one.
cdef Stamp dropped[1 << 16]  # By serial. The lowest bit is is_overwritten.


cdef double fraction_of_allowance(double bytes, bint is_overwritten) noexcept nogil:
    cdef Allowance a = Allowance(16e6, 1, 64) if is_overwritten else Allowance(256e6, 8, 1024)
    return min(max(bytes / a.bytes, 1.0 / a.maximum), 1.0 / a.fewest)


cdef void lock_store() noexcept nogil:
    system.pthread_mutex_lock(&glue.store_mutex)


cdef void unlock_store() noexcept nogil:
    system.pthread_mutex_unlock(&glue.store_mutex)


cdef void drop_beyond_allowance(bint is_overwritten) noexcept nogil:
    cdef Stored* oldest
    cdef double used
    cdef int i
    while True:
        used, oldest = 0.0, NULL
        for i in range(store_size):
            if store[i].solver != NULL and store[i].is_overwritten == is_overwritten:
                used += fraction_of_allowance(store[i].bytes, is_overwritten)
                if oldest == NULL or store[i].last_use < oldest.last_use:
                    oldest = &store[i]
        if used <= 1.0 + extra_allowance[is_overwritten]:
            return
        dropped[oldest.ticket.serial] = oldest.ticket.stamp | is_overwritten
        free_solver(oldest.solver)
        oldest.solver, oldest.is_taken = NULL, False


cdef Stamp new_stamp() noexcept nogil:
    """Return an even number that no other solve is likely to have, in any process."""
    global uses
    cdef timespec time
    clock_gettime(CLOCK_REALTIME, &time)
    uses += 1
    cdef Stamp seed = <Stamp>time.tv_sec * 1_000_000_000 + time.tv_nsec + (<Stamp>getpid() << 40)
    return (seed + uses) * 0x9E3779B97F4A7C15ULL << 1


cdef bint reserve_slot(Ticket* ticket, size_t first, size_t stop) noexcept nogil:
    """Make room for a new solve in this workspace, and write its ticket."""
    global store, store_size, last_serial
    cdef Stored* grown
    cdef int i, slot = -1
    lock_store()
    if store == NULL:
        system.pthread_atfork(<void*>lock_store, <void*>unlock_store, unlock_store)
    for i in range(store_size):
        store[i].is_overwritten |= store[i].first < stop and first < store[i].stop
    drop_beyond_allowance(False)
    drop_beyond_allowance(True)
    for i in range(store_size):
        slot = slot if store[i].is_taken else i
    if slot < 0:
        grown = <Stored*>realloc(store, (2 * store_size + 1) * sizeof(Stored))
        if grown != NULL:
            memset(grown + store_size, 0, (store_size + 1) * sizeof(Stored))
            store, slot, store_size = grown, store_size, 2 * store_size + 1
    if slot >= 0:
        store[slot].is_taken = True
        last_serial += 1
        ticket[0] = Ticket(new_stamp(), slot, last_serial)
    unlock_store()
    return slot >= 0


cdef Solver* take_out(const Ticket* ticket) noexcept nogil:
    cdef Solver* s = NULL
    lock_store()
    if 0 <= ticket.slot < store_size and store[ticket.slot].ticket.stamp == ticket.stamp:
        s, store[ticket.slot].solver = store[ticket.slot].solver, NULL
    unlock_store()
    return s


cdef bint was_dropped(const Ticket* ticket, double bytes) noexcept nogil:
    """Tell whether the store dropped this solve, and if so allow for one more like it."""
    lock_store()
    cdef Stamp record = dropped[ticket.serial]
    cdef bint found = record and record >> 1 == ticket.stamp >> 1
    if found:
        extra_allowance[record & 1] += fraction_of_allowance(bytes, record & 1)
        dropped[ticket.serial] = 0
    unlock_store()
    return found


cdef inline double bytes_of(const Solver* s) noexcept nogil:
    return sizeof(Solver) + sizeof(double) * (s.size + 2.0 * s.n * (s.space.lower != NULL))


cdef void put_back(Solver* s, Ticket* ticket, size_t first, size_t stop) noexcept nogil:
    """Keep the solve and renew its ticket. For NULL, free the slot."""
    global uses
    ticket.stamp += 2
    lock_store()
    uses += 1
    store[ticket.slot] = Stored(s, s != NULL, False, ticket[0], uses, first, stop,
                                0.0 if s == NULL else bytes_of(s))
    unlock_store()
