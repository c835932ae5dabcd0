# What the dense kernels of the sparse Cholesky factorisation are asked to do.
#
# A front is the lower triangle of a dense matrix, in strips of 8 rows. Strip s has 8 (s + 1)
# columns of 8 numbers each, so that a kernel reads whole registers in order and copies no panel.

cdef enum:
    STRIP = 8

cdef enum FrontPass:
    ELIMINATE
    FORWARD
    BACKWARD

ctypedef struct Supernode:
    int pivots, strips  # Its columns of L, and the strips of their rows.
    int children

ctypedef struct Supernodes:
    # In postorder, so that their pivots are 0 to n - 1 in turn.
    Py_ssize_t n, count
    Supernode* node
    # For each, the rows of its strips from number pivots // 8 on. For a pivot or for
    # padding, element i of a strip has the row n + i.
    int* row
    Py_ssize_t rows
    # For each, the pivots' columns of each strip. The diagonal holds reciprocals.
    float* entry
    Py_ssize_t entries

ctypedef struct FrontJob:
    FrontPass kind
    # ELIMINATE
    const Supernode* node
    double* front
    float* out
    double min_pivot
    # The solves.
    const Supernodes* factor
    double* x  # Of length n + 8.
    double* sums  # 8 for each pivot of the widest supernode.


cdef inline Py_ssize_t strip_start(Py_ssize_t strip) noexcept nogil:
    return STRIP * STRIP // 2 * strip * (strip + 1)


cdef inline Py_ssize_t stored_columns(Py_ssize_t pivots, Py_ssize_t strip) noexcept nogil:
    """Return how many columns of L reach into this strip."""
    return min(pivots, STRIP * (strip + 1))
