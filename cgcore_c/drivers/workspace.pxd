cimport numpy as cnp
from cpython.object cimport PyObject

from cgcore_c.engine.state cimport Engine
from cgcore_c.settings.settings cimport Space


cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject* instance)


cdef class Variables:
    cdef Space space
    cdef tuple arrays
    cdef object rows  # The constraints.
    cdef object error  # That one of them has raised.


cdef class Workspace:
    cdef Variables variables
    cdef Engine engine
    cdef readonly object layout
    cdef cnp.ndarray template, block, trial, trial_memory
    cdef list gradients

    cdef cnp.ndarray view(self, cnp.ndarray owner, double* first)
    cdef cnp.ndarray new_array(self)
    cdef int renew_scratch(self) except -1
    cdef tuple give_up_scratch(self)
    cdef cnp.ndarray release_trial_gradient(self)
    cdef int adopt_gradient(self, PyObject* array) except -1


cdef inline double* data(cnp.ndarray array) noexcept nogil:
    return <double*>cnp.PyArray_DATA(array)


cdef inline bint fits(object given, cnp.ndarray template) noexcept:
    """Tell whether the passes can read this object as it is."""
    if not cnp.PyArray_CheckExact(given):
        return False
    cdef cnp.ndarray array = <cnp.ndarray>given
    cdef int axis, axes = cnp.PyArray_NDIM(template)
    if not (
        cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_ISNOTSWAPPED(array)
        and cnp.PyArray_TYPE(array) == cnp.PyArray_TYPE(template)
        and cnp.PyArray_NDIM(array) == axes
    ):
        return False
    for axis in range(axes):
        if cnp.PyArray_DIM(array, axis) != cnp.PyArray_DIM(template, axis):
            return False
    return True


cdef inline bint owns_trial(Workspace workspace) noexcept:
    """Tell whether the trial array is as it was made, and no one else can reach it."""
    # A slice of the array refers to the memory under it.
    return (
        workspace.trial is not None and Py_REFCNT(<PyObject*>workspace.trial) == 1
        and Py_REFCNT(<PyObject*>workspace.trial_memory) == 2
        and fits(workspace.trial, workspace.template) and cnp.PyArray_ISWRITEABLE(workspace.trial)
        and data(workspace.trial) == workspace.engine.v.trial
    )
