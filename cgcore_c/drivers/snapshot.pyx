"""A workspace as named numbers and arrays, and back."""

cimport numpy as cnp
from libc.string cimport memset

from cgcore_c cimport core
from cgcore_c.common.archive cimport Archive
from cgcore_c.drivers.workspace cimport Workspace
from cgcore_c.engine.state cimport State

cnp.import_array()


cdef class Visit:
    """One run through what the engine lists. Exceptions cannot pass the core, so it keeps one."""

    cdef dict numbers
    cdef object take_array, error

    cdef int run(self, Workspace workspace, bint loading) except -1:
        cdef Archive archive = Archive(loading, False, NULL, <void*>self, on_number, on_array)
        core.archive_engine(&workspace.engine, &archive)
        if self.error is not None:
            raise self.error
        if archive.failed:
            raise ValueError("its state does not fit its options")
        return 0


cdef void on_number(Archive* archive, const char* name, double* value) noexcept with gil:
    cdef Visit visit = <Visit>archive.context
    try:
        key = f"{archive.part.decode()}.{name.decode()}"
        if not archive.loading:
            visit.numbers[key] = value[0]
        elif key in visit.numbers:
            value[0] = visit.numbers[key]
    except BaseException as error:
        visit.error, archive.failed = visit.error or error, True


cdef void on_array(Archive* archive, const char* name, void* first, int element_size,
                   Py_ssize_t rows, Py_ssize_t length, Py_ssize_t stride) noexcept with gil:
    cdef Visit visit = <Visit>archive.context
    cdef cnp.npy_intp size = length if rows < 0 else rows * stride
    cdef int kind = cnp.NPY_DOUBLE if element_size == sizeof(double) else cnp.NPY_INT
    try:
        flat = cnp.PyArray_SimpleNewFromData(1, &size, kind, first)
        visit.take_array(name.decode(),
                         flat if rows < 0 else flat.reshape(rows, stride)[:, :length])
    except BaseException as error:
        visit.error, archive.failed = visit.error or error, True


def capture(Workspace workspace not None):
    """Return the scalars, as nested dicts, and views of the arrays that do not own their memory."""
    cdef Visit visit = Visit()
    arrays = {}
    visit.numbers, visit.take_array = {}, arrays.__setitem__
    visit.run(workspace, False)
    return <dict>workspace.engine.state | {"parts": visit.numbers}, arrays


def restore(Workspace workspace not None, dict state not None, fill):
    """Set the scalars, and call fill(name, array) to have each array written.

    Raise ValueError if any number could lead the solve outside its memory.
    """
    cdef State scalars = state
    cdef Visit visit = Visit()
    if not core.restore_state(&workspace.engine, &scalars):
        raise ValueError("its state does not fit its options")
    visit.numbers, visit.take_array = state["parts"], fill
    visit.run(workspace, True)


def blank_state():
    """Return the engine's scalars as they are before a solve."""
    cdef State state
    memset(&state, 0, sizeof(State))
    return state
