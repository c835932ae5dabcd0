# The factor of a sparse symmetric matrix: complete if that fits the budget, else incomplete, else
# diagonal. Unless malloc fails, it depends on nothing but the arguments of the last analysis and
# the last computation.

from libc.float cimport DBL_MIN
from libc.limits cimport INT_MAX

from cgcore_c.metrics.cholesky.factor cimport (
    COMPLETE_FACTOR, DIAGONAL_FACTOR, INCOMPLETE_FACTOR, NO_FACTOR, Pool, Factor, FactorBudget,
    Incomplete, SparseMatrix, Triangle
)
from cgcore_c.vector cimport front_job
from cgcore_c.vector.front_job cimport STRIP, FrontJob, Supernode, Supernodes, strip_start

# Relative to D. A smaller pivot may be the rounding error of a singular matrix.
cdef const double MIN_PIVOT = 1e-11
# No scaled entry exceeds 1, so a shift above the length of a row always succeeds.
cdef const double MAX_SHIFT = 1e12

include "pool.pxi"
include "matrix.pxi"
include "ordering.pxi"
include "supernodes.pxi"
include "multifrontal.pxi"
include "incomplete.pxi"


cdef FactorBudget usual_budget(const SparseMatrix* a) noexcept nogil:
    """Allow a complete factor wherever it takes less time than the inner CG would."""
    cdef double entries = a.start[a.n] + a.n
    return FactorBudget(6.4e7 + 200.0 * entries, 1e9 + 3e4 * entries)


cdef void factor_release(Factor* f) noexcept nogil:
    pool_free(&f.memory)
    pool_free(&f.scale_memory)
    memset(f, 0, sizeof(Factor))


cdef void restart_memory(Factor* f) noexcept nogil:
    pool_free(&f.memory)
    f.memory.limit = f.budget.bytes - f.scale_memory.bytes
    f.position = take_ints(&f.memory, f.n)


cdef bint analyse_complete(Factor* f, const SparseMatrix* a) noexcept nogil:
    restart_memory(f)
    cdef Pool kept = scratch_for(f), scratch
    cdef Tree tree
    cdef int* order = take_ints(&kept, a.n)
    tree.fronts, tree.parent = take_ints(&kept, a.n), take_ints(&kept, a.n)
    tree.pivots, tree.below = take_ints(&kept, a.n), take_ints(&kept, a.n)
    cdef bint fits = not (kept.failed or f.memory.failed)
    scratch = pool_of(kept.limit - kept.bytes)
    fits = fits and find_tree(f, a, &scratch, order, &tree)
    scratch.bytes += kept.bytes
    free_scratch(f, &scratch)
    fits = fits and find_supernodes(f, a, &kept, order, &tree)
    free_scratch(f, &kept)
    if not fits:
        return False
    f.memory.limit = f.budget.bytes - f.scale_memory.bytes
    f.supernodes.entry = <float*>pool_take(&f.memory, f.supernodes.entries, sizeof(float))
    f.sums = take_doubles(&f.memory, STRIP * STRIP * f.max_strips)
    cdef Frontal trial
    scratch = scratch_for(f)
    take_frontal(f, a, &scratch, &trial)
    fits = not (scratch.failed or f.memory.failed)
    pool_free(&scratch)
    return fits


cdef void settle_for_less(Factor* f, const SparseMatrix* a) noexcept nogil:
    restart_memory(f)
    take_incomplete(f, a)
    if f.memory.failed:
        pool_free(&f.memory)
        f.kind, f.operations, f.solve_operations = DIAGONAL_FACTOR, a.start[a.n], 2.0 * a.n
    else:
        order_by_levels(a, <int*>f.incomplete.product, f.position)
        f.kind = INCOMPLETE_FACTOR
        f.operations = f.solve_operations = MAX_INNER_STEPS * 4.0 * a.start[a.n]


cdef inline void count_bytes(Factor* f) noexcept nogil:
    f.bytes = f.scale_memory.bytes + f.memory.bytes
    f.peak_bytes = max(f.peak_bytes, f.bytes)


cdef void factor_analyse(Factor* f, const SparseMatrix* a, FactorBudget budget) noexcept nogil:
    """Order the variables, count the cost and choose the kind, from the pattern alone."""
    factor_release(f)
    f.n, f.budget, f.scale_memory = a.n, budget, pool_of(budget.bytes)
    f.scale, f.x = take_doubles(&f.scale_memory, a.n), take_doubles(&f.scale_memory, a.n + STRIP)
    if f.scale_memory.failed or a.n > INT_MAX - 2 * STRIP:
        pool_free(&f.scale_memory)
    elif analyse_complete(f, a):
        f.kind = COMPLETE_FACTOR
    else:
        settle_for_less(f, a)
    count_bytes(f)


cdef void factor_compute(Factor* f, const SparseMatrix* a, const unsigned char* left_out,
                         double min_shift) noexcept nogil:
    """Factor A + shift D, with the first of a rising sequence of shifts that makes it definite.

    `a` has the pattern that was analysed. `left_out` is NULL, or has a byte for each variable.
    """
    f.shift = min(min_shift, MAX_SHIFT) if min_shift > 0.0 else 0.0
    if f.kind == NO_FACTOR:
        return
    find_scales(a, left_out, f.x, f.scale)
    if f.kind == COMPLETE_FACTOR and not compute_complete(f, a):
        settle_for_less(f, a)
    if f.kind == INCOMPLETE_FACTOR:
        compute_incomplete(f, a)
    count_bytes(f)


cdef void factor_solve(Factor* f, const double* v, double* out) noexcept nogil:
    """Write (A + shift D)^-1 v, with zeros for the variables left out. `out` may be v."""
    cdef Py_ssize_t i
    if f.kind == NO_FACTOR:
        for i in range(f.n):
            out[i] = v[i]
    elif f.kind == DIAGONAL_FACTOR:
        for i in range(f.n):
            out[i] = v[i] * f.scale[i] * f.scale[i] / (1.0 + f.shift) if f.scale[i] else 0.0
    else:
        for i in range(f.n):
            f.x[f.position[i]] = v[i] * f.scale[i] if f.scale[i] else 0.0
        if f.kind == COMPLETE_FACTOR:
            solve_complete(f)
        else:
            solve_incomplete(f)
        for i in range(f.n):
            out[i] = f.x[f.position[i]] * f.scale[i]


cdef inline double row_product(const Factor* f, const SparseMatrix* a, Py_ssize_t i,
                               const double* v) noexcept nogil:
    cdef double weighted = v[i] / f.scale[i] / f.scale[i], total = 0.0, entry
    cdef bint has_entries = False
    cdef Py_ssize_t at
    if f.kind != DIAGONAL_FACTOR:
        for at in range(a.start[i], a.start[i + 1]):
            entry = finite_or_zero(a.value[at])
            if entry and f.scale[a.column[at]]:
                total += entry * v[a.column[at]]
                has_entries = True
    return (total if has_entries else weighted) + f.shift * weighted


cdef void factor_multiply(const Factor* f, const SparseMatrix* a, const double* v,
                          double* out) noexcept nogil:
    """Write the product of v and the matrix that `factor_solve` inverts. `out` must not be v."""
    cdef Py_ssize_t i
    for i in range(f.n):
        if f.kind == NO_FACTOR:
            out[i] = v[i]
        else:
            out[i] = row_product(f, a, i, v) if f.scale[i] else 0.0
