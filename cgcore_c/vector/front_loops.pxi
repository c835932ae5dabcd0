# The dense kernels of the sparse Cholesky factorisation.
#
# Each entry loses its products one at a time, in the order of the pivots, as in the textbook's
# loops. So neither the width of a register nor the blocking changes a bit.

from libc.math cimport sqrt

from cgcore_c.vector cimport front_job
from cgcore_c.vector.front_job cimport (
    STRIP, FrontJob, Supernode, Supernodes, stored_columns, strip_start
)


cdef extern from * nogil:
    """
    LANE_FUNCTION pack load_floats(const float *from) {
    #if WIDTH == 8
        return _mm512_cvtps_pd(_mm256_loadu_ps(from));
    #elif WIDTH == 4
        return _mm256_cvtps_pd(_mm_loadu_ps(from));
    #else
        double lane[WIDTH];
        for (int i = 0; i < WIDTH; i++) lane[i] = from[i];
        return load(lane);
    #endif
    }
    """
    pack load_floats(const float* source)
    void prefetch "__builtin_prefetch" (const void* address)

cdef enum:
    # A panel of this many pivots and strips, 192 kB, stays in the second cache.
    PANEL_PIVOTS = 192
    PANEL_STRIPS = 16
    FLOATS_AHEAD = 512


