# Running the passes of vector/constraint_job.pxd, and loops over the few numbers of the rows.

cdef enum:
    THREADED_SUMS = 64  # A pass with more results runs on one thread.
    MIN_THREADED_SIZE = 50_000


cdef double small_dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double[4] lanes = [0.0, 0.0, 0.0, 0.0]
    cdef Py_ssize_t group, k
    for group in range(n // 4):
        for k in range(4):
            lanes[k] += a[4 * group + k] * b[4 * group + k]
    for k in range(n // 4 * 4, n):
        lanes[0] += a[k] * b[k]
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])


cdef inline void small_add(double* a, double factor, const double* b, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        a[k] += factor * b[k]


cdef inline void fill_numbers(double* a, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        a[k] = value


cdef inline const double* constraint_row(const Constraints* c, const double* jacobian,
                                         int i) noexcept nogil:
    if i < c.rows.linear:
        return c.rows.matrix + i * c.n
    return jacobian + (i - c.rows.linear) * c.n


cdef void add_rows(const Constraints* c, const double* v, const double* jacobian,
                   const double* weights, double sign, double* out) noexcept nogil:
    """Write v + sign A' weights. `out` may be v."""
    cdef int i
    for i in range(c.rows.count):
        if weights[i]:
            pass_add(c.sweeper, v, sign * weights[i], constraint_row(c, jacobian, i), out)
            v = out
    if out != v:
        pass_copy(c.sweeper, v, out)


cdef inline int count_step_sums(int rows, int members) noexcept nogil:
    return steps.FIRST_ROW + 2 * rows + members * (members + 1) // 2


cdef const double* pass_step(const Constraints* c, StepJob* step, steps.StepPass kind,
                             int members) noexcept nogil:
    """Run a pass, and return its sums."""
    cdef Sweeper own = c.sweeper[0]
    cdef Job job = bounded_job(&own, kinds.CONSTRAINED_STEP)
    cdef int count = count_step_sums(c.rows.count, members)
    cdef Py_ssize_t at = 0, body = c.n // LANES * LANES
    step.kind, step.n, step.count, step.linear = kind, c.n, c.rows.count, c.rows.linear
    step.matrix, step.diagonal = c.rows.matrix, c.diagonal
    step.members, step.member_count, job.constrained = c.dual.members, members, step
    own.sums, own.partial_sums = c.sums, c.partial_sums
    own.threads = 1 if c.partial_sums == NULL else own.threads
    if count <= THREADED_SUMS and body > BLOCK:  # A shorter vector would be run in one piece.
        sweep(&own, &job, count)
        return c.sums
    fill_numbers(c.sums, 0.0, count)
    while at < body:
        run_wide[<int>job.kind](&job, at, min(body - at, <Py_ssize_t>steps.STEP_BLOCK), c.sums)
        at += steps.STEP_BLOCK
    if body < c.n:
        run_tail[<int>job.kind](&job, body, c.n - body, c.sums)
    return c.sums
