"""The memory of one engine."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.string cimport memcpy

from cgcore_c cimport core
from cgcore_c.constraints.state cimport Rows
from cgcore_c.drivers.tables cimport Plan
from cgcore_c.metrics.grid.grid cimport MAX_AXES
from cgcore_c.metrics.sparse.state cimport Matrix


cdef extern from "Python.h":
    """
    #define is_weakly_referenced(array) (((PyArrayObject_fields*)(array))->weakreflist != NULL)
    """
    bint is_weakly_referenced(PyObject* array)

cnp.import_array()

include "constraints.pxi"

cdef enum:
    CACHE_LINE = 64


cdef class Variables:
    """What an engine is told of x beside the options. The arrays must have been checked.

    `shape` is that of the grid, or empty if there can be none. `box` is None, or a lower and an
    upper array of one or n numbers. `sparsity` is None, or the rows and columns of the Hessian.
    """

    def __cinit__(self, Py_ssize_t n, tuple shape=(), box=None, bint preconditioned=False,
                  cnp.ndarray diagonal=None, tuple sparsity=None, cnp.ndarray x_scale=None):
        cdef Space* space = &self.space
        space.n, space.preconditioned = n, preconditioned
        self.arrays = box, diagonal, sparsity, x_scale
        if sparsity is not None:
            rows, columns = sparsity
            space.sparsity.is_given, space.sparsity.count = True, len(rows)
            space.sparsity.rows = <Py_ssize_t*>data(rows)
            space.sparsity.columns = <Py_ssize_t*>data(columns)
        if x_scale is not None:
            space.x_scale = data(x_scale)
        if diagonal is not None:
            space.diagonal = data(diagonal)
        if box is not None:
            lower, upper = box
            space.lower, space.upper = data(lower), data(upper)
            space.one_lower, space.one_upper = len(lower) == 1, len(upper) == 1
        if len(shape) <= MAX_AXES:
            space.shape.axes = len(shape)
            for axis, length in enumerate(shape):
                space.shape.length[<int>axis] = length

    def constrain(self, rows):
        """Take the `Rows` of cgcore._constraints, before any workspace is made."""
        self.rows = rows
        self.space.rows = Rows(len(rows.lower), len(rows.matrix), data(rows.matrix),
                               data(rows.lower), data(rows.upper), call_rows, <void*>self)

    def count_vectors(self, Plan plan not None):
        """Return how many vectors of n numbers a solve may hold."""
        cdef Engine engine
        return 4 + core.lay_out(&engine, &plan.settings, &self.space, NULL) // max(self.space.n, 1)


cdef cnp.ndarray allocate(Py_ssize_t size):
    cdef cnp.npy_intp padded = size + CACHE_LINE // sizeof(double)
    return cnp.PyArray_EMPTY(1, &padded, cnp.NPY_DOUBLE, 0)


cdef inline double* aligned(cnp.ndarray memory) noexcept:
    return <double*>((<size_t>data(memory) + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE)


@cython.no_gc_clear  # The parts lie in the block, which must outlast their release.
cdef class Workspace:
    """An engine with its vectors, which Python sees in the shape and type of `layout.template`."""

    def __init__(self, Plan plan not None, layout, Variables variables not None):
        cdef Engine* e = &self.engine
        cdef Py_ssize_t n = variables.space.n
        self.layout, self.template, self.variables = layout, layout.template, variables
        self.block = allocate(core.lay_out(e, &plan.settings, &variables.space, NULL))
        core.lay_out(e, &plan.settings, &variables.space, aligned(self.block))
        # These swap roles, and are apart so that a spare one can become the result's gradient.
        self.gradients = [allocate(n), allocate(n), allocate(n)]
        core.lend_gradients(e, aligned(self.gradients[0]), aligned(self.gradients[1]),
                            aligned(self.gradients[2]))

    def __dealloc__(self):
        core.release_parts(&self.engine)

    def begin(self, cnp.ndarray x0 not None, cnp.ndarray d=None):
        """Start from x0, and along d if the plan is one search. Return whether x0 is finite."""
        cdef Engine* e = &self.engine
        if fits(x0, self.template):
            core.pass_copy(&e.sweeper, data(x0), e.v.x)
        else:
            cnp.PyArray_CopyInto(self.view(self.block, e.v.x), x0)
        if d is not None:
            cnp.PyArray_CopyInto(self.view(self.block, e.v.d), d)
        return core.start(e)

    def inherit_model(self, Workspace source not None):
        """Start from the dense model of a solve that is over, and return whether it had one."""
        source.renew_scratch()
        return core.inherit_model(&self.engine, &source.engine)

    def set_stops(self, Plan plan not None):
        core.change_stops(&self.engine, &plan.settings.stops)

    def pattern(self, known=None):
        """Return the rows and columns of the Hessian's entries, or None if they are unknown.

        A pattern only grows, so an earlier result is returned again if it has as many.
        """
        cdef const Matrix* a = core.known_pattern(&self.engine)
        cdef Py_ssize_t i, k
        if a == NULL:
            return None
        cdef cnp.npy_intp count = a.start[a.n]
        if known is not None and len(known[0]) == count:
            return known
        cdef cnp.ndarray rows = cnp.PyArray_EMPTY(1, &count, cnp.NPY_INTP, 0)
        cdef cnp.ndarray columns = cnp.PyArray_EMPTY(1, &count, cnp.NPY_INTP, 0)
        for i in range(a.n):
            for k in range(a.start[i], a.start[i + 1]):
                (<Py_ssize_t*>data(rows))[k], (<Py_ssize_t*>data(columns))[k] = i, a.column[k]
        rows.flags.writeable = columns.flags.writeable = False
        return rows, columns

    cdef cnp.ndarray view(self, cnp.ndarray owner, double* first):
        cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(
            cnp.PyArray_NDIM(self.template), cnp.PyArray_DIMS(self.template),
            cnp.PyArray_TYPE(self.template), first,
        )
        cnp.set_array_base(array, owner)
        return array

    cdef cnp.ndarray new_array(self):
        return cnp.PyArray_EMPTY(cnp.PyArray_NDIM(self.template), cnp.PyArray_DIMS(self.template),
                                 cnp.PyArray_TYPE(self.template), 0)

    cdef int renew_scratch(self) except -1:
        """Replace the trial array if the objective kept or altered it, and any lent gradient."""
        cdef Engine* e = &self.engine
        if not owns_trial(self):
            self.trial = None
            self.trial_memory = allocate(e.sweeper.n)
            core.lend_trial(e, aligned(self.trial_memory))
            self.trial = self.view(self.trial_memory, e.v.trial)
        if e.v.g_trial == NULL and e.v.g_previous == NULL:
            self.gradients.append(allocate(e.sweeper.n))
            core.lend_trial_gradient(e, aligned(self.gradients[len(self.gradients) - 1]))
        return 0

    cdef tuple give_up_scratch(self):
        """Return two arrays for a result, from memory that is idle between evaluations."""
        cdef Engine* e = &self.engine
        self.renew_scratch()
        first, self.trial, self.trial_memory = self.trial, None, None
        if core.idle_gradient(e) == NULL:
            return first, self.new_array()
        owner = self.release_trial_gradient()
        if owner is None:
            return first, self.new_array()
        second = self.view(owner, e.v.g_trial)
        core.lend_trial_gradient(e, NULL)
        return first, second

    cdef cnp.ndarray release_trial_gradient(self):
        """Take the array under g_trial off the list and return it, unless it is the block."""
        cdef cnp.ndarray owner
        for i, owner in enumerate(self.gradients):
            if 0 <= <Py_ssize_t>self.engine.v.g_trial - <Py_ssize_t>data(owner) < CACHE_LINE:
                del self.gradients[i]
                return owner
        return None

    @cython.critical_section
    cdef int adopt_gradient(self, PyObject* array) except -1:
        """Make the objective's array g_trial, which saves its copy, if no one else can reach it."""
        if core.idle_gradient(&self.engine) == NULL:
            return 0
        if Py_REFCNT(array) == 1 and not is_weakly_referenced(array) and cnp.PyArray_CHKFLAGS(
            <cnp.ndarray>array, cnp.NPY_ARRAY_OWNDATA | cnp.NPY_ARRAY_WRITEABLE
        ):
            self.release_trial_gradient()
            self.gradients.append(<object>array)
            core.lend_trial_gradient(&self.engine, data(<cnp.ndarray>array))
        return 0
