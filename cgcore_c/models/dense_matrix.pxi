# A dense symmetric matrix whose updates wait for the next product, so that one pass does both.
#
# The triangle is cut into parts by n alone, and their products are added in order. So threads
# change no bit.

from cgcore_c.vector.triangle_job cimport (
    TILE_COLUMNS, TILE_ROWS, TriangleJob, band_start, entry_index
)


cdef enum:
    ROWS_PER_PART = 64  # Adding up the parts' products then costs 2% of the pass.
    MAX_MATRIX_PARTS = 64
    MAX_MATRIX_ROWS = 1_000_000_000  # No machine holds these, and their bytes do not overflow.

ctypedef struct MatrixPass:
    const DenseMatrix* matrix
    const double* v


cdef inline Py_ssize_t count_entries(const DenseMatrix* m) noexcept nogil:
    return band_start(min(m.padded, <Py_ssize_t>MAX_MATRIX_ROWS) // TILE_ROWS)


cdef inline Py_ssize_t first_row_of_part(const DenseMatrix* m, Py_ssize_t part) noexcept nogil:
    return TILE_COLUMNS * <Py_ssize_t>(m.padded // TILE_COLUMNS * sqrt(<double>part / m.parts))


cdef void run_matrix_part(void* data, Py_ssize_t part, int _thread) noexcept nogil:
    cdef const MatrixPass* task = <const MatrixPass*>data
    cdef const DenseMatrix* m = task.matrix
    cdef Py_ssize_t stop = first_row_of_part(m, part + 1)
    cdef TriangleJob triangle = TriangleJob(
        m.entries, first_row_of_part(m, part) // TILE_ROWS, stop // TILE_ROWS, m.terms, m.left,
        m.right, m.stride, task.v, m.partial_products + part * m.stride
    )
    cdef Job job = plain_job(kinds.TRIANGLE)
    job.triangle = &triangle
    memset(triangle.product, 0, stop * sizeof(double))
    run_wide[<int>kinds.TRIANGLE](&job, 0, 0, NULL)


cdef inline double* left_of(const DenseMatrix* m, int term) noexcept nogil:
    return m.left + term * m.stride


cdef inline double* right_of(const DenseMatrix* m, int term) noexcept nogil:
    return m.right + term * m.stride


cdef void run_matrix_pass(DenseMatrix* m, const double* v) noexcept nogil:
    """Add the pending terms to the triangle. Unless v is NULL, form each part's product."""
    cdef MatrixPass task = MatrixPass(m, v)
    cdef Py_ssize_t i
    if m.terms % 2:
        memset(left_of(m, m.terms), 0, m.n * sizeof(double))
        memset(right_of(m, m.terms), 0, m.n * sizeof(double))
        m.terms += 1
    m.backward = not m.backward  # Start on what the last pass left in the cache.
    if m.parts > 1 and takes_threads(&m.sweeper):
        run_on_threads(m.sweeper.threads, m.parts, m.backward, run_matrix_part, &task)
    else:
        for i in range(m.parts):
            run_matrix_part(&task, m.parts - 1 - i if m.backward else i, 0)
    m.terms = 0


cdef void update_and_multiply(DenseMatrix* m, const double* v, double* out) noexcept nogil:
    cdef Sweeper rows = m.sweeper
    cdef Py_ssize_t part
    run_matrix_pass(m, v)
    memcpy(out, m.partial_products + (m.parts - 1) * m.stride, m.n * sizeof(double))
    rows.threads = 1
    for part in range(m.parts - 1):
        rows.n = first_row_of_part(m, part + 1)
        pass_add(&rows, out, 1.0, m.partial_products + part * m.stride, out)


cdef void add_pending_product(const DenseMatrix* m, const Sweeper* sweeper, const double* v,
                              double* out) noexcept nogil:
    cdef int term
    for term in range(m.terms):
        pass_add(sweeper, out, pass_dot(sweeper, right_of(m, term), v), left_of(m, term), out)


cdef void multiply_matrix(const DenseMatrix* m, const Sweeper* sweeper, const double* v,
                          double* out) noexcept nogil:
    """Write the product and leave the terms pending, since adding them would change later bits."""
    cdef DenseMatrix stored = m[0]
    stored.terms = 0
    update_and_multiply(&stored, v, out)
    add_pending_product(m, sweeper, v, out)


cdef double read_diagonal(const DenseMatrix* m, Py_ssize_t i) noexcept nogil:
    cdef double entry = 2.0 * m.entries[entry_index(i, i)]
    cdef int term
    for term in range(m.terms):
        entry += left_of(m, term)[i] * right_of(m, term)[i]
    return entry


cdef inline void write_diagonal(DenseMatrix* m, Py_ssize_t i, double entry) noexcept nogil:
    """No pending term may touch it."""
    m.entries[entry_index(i, i)] = 0.5 * entry


cdef void read_column(const DenseMatrix* m, const Sweeper* sweeper, Py_ssize_t i,
                      double* out) noexcept nogil:
    cdef Py_ssize_t j
    cdef int term
    for j in range(m.n):
        out[j] = m.entries[entry_index(max(i, j), min(i, j))]
    out[i] *= 2.0
    for term in range(m.terms):
        pass_add(sweeper, out, right_of(m, term)[i], left_of(m, term), out)


cdef void write_column(DenseMatrix* m, Py_ssize_t i, const double* column,
                       Py_ssize_t length) noexcept nogil:
    """Replace the first entries of row and column i, which must include the diagonal's."""
    cdef Py_ssize_t j
    cdef int term
    for j in range(length):
        m.entries[entry_index(max(i, j), min(i, j))] = column[j]
    write_diagonal(m, i, column[i])
    for term in range(m.terms):
        left_of(m, term)[i] = right_of(m, term)[i] = 0.0


cdef void copy_matrix(const DenseMatrix* source, DenseMatrix* m) noexcept nogil:
    m.terms = source.terms
    memcpy(m.entries, source.entries, count_entries(m) * sizeof(double))
    memcpy(m.left, source.left, m.terms * m.stride * sizeof(double))
    memcpy(m.right, source.right, m.terms * m.stride * sizeof(double))


cdef void archive_matrix(DenseMatrix* m, Archive* archive) noexcept nogil:
    archive_int(archive, "terms", &m.terms, m.max_terms)
    archive_vector(archive, "triangle", m.entries, count_entries(m))
    archive_rows(archive, "left_terms", m.left, m.terms, m.n, m.stride)
    archive_rows(archive, "right_terms", m.right, m.terms, m.n, m.stride)


cdef double* reserve_padded(Arena* arena, Py_ssize_t count, Py_ssize_t n) noexcept nogil:
    """Return vectors with zeros from n to a whole tile."""
    cdef double* first = reserve_vectors(arena, count)
    cdef Py_ssize_t i
    for i in range(count if first != NULL else 0):
        memset(first + i * arena.stride + n, 0, TILE_COLUMNS * sizeof(double))
    return first


cdef DenseMatrix reserve_matrix(Arena* arena, Py_ssize_t n, int max_terms,
                                int threads) noexcept nogil:
    """max_terms must be even."""
    cdef DenseMatrix m
    memset(&m, 0, sizeof(DenseMatrix))
    m.n, m.stride, m.max_terms, m.sweeper.n = n, arena.stride, max_terms, n
    m.padded = (n + TILE_COLUMNS - 1) // TILE_COLUMNS * TILE_COLUMNS
    m.parts = min(max(n // (2 * ROWS_PER_PART) * 2, 1), <Py_ssize_t>MAX_MATRIX_PARTS)
    plan_threads(&m.sweeper, 0.5 * n if arena.first != NULL else 0.0, threads)
    m.left, m.right = reserve_padded(arena, max_terms, n), reserve_padded(arena, max_terms, n)
    m.partial_products = reserve_vectors(arena, m.parts)
    m.entries = reserve(arena, count_entries(&m))
    return m
