# The numeric factorisation, by the multifrontal method: each supernode gathers its columns of A
# and its children's Schur complements in a dense front, and eliminates its pivots there.

ctypedef struct Waiting:
    # A supernode whose Schur complement is on the stack.
    const Supernode* node
    const int* row

ctypedef struct Frontal:
    Triangle columns
    double* front
    double* stack
    Waiting* waiting
    int* local  # For each row of the matrix, its row in the present front.
    int* child_rows  # The same, for each listed row of a child.


cdef void take_frontal(const Factor* f, const SparseMatrix* a, Pool* scratch,
                       Frontal* w) noexcept nogil:
    take_triangle(scratch, a, True, &w.columns)
    w.front = take_doubles(scratch, strip_start(f.max_strips + 1))
    w.stack = take_doubles(scratch, f.largest_stack)
    w.waiting = <Waiting*>pool_take(scratch, f.supernodes.count, sizeof(Waiting))
    w.local = take_ints(scratch, f.n + STRIP)
    w.child_rows = take_ints(scratch, STRIP * f.max_strips)


cdef inline double run_on_fronts(const FrontJob* front_job) noexcept nogil:
    cdef Job job
    cdef double result
    job.kind, job.front = kinds.FRONT, front_job
    run_wide[<int>kinds.FRONT](&job, 0, 0, &result)
    return result


cdef inline double* front_row(double* front, size_t row) noexcept nogil:
    """Return its first entry. The others follow at intervals of STRIP."""
    return front + strip_start(row // STRIP) + row % STRIP


cdef inline void start_front(Frontal* w, const Supernode* node, Py_ssize_t first, const int* row,
                             double shift) noexcept nogil:
    """Fill the front with its columns of the shifted matrix, which start at `first`."""
    cdef Py_ssize_t i, j, at, skipped = node.pivots - node.pivots % STRIP
    memset(w.front, 0, strip_start(node.strips) * sizeof(double))
    for i in range(listed_rows(node)):
        w.local[row[i]] = skipped + i
    for j in range(node.pivots):
        w.local[first + j] = j
    for i in range(STRIP):  # Padding goes to a strip beyond the front.
        w.local[w.columns.n + i] = STRIP * node.strips + i
    for j in range(node.pivots):
        front_row(w.front, j)[STRIP * j] = w.columns.diagonal[first + j] + shift
        for at in range(w.columns.start[first + j], w.columns.start[first + j + 1]):
            front_row(w.front, w.local[w.columns.index[at]])[STRIP * j] = w.columns.value[at]


cdef inline void add_update(Frontal* w, const Waiting* child, const double* update) noexcept nogil:
    """Add a child's Schur complement to the front."""
    cdef Py_ssize_t i, j, strip, top, column, first = child.node.pivots % STRIP
    cdef int* local = w.child_rows
    cdef double* target[STRIP]
    for i in range(listed_rows(child.node)):
        local[i] = w.local[child.row[i]]
    for strip in range(listed_rows(child.node) // STRIP):
        top = STRIP * strip
        for i in range(STRIP):
            target[i] = front_row(w.front, local[top + i])
        for j in range(first, top):
            column = STRIP * local[j]
            for i in range(STRIP):
                target[i][column] += update[i]
            update += STRIP
        for j in range(max(first - top, 0), STRIP):
            column = STRIP * local[top + j]
            for i in range(j, STRIP):
                target[i][column] += update[i]
            update += STRIP


cdef inline double* push_update(const double* front, const Supernode* node,
                                double* top) noexcept nogil:
    cdef Py_ssize_t strip, size
    for strip in range(node.pivots // STRIP, node.strips):
        size = STRIP * (STRIP * (strip + 1) - node.pivots)
        memcpy(top, front + strip_start(strip) + STRIP * node.pivots, size * sizeof(double))
        top += size
    return top


cdef bint factor_fronts(Factor* f, Frontal* w) noexcept nogil:
    """Write the entries of L. Return False if the shifted matrix is not safely definite."""
    cdef FrontJob job
    job.kind, job.front, job.out = front_job.ELIMINATE, w.front, f.supernodes.entry
    job.min_pivot = MIN_PIVOT
    cdef const int* row = f.supernodes.row
    cdef double* top = w.stack
    cdef Waiting* waiting = w.waiting
    cdef Py_ssize_t i, _child, first = 0
    for i in range(f.supernodes.count):
        job.node = f.supernodes.node + i
        start_front(w, job.node, first, row, f.shift)
        for _child in range(job.node.children):
            waiting -= 1
            top -= update_entries(waiting.node)
            add_update(w, waiting, top)
        if not run_on_fronts(&job):
            return False
        top = push_update(w.front, job.node, top)
        waiting.node, waiting.row = job.node, row
        waiting += 1
        first += job.node.pivots
        row += listed_rows(job.node)
        job.out += stored_entries(job.node.pivots, job.node.strips)
    return True


cdef bint compute_complete(Factor* f, const SparseMatrix* a) noexcept nogil:
    cdef Pool scratch = scratch_for(f)
    cdef Frontal w
    take_frontal(f, a, &scratch, &w)
    cdef bint fits = not scratch.failed
    if fits:
        invert_order(f.position, f.n, w.local)
        permute_matrix(f, a, w.local, &w.columns)
        while not factor_fronts(f, &w):
            f.shift = next_shift(f.shift)
    free_scratch(f, &scratch)
    return fits


cdef void solve_complete(Factor* f) noexcept nogil:
    cdef FrontJob job
    job.factor, job.x, job.sums = &f.supernodes, f.x, f.sums
    memset(f.x + f.n, 0, STRIP * sizeof(double))
    job.kind = front_job.FORWARD
    run_on_fronts(&job)
    job.kind = front_job.BACKWARD
    run_on_fronts(&job)
