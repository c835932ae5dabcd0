# One build of the passes. The module that includes this file decides the instruction set.

from cpython.pycapsule cimport PyCapsule_New

from cgcore_c.vector cimport job as kinds
from cgcore_c.vector.job cimport (
    D_D, G0_D, G0_G0, G_D, G_G, G_Y, LARGEST, LAST_D_D, ROW_SUMS, S_B_S, S_Y, TOTAL, Y_H_Y, Y_Y,
    Job, Pairs
)


cdef extern from "cgcore_c/vector/lanes.h" nogil:
    enum:
        WIDTH
        LANES
        PACKS
    ctypedef double pack
    ctypedef struct Lanes:
        pack* part
    pack load(const double* source)
    pack load_ahead(const double* source)
    void store(double* target, pack value)
    void store_ahead(double* target, pack value)
    pack spread(double value)
    pack magnitude(pack a)
    pack upper(pack word)
    pack lower(pack word)
    ctypedef struct Slot:
        pass
    Slot whole_word()
    Slot half_word(bint is_lower, bint other_in_use)
    pack rounded_for(Slot slot, pack a)
    pack taken_from(Slot slot, pack word)
    pack put_in(Slot slot, pack word, pack rounded)
    pack larger(pack a, pack b)
    pack raised(pack a, double power)
    Lanes no_lanes()
    double lane_sum(Lanes lanes)
    double lane_max(Lanes lanes, double largest)
    double[::1] view "borrow" (const double* pointer, Py_ssize_t length) noexcept

include "loops.pxi"
include "row_loops.pxi"
include "six_rows.pxi"
include "pair_loops.pxi"
include "grid_loops.pxi"


cdef inline void run_pair_loops(const Job* job, Py_ssize_t at, Py_ssize_t n, const SixRows* rows,
                                double* sums) noexcept nogil:
    cdef const Pairs* pairs = job.pairs
    cdef Py_ssize_t newest = (pairs.newest >> pairs.packed) * pairs.stride + at
    cdef Slot slot = whole_word()
    if pairs.packed or rows != NULL:
        slot = half_word(pairs.newest & 1, pairs.newest ^ 1 < pairs.count)
    cdef double* d = job.d + at
    if job.kind == kinds.STORE_PAIR:
        store_pair(view(job.x + at, n), view(d, n), job.taken, view(job.g + at, n),
                   view(job.g0 + at, n), view(pairs.curvature + at, n),
                   view(pairs.s + newest, n), view(pairs.y + newest, n), slot, pairs, rows, sums)
        if rows == NULL:
            project(view(job.g + at, n), pairs.s + at, pairs, sums + ROW_SUMS)
    elif job.kind == kinds.SCALE_RESIDUAL:
        if rows == NULL:
            combine(job.g + at, pairs.y + at, pairs, view(d, n))
        scale_residual(view(job.g + at if rows != NULL else d, n), view(d, n),
                       view(pairs.s + newest, n), view(pairs.y + newest, n), slot,
                       view(pairs.curvature + at, n), pairs, rows, sums)
        if rows == NULL:
            project(view(d, n), pairs.y + at, pairs, sums + ROW_SUMS)
    elif job.kind == kinds.PRECONDITION_RESIDUAL:
        move(view(job.z + at, n), view(job.z0 + at, n), -1.0, view(pairs.w + newest, n))
        combine(job.z + at, pairs.w + at, pairs, view(d, n))
        project(view(d, n), pairs.y + at, pairs, sums + ROW_SUMS)
    else:
        if rows == NULL:
            combine(d, pairs.s + at, pairs, view(d, n))
        finish_direction(view(job.x + at, n), view(d, n), view(job.g + at, n),
                         view(job.out + at, n), job.beta, job.step, rows, sums)


cdef void run_pair_block(const Job* job, Py_ssize_t at, Py_ssize_t n,
                         double* sums) noexcept nogil:
    cdef const Pairs* pairs = job.pairs
    cdef SixRows rows
    if has_six_rows(pairs):
        rows = six_rows(pairs, (pairs.y if job.kind == kinds.SCALE_RESIDUAL else pairs.s) + at)
        run_pair_loops(job, at, n, &rows, sums)
    else:
        run_pair_loops(job, at, n, NULL, sums)


cdef void run_block(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    if job.kind == kinds.MEASURE and job.out == job.g:
        measure(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n),
                view(job.out + at, n), False, sums)
    elif job.kind == kinds.MEASURE:
        measure(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n),
                view(job.out + at, n), True, sums)
    elif job.kind == kinds.MOVE:
        move(view(job.x + at, n), view(job.d + at, n), job.step, view(job.out + at, n))
    elif job.kind == kinds.TURN:
        turn(view(job.x + at, n), view(job.d + at, n), view(job.g + at, n), view(job.z + at, n),
             view(job.out + at, n), job, sums)
    elif job.kind == kinds.DOT:
        dot(view(job.g + at, n), view(job.z + at, n), sums + TOTAL)
    elif job.kind == kinds.PRODUCTS:
        products(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n), sums)
    elif job.kind == kinds.SIZE:
        size(view(job.g + at, n), sums)
    elif job.kind == kinds.POWER_SUM:
        power_sum(view(job.g + at, n), job.unit, job.power, sums)
    elif job.kind == kinds.PRODUCT:
        product(view(job.g + at, n), view(job.z + at, n), view(job.out + at, n))
    elif job.kind == kinds.DIRECTION:
        direction(view(job.d + at, n), view(job.g + at, n), job.beta, job.theta, sums)
    elif job.kind == kinds.MEASURE_PRECONDITIONED:
        measure_preconditioned(view(job.z + at, n), view(job.z0 + at, n), view(job.g + at, n),
                               view(job.g0 + at, n), view(job.out + at, n), sums)
    elif job.kind == kinds.GRID:
        if WIDTH > 1:
            sums[0] = run_grid_job(job.grid)
    else:
        run_pair_block(job, at, n, sums)


RUNNER = PyCapsule_New(<void*>run_block, "BlockRunner", NULL)
