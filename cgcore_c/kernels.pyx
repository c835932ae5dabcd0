"""Single passes for Python. The caller has checked the arrays."""

cimport numpy as cnp

from cgcore_c cimport core
from cgcore_c.beta cimport Products, gradient_weight
from cgcore_c.drivers.tables cimport Plan
from cgcore_c.vector.job cimport G0_D, G0_G0, G_D, G_G, G_Y, LAST_D_D, PRODUCT_SUMS, Y_Y
from cgcore_c.vector.sweep cimport MAX_SEGMENTS, Sweeper

cnp.import_array()

ctypedef struct Scratch:
    Sweeper sweeper
    double sums[PRODUCT_SUMS]
    double partial_sums[MAX_SEGMENTS * PRODUCT_SUMS]


# With no objective between them, passes keep their vectors in the threads' caches, and so gain
# from threads at a smaller n than a solve does. Tuned on calls in a loop, on two cores.
cdef const double PASS_WEIGHT = 5.0


cdef inline const Sweeper* sweeper_for(cnp.ndarray a, Scratch* scratch) noexcept:
    scratch.sweeper.n, scratch.sweeper.reduce = cnp.PyArray_SIZE(a), NULL
    core.plan_threads(&scratch.sweeper, PASS_WEIGHT, 0)
    scratch.sweeper.bounds.lower = NULL
    scratch.sweeper.sums, scratch.sweeper.partial_sums = &scratch.sums[0], &scratch.partial_sums[0]
    return &scratch.sweeper


cdef inline double* data(cnp.ndarray a) noexcept nogil:
    return <double*>cnp.PyArray_DATA(a)


def are_vectors(*arrays):
    """Tell whether all are aligned, contiguous float64 arrays of one shape."""
    for a in arrays:
        if not (
            cnp.PyArray_CheckExact(a) and cnp.PyArray_TYPE(a) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISCARRAY_RO(a) and cnp.PyArray_ISNOTSWAPPED(a)
            and cnp.PyArray_SAMESHAPE(a, arrays[0])
        ):
            return False
    return True


def dot(cnp.ndarray a not None, cnp.ndarray b not None):
    cdef Scratch scratch
    cdef const Sweeper* sweeper = sweeper_for(a, &scratch)
    cdef double total
    with nogil:
        total = core.pass_dot(sweeper, data(a), data(b))
    return total


def beta(Plan plan not None, cnp.ndarray g not None,
         cnp.ndarray g0 not None, cnp.ndarray d not None, double step, double decrease):
    cdef Scratch scratch
    cdef const Sweeper* sweeper = sweeper_for(g, &scratch)
    cdef const double* sums
    cdef Products p
    with nogil:
        sums = core.pass_products(sweeper, data(g), data(g0), data(d))
    p.g_g, p.g0_g0, p.g_y, p.y_y = sums[G_G], sums[G0_G0], sums[G_Y], sums[Y_Y]
    p.g_d, p.g0_d, p.d_d = sums[G_D], sums[G0_D], sums[LAST_D_D]
    p.step, p.decrease = step, decrease
    return plan.settings.formula(&p, &plan.settings.parameters)


def update_direction(cnp.ndarray d not None, cnp.ndarray g not None, double beta, bint projected):
    cdef Scratch scratch
    cdef const Sweeper* sweeper = sweeper_for(d, &scratch)
    cdef const double* sums
    cdef double theta = 1.0, slope
    with nogil:
        if projected:
            sums = core.pass_products(sweeper, data(g), data(g), data(d))
            theta = gradient_weight(True, beta, sums[G_D], sums[G_G])
        slope = core.pass_redirect(sweeper, data(d), data(g), beta, theta)
    return slope
