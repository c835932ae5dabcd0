# The arguments of setulb, and what it keeps in them.

cdef enum:
    TASK_SIZE = 60

cdef enum Position:  # What the last call returned. Stored workspaces hold these by number.
    AT_START = 1  # FG, at a point that the solve can begin again from.
    AT_TRIAL
    AT_NEW_X
    AT_END
    AT_ANSWER  # FG, at the point that the next call returns.

ctypedef struct Notes:
    # The first part of isave, which has 21 entries for it. Stored workspaces hold this as it is, so
    # new fields go at the end, where they were 0.
    Ticket ticket
    int n, m, position
    int misses  # Calls of this iteration that found neither the solve nor a copy.
    bint keeps_copy, has_copy  # In the workspace; see resuming.pxi.
    Exchange exchange
    int format  # 0 is that of migration.pxi.
    int factr_from  # The iteration before which a small decrease may only be due to a restart.

ctypedef struct Call:
    int n, m, iprint
    double* x
    const double* l
    const double* u
    const int* nbd
    double* f
    double* g
    double factr, pgtol
    double* wa
    char* task
    int* lsave
    int* isave
    double* dsave
    Notes notes


cdef inline Py_ssize_t workspace_size(const Call* c) noexcept nogil:
    """Return the words of wa before the last iterate, where driver3 of version 3.0 reads that."""
    return (3 + 2 * <Py_ssize_t>c.m) * c.n + 11 * <Py_ssize_t>c.m * c.m


cdef inline double* last_iterate(const Call* c) noexcept nogil:
    return c.wa + workspace_size(c)


cdef void set_task(Call* c, const char* text) noexcept nogil:
    memset(c.task, c" ", TASK_SIZE)
    memcpy(c.task, text, strlen(text))


cdef inline double lower_of(const Call* c, int i) noexcept nogil:
    return c.l[i] if c.nbd[i] == 1 or c.nbd[i] == 2 else -INFINITY


cdef inline double upper_of(const Call* c, int i) noexcept nogil:
    return c.u[i] if c.nbd[i] >= 2 else INFINITY


cdef const char* why_refused(const Call* c) noexcept nogil:
    cdef int i
    if c.n <= 0:
        return "ERROR: N .LE. 0"
    if c.m <= 0:
        return "ERROR: M .LE. 0"
    if not c.factr >= 0.0:
        return "ERROR: FACTR .LT. 0"
    for i in range(c.n):
        if not 0 <= c.nbd[i] <= 3:
            return "ERROR: INVALID NBD"
        if not allows_a_value(lower_of(c, i), upper_of(c, i)):
            return "ERROR: NO FEASIBLE SOLUTION"
    return NULL


cdef Solver* new_bounded_solver(const Call* c) noexcept nogil:
    cdef Solver* s = new_legacy_solver(c.n, "auto", c.m)
    cdef int i
    if s == NULL or not c.lsave[1]:
        return s
    cdef double* lower = new_vector(s)
    cdef double* upper = new_vector(s)
    if lower == NULL or upper == NULL:
        free(lower)
        free(upper)
        free_solver(s)
        return NULL
    for i in range(c.n):
        lower[i], upper[i] = lower_of(c, i), upper_of(c, i)
    adopt_bounds(s, lower, upper)
    return s
