# One build of the passes. The module that includes this file decides the instruction set.

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY
from libc.string cimport memset

from cgcore_c.vector cimport job as kinds
from cgcore_c.vector.job cimport (
    CHANGED, CLIPPED, D_D, G0_D, G0_G0, G_D, G_G, G_Y, LARGEST, LAST_D_D, ROW_SUMS, S_B_S,
    S_Y, TOTAL, Y_H_Y, Y_Y, BlockRunner, Bounds, Job, Pairs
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
        unsigned char* active
    pack along(pack x, double step, pack d, const Sides* sides, Py_ssize_t i)
    pack projected(pack x, pack g, const Sides* sides, Py_ssize_t i)
    pack_mask blocks(pack x, pack v, const Sides* sides, Py_ssize_t i)
    pack_mask differ(pack a, pack b)
    pack_mask same(pack a, pack b)
    pack unless(pack_mask mask, pack a)
    pack_mask no_mask()
    unsigned lanes_in(pack_mask mask)
    pack_mask load_active(const Sides* sides, Py_ssize_t i)
    void store_active(const Sides* sides, Py_ssize_t i, pack_mask mask)

include "loops.pxi"
include "bound_loops.pxi"
include "row_loops.pxi"
include "pair_loops.pxi"
include "grid_loops.pxi"
include "front_loops.pxi"
include "triangle_loops.pxi"
include "constraint_loops.pxi"
include "runners.pxi"

BUILD = PyCapsule_New(<void*>runner_of, "Build", NULL)
