# What the pass over a dense symmetric matrix is asked to do.
#
# The matrix is L + L', where L is its lower triangle with half of its diagonal. L lies in bands of
# 4 rows, and a band in tiles of 8 columns, so that the pass reads one stream from end to end. What
# the last tile of a band has above the diagonal is 0, as are the vectors from n to a whole tile.

cdef enum:
    TILE_ROWS = 4
    TILE_COLUMNS = 8
    TILE_SIZE = 32

ctypedef struct TriangleJob:
    double* entries
    Py_ssize_t first, stop  # Of the bands.
    # First add the sum of left_k right_k' over an even number of terms. The sum is symmetric.
    int terms
    const double* left
    const double* right
    Py_ssize_t stride  # From one term's vector to the next one's.
    # Then, unless v is NULL, add these bands' part of the matrix times v to `product`.
    const double* v
    double* product


cdef inline Py_ssize_t band_start(Py_ssize_t band) noexcept nogil:
    return TILE_SIZE * ((band + 1) >> 1) * ((band >> 1) + 1)


cdef inline Py_ssize_t entry_index(Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    """The column must not exceed the row."""
    cdef Py_ssize_t tile = band_start(row >> 2) + TILE_SIZE * (column >> 3)
    return tile + TILE_COLUMNS * (row & 3) + (column & 7)
