# One build of the passes. The module that includes this file decides the instruction set.

from cpython.pycapsule cimport PyCapsule_New

from cgcore_c.vector cimport job as kinds
from cgcore_c.vector.job cimport (
    CHANGED, CLIPPED, D_D, G0_D, G0_G0, G_D, G_G, G_Y, LARGEST, LAST_D_D, ROW_SUMS, S_B_S,
    S_Y, TOTAL, Y_H_Y, Y_Y, Bounds, Job, Pairs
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
    pack load_ahead(const double* vector, Py_ssize_t i)
    void ask_ahead(const double* vector, Py_ssize_t i)
    void store(double* target, pack value)
    void store_ahead(double* vector, Py_ssize_t i, pack value)
    pack spread(double value)
    pack magnitude(pack a)
    pack upper(pack word)
    pack lower(pack word)
    pack shortened(pack a)
    pack plus_exact(pack total, pack a, pack b)
    pack word_of(pack for_upper, pack for_lower)
    ctypedef struct Row:
        double* words
    Row whole_row(double* words)
    Row half_row(double* words, bint is_lower, bint other_in_use)
    pack read_row(Row row, Py_ssize_t i)
    pack write_row(Row row, Py_ssize_t i, pack value)
    pack larger(pack a, pack b)
    pack raised(pack a, double power)
    Lanes no_lanes()
    double lane_sum(Lanes lanes)
    double lane_max(Lanes lanes, double largest)
    double[::1] view "borrow" (const double* pointer, Py_ssize_t length) noexcept

cdef extern from "cgcore_c/vector/bounds.h" nogil:
    ctypedef unsigned long long pack_mask
    ctypedef struct Sides:  # The Bounds of one block.
        const double* lower
        const double* upper
        unsigned char* held
    pack along(pack x, double step, pack d, const Sides* sides, Py_ssize_t i)
    pack projected(pack x, pack g, const Sides* sides, Py_ssize_t i)
    pack_mask blocks(pack x, pack v, const Sides* sides, Py_ssize_t i)
    pack_mask differ(pack a, pack b)
    pack unless(pack_mask mask, pack a)
    pack_mask no_mask()
    unsigned lanes_in(pack_mask mask)
    pack_mask load_held(const Sides* sides, Py_ssize_t i)
    void store_held(const Sides* sides, Py_ssize_t i, pack_mask mask)

include "loops.pxi"
include "bound_loops.pxi"
include "row_loops.pxi"
include "pair_loops.pxi"
include "grid_loops.pxi"


cdef void run_free_pairs(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    if job.pairs.packed:
        run_pair_block(job, at, n, True, NULL, sums)
    else:
        run_pair_block(job, at, n, False, NULL, sums)


cdef void run_bounded_pairs(const Job* job, Py_ssize_t at, Py_ssize_t n, Sides sides,
                            double* sums) noexcept nogil:
    if job.pairs.packed:
        run_pair_block(job, at, n, True, &sides, sums)
    else:
        run_pair_block(job, at, n, False, &sides, sums)


cdef inline void run_moving_block(const Job* job, Py_ssize_t at, Py_ssize_t n, const Sides* sides,
                                  double* sums) noexcept nogil:
    """Run a pass that has a form with bounds and one without."""
    if job.kind == kinds.MOVE:
        move(view(job.x + at, n), view(job.d + at, n), job.step, view(job.out + at, n), sides)
    elif job.kind == kinds.TURN:
        turn(view(job.x + at, n), view(job.d + at, n), view(job.g + at, n), view(job.z + at, n),
             view(job.out + at, n), job, sides, sums)
    elif job.kind == kinds.POWER_SUM:
        power_sum(view(job.g + at, n), job.unit, job.power, job.x + at, job.d + at, job.step,
                  sides, sums)
    elif sides != NULL:
        run_bounded_pairs(job, at, n, sides[0], sums)
    else:
        run_free_pairs(job, at, n, sums)


cdef void run_bounded_block(const Job* job, Py_ssize_t at, Py_ssize_t n,
                            double* sums) noexcept nogil:
    cdef const Bounds* b = job.bounds
    cdef Sides sides = Sides(b.lower + (at & b.lower_mask), b.upper + (at & b.upper_mask),
                             b.held + at // 8)
    if job.kind == kinds.MEASURE and job.for_rules:
        measure_in_box(view(job.g + at, n), view(job.g0 + at, n), view(job.x + at, n),
                       view(job.d + at, n), job.step, view(job.out + at, n), &sides, True, sums)
    elif job.kind == kinds.MEASURE:
        measure_in_box(view(job.g + at, n), view(job.g0 + at, n), view(job.x + at, n),
                       view(job.d + at, n), job.step, view(job.out + at, n), &sides, False, sums)
    elif job.kind == kinds.FREE_GRADIENT:
        free_gradient(view(job.x + at, n), view(job.d + at, n), job.step, view(job.g + at, n),
                      view(job.out + at, n), &sides)
    elif job.kind == kinds.AT_BOUNDS:
        count_on_faces(view(job.x + at, n), view(job.d + at, n), job.step, &sides, sums)
    elif job.kind == kinds.HOLD:
        hold(view(job.g + at, n), view(job.out + at, n), &sides)
    else:
        run_moving_block(job, at, n, &sides, sums)


cdef void run_block(const Job* job, Py_ssize_t at, Py_ssize_t n, double* sums) noexcept nogil:
    if job.bounds != NULL:
        run_bounded_block(job, at, n, sums)
    elif job.kind == kinds.MEASURE and job.out == job.g:
        measure(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n),
                view(job.out + at, n), False, sums)
    elif job.kind == kinds.MEASURE:
        measure(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n),
                view(job.out + at, n), True, sums)
    elif job.kind == kinds.DOT:
        dot_blocks(job.g + at, job.z + at, n, sums + TOTAL)
    elif job.kind == kinds.PRODUCTS:
        products(view(job.g + at, n), view(job.g0 + at, n), view(job.d + at, n), sums)
    elif job.kind == kinds.SIZE:
        size(view(job.g + at, n), sums)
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
        run_moving_block(job, at, n, NULL, sums)


RUNNER = PyCapsule_New(<void*>run_block, "BlockRunner", NULL)
