# The pass over a dense symmetric matrix: an update of low rank and a product, in one reading.

from cgcore_c.vector.triangle_job cimport (
    TILE_COLUMNS, TILE_ROWS, TILE_SIZE, TriangleJob, band_start
)


cdef extern from * nogil:
    """
    /* From element 7 - r on, the weights in L of row r of a block on the diagonal. */
    static const double LOWER_WEIGHTS[15] = {1, 1, 1, 1, 1, 1, 1, 0.5};
    """
    const double* LOWER_WEIGHTS

cdef enum:
    ENTRIES_AHEAD = 768  # Saves up to 7% on a matrix in the third cache.

ctypedef struct Band:
    # Two terms of the update, and the product. Each row has its own elements of the vectors.
    pack left[TILE_ROWS]
    pack next_left[TILE_ROWS]
    pack own_v[TILE_ROWS]
    const double* right
    const double* next_right
    const double* v
    double* product


cdef inline void run_tile(const Band* band, double* tile, Py_ssize_t column, bint updates,
                          bint multiplies, const double* weights, Lanes* sums) noexcept nogil:
    """`weights` is NULL unless the tile is on the diagonal."""
    cdef Py_ssize_t k, row, j
    cdef pack entry, change, right, next_right, v, product
    for k in range(PACKS):
        j = k * WIDTH
        right = next_right = v = product = spread(0.0)
        if updates:
            right, next_right = load(band.right + column + j), load(band.next_right + column + j)
        if multiplies:
            v, product = load(band.v + column + j), load(band.product + column + j)
        for row in range(TILE_ROWS):
            if k == 0:
                prefetch(tile + TILE_COLUMNS * row + ENTRIES_AHEAD)
            entry = load(tile + TILE_COLUMNS * row + j)
            if updates:
                change = band.left[row] * right + band.next_left[row] * next_right
                entry += change if weights == NULL else change * load(weights - row + j)
                store(tile + TILE_COLUMNS * row + j, entry)
            if multiplies:
                sums[row].part[k] += entry * v
                product += entry * band.own_v[row]
        if multiplies:
            store(band.product + column + j, product)


cdef inline void run_band(const TriangleJob* job, Py_ssize_t index, int term, bint updates,
                          bint multiplies) noexcept nogil:
    cdef Py_ssize_t row, i, top = TILE_ROWS * index, whole_tiles = index >> 1
    cdef double* tiles = job.entries + band_start(index)
    cdef Lanes[TILE_ROWS] sums
    cdef Band band
    band.v, band.product = job.v, job.product
    if updates:
        band.right = job.right + term * job.stride
        band.next_right = band.right + job.stride
    for row in range(TILE_ROWS):
        sums[row] = no_lanes()
        if updates:
            band.left[row] = spread(job.left[term * job.stride + top + row])
            band.next_left[row] = spread(job.left[(term + 1) * job.stride + top + row])
        if multiplies:
            band.own_v[row] = spread(job.v[top + row])
    for i in range(whole_tiles):
        run_tile(&band, tiles + TILE_SIZE * i, TILE_COLUMNS * i, updates, multiplies, NULL, sums)
    run_tile(&band, tiles + TILE_SIZE * whole_tiles, TILE_COLUMNS * whole_tiles, updates,
             multiplies, LOWER_WEIGHTS + 7 - (top & 7), sums)
    for row in range(TILE_ROWS if multiplies else 0):
        band.product[top + row] += lane_sum(sums[row])


cdef void run_triangle_job(const TriangleJob* job) noexcept nogil:
    cdef int term, fused = 2 if job.terms and job.v != NULL else 0
    cdef Py_ssize_t index
    for index in range(job.first, job.stop):
        for term in range(fused, job.terms, 2):  # The band stays in the cache.
            run_band(job, index, term, True, False)
        if fused:
            run_band(job, index, 0, True, True)
        elif job.v != NULL:
            run_band(job, index, 0, False, True)
