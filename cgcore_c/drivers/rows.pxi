# Many small solves, one after another in one workspace.

cdef enum:
    NAME_SIZE = 16  # Holds that of any metric.


cdef inline void write_name(const char* name, Py_UCS4* out) noexcept nogil:
    cdef size_t i
    for i in range(strlen(name)):
        out[i] = name[i]


cdef class Rows:
    """Starting points and the arrays for their results. Threads solve disjoint ranges."""

    cdef Routine routine
    cdef const char* row_data
    cdef Py_ssize_t data_stride
    cdef cnp.ndarray starts
    cdef readonly cnp.ndarray x, jac, fun, gnorm, seconds, reason, fault, counters, nactive, metric
    cdef public bint cancelled

    def __cinit__(self, NativeObjective objective not None, cnp.ndarray starts not None,
                  size_t row_data, Py_ssize_t data_stride):
        self.routine, self.starts = objective.routine, starts
        self.row_data, self.data_stride = <const char*>row_data, data_stride
        count = len(starts)
        self.x, self.jac = np.empty_like(starts), np.empty_like(starts)
        self.fun, self.gnorm, self.seconds = np.empty(count), np.empty(count), np.empty(count)
        self.reason, self.fault = np.empty(count, np.intc), np.empty(count, np.intc)
        self.counters = np.empty((count, len(COUNTERS)), np.longlong)
        self.nactive, self.metric = np.empty(count, np.intp), np.zeros(count, f"U{NAME_SIZE}")

    def solve(self, Workspace workspace not None, Py_ssize_t first, Py_ssize_t stop):
        cdef Py_ssize_t row
        workspace.renew_scratch()
        native.begin_listening()
        with nogil:
            for row in range(first, stop):
                if not self.cancelled:
                    self.solve_row(&workspace.engine, row)
        native.end_listening()
        if (exception := native.take_exception()) and not isinstance(exception, Exception):
            raise exception

    cdef void solve_row(self, Engine* e, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t at = row * e.sweeper.n
        cdef Reporting quiet = Reporting(NULL, 0, 0, 0, INFINITY)
        cdef Routine routine = self.routine
        cdef Fault fault = native.NO_FAULT
        if self.row_data != NULL:
            routine.data = <char*>self.row_data + row * self.data_stride
        core.pass_copy(&e.sweeper, data(self.starts) + at, e.v.x)
        core.set_clock(e, 0.0)
        if not core.start(e):
            core.stop(e, NOT_FINITE)
        while core.advance(e) != FINISHED and not self.cancelled:
            run_compiled(e, &routine, &quiet, &self.cancelled, &fault)
            if fault == native.INTERRUPTION:
                self.cancelled = True
        core.write_answer(e, data(self.x) + at, data(self.jac) + at)
        data(self.fun)[row], data(self.gnorm)[row] = core.answer(e).f, core.answer(e).gnorm
        data(self.seconds)[row] = now() - e.clock_origin
        (<int*>cnp.PyArray_DATA(self.reason))[row] = e.state.reason
        (<int*>cnp.PyArray_DATA(self.fault))[row] = fault
        (<Counters*>cnp.PyArray_DATA(self.counters))[row] = e.state.counters
        (<Py_ssize_t*>cnp.PyArray_DATA(self.nactive))[row] = core.count_active(e)
        write_name(core.metric_name(e), <Py_UCS4*>cnp.PyArray_DATA(self.metric) + row * NAME_SIZE)
