# The Cholesky factor of a sparse symmetric matrix, shifted until that is positive definite.

from cgcore_c.vector.front_job cimport Supernodes

ctypedef struct SparseMatrix:
    # Compressed rows with both triangles and no repeats, in any order within a row. The pattern
    # must be symmetric. A diagonal entry may be absent, and one that is not finite counts as zero.
    Py_ssize_t n
    const Py_ssize_t* start
    const int* column
    const double* value

ctypedef struct FactorBudget:
    double bytes  # At the peak.
    double operations  # The additions and multiplications of one complete factorisation.

cdef enum FactorKind:
    NO_FACTOR  # There was no memory even for a diagonal, so a solve is a copy.
    DIAGONAL_FACTOR
    INCOMPLETE_FACTOR  # A solve takes inner steps, and leaves an error of about 3%.
    COMPLETE_FACTOR

ctypedef struct Pool:
    # Blocks of memory that are freed together.
    void* last
    double bytes, limit
    bint failed

ctypedef struct Triangle:
    # A matrix in the order of elimination, scaled to a diagonal of about 1. Line j holds the
    # entries below the diagonal in column j, or those to its left in row j.
    Py_ssize_t n
    Py_ssize_t* start
    int* index
    double* value
    double* diagonal

ctypedef struct Incomplete:
    Triangle matrix  # By columns.
    float* entry  # Those of a unit triangular L, in the matrix's pattern.
    double* reciprocal  # Of the pivots.
    double* residual  # These four are the vectors of the inner iteration.
    double* preconditioned
    double* direction
    double* product
    double centre, radius  # Of the preconditioned spectrum.
    int steps

ctypedef struct Factor:
    # All zeros is an empty one.
    FactorKind kind
    double shift
    double operations, solve_operations
    double bytes, peak_bytes
    # The rest is private.
    Py_ssize_t n
    FactorBudget budget
    Pool scale_memory, memory
    double* scale  # D^-1/2, or 0 for a variable that is left out.
    int* position  # Of each variable in the order of elimination.
    double* x  # The vector of a solve, in that order.
    Supernodes supernodes
    double* sums
    Py_ssize_t max_strips, largest_stack
    Incomplete incomplete
