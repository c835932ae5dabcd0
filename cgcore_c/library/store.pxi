# The solves of setulb between calls.
#
# The engine does not fit in the caller's workspace, which holds only a ticket to it. Callers never
# say that they have abandoned a solve, so the store is a cache: each new solve drops the least
# recently used ones beyond an allowance. That is small for solves whose workspace another has used
# since, and it grows whenever a dropped solve proves to be alive. No call's time depends on the
# number of solves.

cdef enum Queue:  # Each is a ring in the order of use, through the slot of this index.
    IN_USE
    OVERWRITTEN  # Another solve has started in its workspace.
    VACANT
    QUEUES

cdef enum:
    TABLE_BITS = 12  # A clash in either table costs some memory or one restart.

cdef const double FULL_LOAD = 1.0 + 1e-6  # With a margin for the rounding of the sums.

ctypedef struct Ticket:
    Word stamp  # It changes with every call, so that an outdated copy of a workspace misses.
    int slot
    unsigned serial  # Of the solve.

ctypedef struct Stored:
    Solver* solver  # NULL in a vacant slot, and while a call has the solver.
    Ticket ticket
    const double* workspace
    double bytes
    Queue queue
    int older, newer

ctypedef struct Allowance:
    double bytes, fewest, maximum  # It holds so many bytes, but this range of solves.

cdef Stored* store
cdef int store_size
cdef Word first_stamp, stamps  # This process has issued so many after that one.
cdef unsigned last_serial
cdef double[2] queue_loads  # In allowances, less what dropped solves have added to those.
cdef int last_user[1 << TABLE_BITS]  # The slot, by a hash of the workspace.
cdef unsigned ended_serials[1 << TABLE_BITS]  # Serials, by their last bits.


cdef double fraction_of_allowance(double bytes, Queue queue) noexcept nogil:
    cdef Allowance a = Allowance(16e6, 1, 64) if queue == OVERWRITTEN else Allowance(256e6, 8, 1024)
    return min(max(bytes / a.bytes, 1.0 / a.maximum), 1.0 / a.fewest)


cdef void lock_store() noexcept nogil:
    system.lock_mutex(&glue.store_mutex)


cdef void unlock_store() noexcept nogil:
    system.unlock_mutex(&glue.store_mutex)


cdef void choose_stamps() noexcept nogil:
    """Begin a range of stamps that no other process is likely to issue."""
    global first_stamp, stamps
    first_stamp, stamps = mixed(0, system.calendar_ticks(), system.process_id()), 0


cdef void unlock_store_in_child() noexcept nogil:
    choose_stamps()
    unlock_store()


cdef inline int* last_user_of(const double* workspace) noexcept nogil:
    return &last_user[<size_t>workspace * 0x9E3779B97F4A7C15ULL >> 64 - TABLE_BITS]


cdef inline unsigned* ended_entry(unsigned serial) noexcept nogil:
    return &ended_serials[serial % (1U << TABLE_BITS)]


cdef void join_queue(int slot, Queue queue) noexcept nogil:
    cdef Stored* entry = &store[slot]
    entry.queue, entry.older, entry.newer = queue, store[<int>queue].older, queue
    store[entry.older].newer = store[<int>queue].older = slot
    if queue != VACANT:
        queue_loads[<int>queue] += fraction_of_allowance(entry.bytes, queue)


cdef void leave_queue(int slot) noexcept nogil:
    cdef const Stored* entry = &store[slot]
    store[entry.older].newer, store[entry.newer].older = entry.newer, entry.older
    if entry.queue != VACANT:
        queue_loads[<int>entry.queue] -= fraction_of_allowance(entry.bytes, entry.queue)


cdef void drop_beyond_allowance(Queue queue) noexcept nogil:
    cdef int oldest
    while queue_loads[<int>queue] > FULL_LOAD and store[<int>queue].newer >= QUEUES:
        oldest = store[<int>queue].newer
        leave_queue(oldest)
        free_solver(store[oldest].solver)
        store[oldest].solver = NULL
        join_queue(oldest, VACANT)