cdef inline void subtract_products(double* block, const double* left, const double* right,
                                   Py_ssize_t count) noexcept nogil:
    """Subtract left right' from a block of 8 by 8, where both are 8 by `count`."""
    cdef Lanes[STRIP] column  # WIDTH of them at a time, which is always 8 registers.
    cdef Py_ssize_t part, _p, j, k
    cdef const double* a
    cdef const double* b
    for part in range(STRIP // WIDTH):
        a, b = left, right + part * WIDTH
        for j in range(WIDTH):
            for k in range(PACKS):
                column[j].part[k] = load(block + STRIP * j + WIDTH * k)
        for _p in range(count):
            for j in range(WIDTH):
                for k in range(PACKS):
                    column[j].part[k] -= load(a + WIDTH * k) * spread(b[j])
            a += STRIP
            b += STRIP
        for j in range(WIDTH):
            for k in range(PACKS):
                store(block + STRIP * j + WIDTH * k, column[j].part[k])
        block += STRIP * WIDTH


cdef inline void eliminate_column(double* block, const double* diagonal, Py_ssize_t pivot,
                                  double reciprocal) noexcept nogil:
    """Scale a column of the block, and subtract its multiples from the later ones."""
    cdef Lanes column
    cdef Py_ssize_t j, k
    cdef pack multiple
    for k in range(PACKS):
        column.part[k] = load(block + STRIP * pivot + WIDTH * k) * spread(reciprocal)
        store(block + STRIP * pivot + WIDTH * k, column.part[k])
    for j in range(pivot + 1, STRIP):
        multiple = spread(diagonal[STRIP * pivot + j])
        for k in range(PACKS):
            store(block + STRIP * j + WIDTH * k,
                  load(block + STRIP * j + WIDTH * k) - column.part[k] * multiple)


cdef inline bint factor_diagonal_block(double* block, Py_ssize_t pivots,
                                       double min_pivot) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double reciprocal
    for j in range(pivots):
        if not block[STRIP * j + j] > min_pivot:
            return False
        reciprocal = 1.0 / sqrt(block[STRIP * j + j])
        eliminate_column(block, block, j, reciprocal)
        block[STRIP * j + j] = reciprocal
    for j in range(pivots):
        for i in range(STRIP):
            block[STRIP * j + i] = block[STRIP * j + i] if i >= j else 0.0
    return True


cdef inline bint apply_panel(const FrontJob* job, Py_ssize_t first, Py_ssize_t stop,
                             Py_ssize_t top, Py_ssize_t bottom) noexcept nogil:
    """Eliminate the pivots from `first` to `stop` in the strips from `top` to `bottom`."""
    cdef Py_ssize_t i, j, pivot, earlier, own
    cdef double* left
    cdef double* right
    cdef double* block
    cdef double* diagonal
    for j in range(first // STRIP, bottom):
        right = job.front + strip_start(j)
        diagonal = right + STRIP * STRIP * j
        earlier, own = min(STRIP * j, stop) - first, min(stop - STRIP * j, STRIP)
        for i in range(max(j, top), bottom):
            left = job.front + strip_start(i)
            block = left + STRIP * STRIP * j
            if earlier:
                subtract_products(block, left + STRIP * first, right + STRIP * first, earlier)
            if own <= 0:
                continue
            if i > j:
                for pivot in range(STRIP):
                    if pivot < own:
                        eliminate_column(block, diagonal, pivot, diagonal[(STRIP + 1) * pivot])
            elif not factor_diagonal_block(block, own, job.min_pivot):
                return False
    return True


cdef bint eliminate(const FrontJob* job) noexcept nogil:
    """Write the pivots' columns of L, and leave their Schur complement in the front.

    Return False if a pivot is too small.
    """
    cdef Py_ssize_t pivots = job.node.pivots, strips = job.node.strips, first = 0, top, strip, i
    cdef float* out = job.out
    cdef const double* source
    while first < pivots:
        top = first // STRIP
        while top < strips:
            if not apply_panel(job, first, min(first + PANEL_PIVOTS, pivots), top,
                               min(top + PANEL_STRIPS, strips)):
                return False
            top += PANEL_STRIPS
        first += PANEL_PIVOTS
    for strip in range(strips):
        source = job.front + strip_start(strip)
        for i in range(STRIP * stored_columns(pivots, strip)):
            out[i] = <float>source[i]
        out += STRIP * stored_columns(pivots, strip)
    return True


cdef inline void add_column(Lanes* total, const float* column, double weight) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(PACKS):
        total.part[k] += load_floats(column + WIDTH * k) * spread(weight)


cdef inline void store_lanes(double* target, const Lanes* lanes) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(PACKS):
        store(target + WIDTH * k, lanes.part[k])


cdef void solve_forward(const Supernodes* factor, double* x) noexcept nogil:
    """Overwrite x with L^-1 x."""
    cdef const float* entry = factor.entry
    cdef const int* row = factor.row
    cdef double* solved = x
    cdef double[STRIP] lost
    cdef Py_ssize_t node, pivots, strip, i, j
    cdef Lanes total
    for node in range(factor.count):
        pivots = factor.node[node].pivots
        for strip in range(factor.node[node].strips):
            total = no_lanes()
            for j in range(min(STRIP * strip, pivots)):
                prefetch(entry + FLOATS_AHEAD)
                add_column(&total, entry, solved[j])
                entry += STRIP
            store_lanes(lost, &total)
            for j in range(STRIP * strip, stored_columns(pivots, strip)):
                prefetch(entry + FLOATS_AHEAD)
                solved[j] = (solved[j] - lost[j % STRIP]) * <double>entry[j % STRIP]
                add_column(&total, entry, solved[j])
                store_lanes(lost, &total)
                entry += STRIP
            if strip >= pivots // STRIP:
                for i in range(STRIP):
                    x[row[i]] -= lost[i]
                row += STRIP
        solved += pivots


cdef inline void add_products_by_lane(double* sums, const float* entry, const double* x,
                                      Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j, k
    cdef Lanes known
    for k in range(PACKS):
        known.part[k] = load(x + WIDTH * k)
    for j in range(count - 1, -1, -1):
        prefetch(entry + STRIP * j - FLOATS_AHEAD)
        for k in range(PACKS):
            store(sums + STRIP * j + WIDTH * k, load(sums + STRIP * j + WIDTH * k)
                  + load_floats(entry + STRIP * j + WIDTH * k) * known.part[k])


cdef inline void solve_diagonal_block(const float* block, const double* sums, Py_ssize_t pivots,
                                      double* x) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef Lanes lanes
    cdef double rest
    for j in range(pivots - 1, -1, -1):
        for k in range(PACKS):
            lanes.part[k] = load(sums + STRIP * j + WIDTH * k)
        rest = x[j] - lane_sum(lanes)
        for i in range(pivots - 1, j, -1):
            rest -= <double>block[STRIP * j + i] * x[i]
        x[j] = rest * <double>block[STRIP * j + j]


cdef void solve_backward(const Supernodes* factor, double* x, double* sums) noexcept nogil:
    """Overwrite x with L'^-1 x."""
    cdef const float* entry = factor.entry + factor.entries
    cdef const int* row = factor.row + factor.rows
    cdef double* solved = x + factor.n
    cdef double[STRIP] known
    cdef Py_ssize_t node, pivots, strip, first, columns, i
    memset(solved, 0, STRIP * sizeof(double))
    for node in range(factor.count - 1, -1, -1):
        pivots = factor.node[node].pivots
        solved -= pivots
        memset(sums, 0, STRIP * pivots * sizeof(double))
        for strip in range(factor.node[node].strips - 1, -1, -1):
            first, columns = STRIP * strip, stored_columns(pivots, strip)
            entry -= STRIP * columns
            if strip >= pivots // STRIP:
                row -= STRIP
                for i in range(STRIP):
                    known[i] = x[row[i]]
                add_products_by_lane(sums, entry, known, columns)
            if first < pivots:
                solve_diagonal_block(entry + STRIP * first, sums + STRIP * first, columns - first,
                                     solved + first)
                for i in range(STRIP):
                    known[i] = solved[first + i] if first + i < pivots else 0.0
                add_products_by_lane(sums, entry, known, first)


cdef bint run_front_job(const FrontJob* job) noexcept nogil:
    if job.kind == front_job.ELIMINATE:
        return eliminate(job)
    if job.kind == front_job.FORWARD:
        solve_forward(job.factor, job.x)
    else:
        solve_backward(job.factor, job.x, job.sums)
    return True