cdef bint grow_store() noexcept nogil:
    global store, store_size
    cdef int slot, size = 2 * store_size or QUEUES + 1
    cdef Stored* grown = <Stored*>realloc(store, size * sizeof(Stored)) if size < 1 << 30 else NULL
    if grown == NULL:
        return False
    if store == NULL:
        choose_stamps()
        system.at_fork(<void*>lock_store, <void*>unlock_store, unlock_store_in_child)
    store = grown
    for slot in range(store_size, size):
        store[slot] = Stored(NULL, Ticket(0, slot, 0), NULL, 0.0, VACANT, slot, slot)
        if slot >= QUEUES:
            join_queue(slot, VACANT)
    store_size = size
    return True


cdef bint reserve_slot(Ticket* ticket, const double* workspace) noexcept nogil:
    """Take a slot for a new solve in this workspace. `put_back` must follow."""
    global last_serial
    cdef int slot
    lock_store()
    if store != NULL:
        slot = last_user_of(workspace)[0]
        if store[slot].solver != NULL and store[slot].workspace == workspace:
            leave_queue(slot)
            join_queue(slot, OVERWRITTEN)
        drop_beyond_allowance(IN_USE)
        drop_beyond_allowance(OVERWRITTEN)
    cdef bint found = store != NULL and store[<int>VACANT].older != VACANT or grow_store()
    if found:
        slot = store[<int>VACANT].older
        leave_queue(slot)
        last_serial += 1
        store[slot].queue = IN_USE
        store[slot].ticket = ticket[0] = Ticket(0, slot, last_serial)
    unlock_store()
    return found


cdef Solver* take_out(const Ticket* ticket) noexcept nogil:
    """Return the solve, or NULL if the store lacks it. After a solve, `put_back` must follow."""
    cdef Solver* s = NULL
    lock_store()
    if 0 <= ticket.slot < store_size and store[ticket.slot].ticket.stamp == ticket.stamp:
        s, store[ticket.slot].solver = store[ticket.slot].solver, NULL
    if s != NULL:
        leave_queue(ticket.slot)
    unlock_store()
    return s


cdef bint was_dropped(const Ticket* ticket, double bytes) noexcept nogil:
    """Tell whether the store dropped this solve, and if so allow for one more like it.

    Otherwise its ticket is from another process, or from before a later call.
    """
    cdef int slot = ticket.slot
    lock_store()
    cdef bint found = (
        ticket.stamp - first_stamp <= stamps and 0 <= slot < store_size
        and (store[slot].queue == VACANT or store[slot].ticket.serial != ticket.serial)
        and ended_entry(ticket.serial)[0] != ticket.serial
    )
    if found:
        queue_loads[<int>IN_USE] -= fraction_of_allowance(bytes, IN_USE)
        queue_loads[<int>OVERWRITTEN] -= fraction_of_allowance(bytes, OVERWRITTEN)
        ended_entry(ticket.serial)[0] = ticket.serial
    unlock_store()
    return found


cdef inline double bytes_of(const Solver* s, Py_ssize_t block_size) noexcept nogil:
    return sizeof(Solver) + sizeof(double) * (block_size + 2.0 * s.n * (s.space.lower != NULL))


cdef void put_back(Solver* s, Ticket* ticket, const double* workspace) noexcept nogil:
    """Keep the solve and renew its ticket. For NULL, vacate the slot."""
    global stamps
    lock_store()
    stamps += 1
    ticket.stamp = first_stamp + stamps
    cdef Stored* entry = &store[ticket.slot]
    entry.solver, entry.ticket, entry.workspace = s, ticket[0], workspace
    if s == NULL:
        ended_entry(ticket.serial)[0] = ticket.serial
    else:
        entry.bytes, last_user_of(workspace)[0] = bytes_of(s, s.size), ticket.slot
    join_queue(ticket.slot, VACANT if s == NULL else IN_USE)
    unlock_store()
