"""The loop around the engine, for every kind of objective."""

import numpy as np

from cgcore_c.drivers.tables import REASONS

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.object cimport PyObject
from libc.math cimport INFINITY, NAN, isfinite
from libc.string cimport memcpy, memset, strlen

from cgcore_c cimport core, native
from cgcore_c.common.iterate cimport Counters
from cgcore_c.constraints.state cimport Linearisation
from cgcore_c.drivers.workspace cimport Workspace, data, fits, owns_trial
from cgcore_c.engine cimport state as names
from cgcore_c.engine.state cimport (
    FINISHED, GRADIENT, INDEFINITE, ITERATED, PRECONDITION, VALUE, VALUE_AND_GRADIENT, Engine,
    Evaluation, Request, State
)
from cgcore_c.metrics.sparse.state cimport Entries
from cgcore_c.native cimport Fault, NativeObjective, Routine
from cgcore_c.settings.tables cimport CALLBACK, NOT_FINITE, RUNNING
from cgcore_c.system.system cimport coarse_now, now
from cgcore_c.vector.job cimport LARGEST

cnp.import_array()

include "reporting.pxi"
include "compiled.pxi"
include "interpreted.pxi"
include "ranks.pxi"
include "rows.pxi"

COUNTERS = ("nit", "nfev", "njev", "nrestart", "nsearch", "naccelerated", "nnonfinite")

cdef enum:
    COSTLY_COPY = 5_000  # From this n on, a copy costs more than reading an unaligned array.
    LONG_PASS = 20_000  # From this n on, other Python threads run during the passes.


@cython.final
@cython.no_gc_clear
cdef class Driver(Workspace):
    """A workspace that can be run. An exception leaves it ready to go on."""

    cdef Reporting reporting
    cdef cnp.ndarray history_rows
    cdef readonly Ranks ranks
    cdef public object precondition  # g -> M g, unless M is a diagonal.
    cdef object multiply, entries, diagonal
    cdef double paused_at
    cdef bint ticking
    cdef readonly bint busy
    cdef readonly Fault fault  # The last one of a compiled objective.
    cdef readonly str exception  # The last one that it raised, in words.

    def run(self, source, observer=None, long long every=0, double period=INFINITY,
            bint one_iteration=False):
        """Answer requests until the solve ends, or until one comes that `source` cannot answer.

        The observer is called after every `every` iterations, and after the first that ends
        `period` seconds since its last call. It returns whether to stop.
        """
        self.enter()
        try:
            self.reporting.every = 1 if one_iteration else every
            self.reporting.due = coarse_now() + period
            self.loop(source, observer, period, one_iteration)
        finally:
            self.busy = False
            if source is not None or self.engine.state.reason != RUNNING:
                self.seconds = self.seconds

    @cython.critical_section
    cdef int enter(self) except -1:
        if self.busy:
            raise RuntimeError("This Solver is already running. Make another for a nested solve.")
        self.busy = True
        self.start_clock()
        return 0

    cdef int loop(self, source, observer, double period, bint one_iteration) except -1:
        cdef Request request
        while True:
            request = self.advance()
            if request == ITERATED:
                self.end_iteration(observer, period)
                if one_iteration:
                    return 0
            elif request == PRECONDITION:
                self.apply_preconditioner()
            elif request == names.HESSIAN_PRODUCT and core.wants_matrix(&self.engine):
                self.read_hessian()
            elif request == names.HESSIAN_PRODUCT:
                self.apply_hessian()
            elif request == names.WITHDRAWN:
                error, self.variables.error = self.variables.error, None
                raise error
            elif request == FINISHED or source is None:
                return 0
            elif type(source) is NativeObjective:
                self.serve_compiled(source)
            else:
                self.serve(<Source?>source, request)

    cdef inline Request advance(self) except *:
        cdef Request request
        if not owns_trial(self) or self.engine.v.g_trial == self.engine.v.g_previous:  # Both NULL.
            self.renew_scratch()
        if self.engine.sweeper.n < LONG_PASS:
            return advance_quietly(&self.engine, &self.reporting)
        with nogil:
            request = advance_quietly(&self.engine, &self.reporting)
        return request

    cdef int rewrite_trial(self) except -1:
        self.renew_scratch()
        core.write_trial(&self.engine)
        return 0

    cdef inline int serve(self, Source source, Request request) except -1:
        cdef Evaluation evaluation = Evaluation(NAN, NULL, 0, 0, False, False)
        cdef bint told
        try:
            PyErr_CheckSignals()
            if not source.evaluate(self, request, &evaluation):
                return 0
            if (
                self.engine.sweeper.n >= COSTLY_COPY and evaluation.g != NULL
                and not core.skips_gradient(&self.engine)
            ):
                self.adopt_gradient(<PyObject*>source.gradient)
            if not owns_trial(self):  # The objective has kept x, and `tell` may need scratch.
                self.renew_scratch()
        except BaseException:
            core.withdraw(&self.engine)
            raise
        if self.engine.sweeper.n < LONG_PASS:
            told = core.tell(&self.engine, &evaluation)
        else:
            with nogil:
                told = core.tell(&self.engine, &evaluation)
        source.gradient = None
        return 0 if told else self.raise_withdrawal()

    cdef int serve_compiled(self, NativeObjective objective) except -1:
        cdef bint told
        try:
            PyErr_CheckSignals()
        except BaseException:
            core.withdraw(&self.engine)
            raise
        cdef Fault fault = native.NO_FAULT
        native.begin_listening()
        with nogil:
            told = run_compiled(&self.engine, &objective.routine, &self.reporting, NULL, &fault)
        native.end_listening()
        if fault == native.INTERRUPTION:
            raise native.take_exception()
        if fault == native.EXCEPTION:
            self.exception = repr(native.take_exception())
        if fault != native.NO_FAULT:
            self.fault = fault
        return 0 if told else self.raise_withdrawal()

    cdef int apply_preconditioner(self) except -1:
        cdef cnp.ndarray g = self.new_array()
        core.write_free_gradient(&self.engine, data(g))
        try:
            z = self.precondition(g)
            if not fits(z, self.template):
                z = self.layout.vector(z, "The preconditioner's result")
        except BaseException:
            core.withdraw(&self.engine)
            raise
        cdef Request outcome = core.tell_preconditioned(&self.engine, data(z))
        if outcome == INDEFINITE:
            raise ValueError(
                "The preconditioner is not positive definite: g.Mg is not a finite positive number."
            )
        return self.raise_withdrawal() if outcome == FINISHED else 0

    cdef int apply_hessian(self) except -1:
        cdef Engine* e = &self.engine
        try:
            product = self.multiply(self.iterate(False)[0], self.view(self.block, e.v.d).copy())
        except BaseException:
            core.withdraw(e)
            raise
        if not fits(product, self.template):
            raise TypeError("A product must be an array like x0.")
        return 0 if core.tell_product(e, data(product)) else self.raise_withdrawal()

    cdef int read_hessian(self) except -1:
        cdef Entries entries
        arrays = self.entries(self.iterate(False)[0])
        if arrays is None:
            core.tell_matrix(&self.engine, NULL)
            return 0
        rows, columns, values = arrays
        entries = Entries(len(rows), len(rows), <int*>data(rows), <int*>data(columns), data(values))
        with nogil:
            core.tell_matrix(&self.engine, &entries)
        return 0

    cdef int raise_withdrawal(self) except -1:
        error, self.ranks.error = self.ranks.error, None
        raise error or RuntimeError("Another rank raised an exception; its traceback says why.")

    cdef int end_iteration(self, observer, double period) except -1:
        if is_full(&self.reporting):
            self.keep_history(self.history())
        cdef bint wanted = wants_observer(&self.reporting, &self.engine)
        core.acknowledge(&self.engine)
        report_iteration(&self.reporting, &self.engine)
        if wanted and observer is not None:
            if observer():
                core.stop(&self.engine, CALLBACK)
            self.reporting.due = coarse_now() + period
        return 0

    def ask(self):
        """Return the point of the request at which `run` stopped."""
        self.rewrite_trial()
        return self.trial

    def tell(self, f, g):
        """Answer that request, even if a limit has passed since."""
        self.enter()
        try:
            self.renew_scratch()
            # A limit that has come since may want a probe's gradient, but cannot insist.
            probe = core.is_probe(&self.engine)
            self.serve(Told(f, g), VALUE if probe else core.wanted(&self.engine))
        finally:
            self.busy = False

    def shorten(self, double fraction):
        core.shorten_trial(&self.engine, fraction)

    def reopen(self):
        core.reopen(&self.engine)

    def reevaluate(self):
        self.renew_scratch()
        core.reevaluate(&self.engine)

    def lend_diagonal(self, cnp.ndarray diagonal):
        """Give the Hessian's diagonal as differences have estimated it, or None."""
        if diagonal is not None and not (
            cnp.PyArray_ISCARRAY_RO(diagonal) and diagonal.dtype == np.float64
            and diagonal.size == self.engine.sweeper.n
        ):
            raise ValueError("The diagonal must be n numbers in float64.")
        self.diagonal = diagonal
        core.lend_diagonal(&self.engine, NULL if diagonal is None else data(diagonal))

    def offer_products(self, multiply, entries):
        """Give the function (x, v) -> H v of the caller's Hessian, or None.

        entries(x) returns its checked rows, columns and values, or None unless it is sparse.
        """
        self.multiply, self.entries = multiply, entries
        core.offer_matrix(&self.engine, multiply is not None)
        core.offer_products(&self.engine, multiply is not None)

    @property
    def expects_products(self):
        cdef const Engine* e = &self.engine
        return self.multiply is not None or core.is_testing(e) and e.test.has_products

    def points_ahead(self):
        """Return the points that the termination test is sure to ask for next, as rows."""
        cdef Py_ssize_t n = self.engine.sweeper.n
        cdef bint measuring = core.is_testing(&self.engine) and self.engine.test.dense
        cdef cnp.ndarray rows = np.empty((n * measuring, n))
        return rows[:core.write_points_ahead(&self.engine, data(rows)) if measuring else 0]

    @property
    def has_measured_hessian(self):
        return core.has_measured_hessian(&self.engine)

    def apply_hess_inv(self, const double[::1] v):
        """Return the inverse Hessian times n real numbers. The driver must not be running."""
        if v.shape[0] != self.engine.sweeper.n:
            raise ValueError(f"Expected {self.engine.sweeper.n} numbers, not {v.shape[0]}.")
        cdef cnp.ndarray out = np.empty(v.shape[0]), spare = np.empty(v.shape[0])
        cdef Engine* e = &self.engine
        cdef const double* first = &v[0]
        with cython.critical_section(self):
            self.renew_scratch()
            core.apply_hess_inv(e, first, data(out), data(spare))
        return out

    def join(self, comm, Py_ssize_t first_index):
        """End every later pass with a reduction over the communicator."""
        self.ranks = Ranks()
        self.ranks.news, self.ranks.buffers = &self.engine.news, {}
        self.ranks.gather, self.ranks.size = comm.Allgather, comm.Get_size()
        core.join_ranks(&self.engine, reduce_over_ranks, <void*>self.ranks, first_index)

    def keep_history(self, rows=None):
        """Record each iteration from now on, after these rows."""
        if rows is None:
            rows = np.empty((0, COLUMNS))
        grown = np.empty((2 * len(rows) + 256, COLUMNS))
        grown[:len(rows)] = rows
        with cython.critical_section(self):
            self.history_rows, self.reporting.rows = grown, data(grown)
            self.reporting.count, self.reporting.capacity = len(rows), len(grown)

    @cython.critical_section
    def history(self):
        return None if self.history_rows is None else self.history_rows[:self.reporting.count]

    cdef void start_clock(self) noexcept:
        if not self.ticking:
            core.set_clock(&self.engine, self.paused_at)
            self.ticking = True

    @property
    def seconds(self):
        """The time spent in the solve. Setting it stops the clock until the next run."""
        return now() - self.engine.clock_origin if self.ticking else self.paused_at

    @seconds.setter
    def seconds(self, double value):
        self.paused_at, self.ticking = value, False

    @property
    def reason(self):
        return REASONS[self.engine.state.reason]

    @property
    def needs_gradient(self):
        return core.wanted(&self.engine) != VALUE

    @property
    def counters(self):
        return self.engine.state.counters

    @property
    def metric(self):
        return core.metric_name(&self.engine).decode()

    @property
    def nactive(self):
        return core.count_active(&self.engine)

    def answer(self):
        """Return f and the gradient's norm at the point that `answer_vectors` gives."""
        return core.answer(&self.engine).f, core.answer(&self.engine).gnorm

    @cython.critical_section
    def answer_vectors(self, bint with_x=True, bint with_g=True):
        """Return copies of the iterate and its gradient, or of the best ones after a failure."""
        cdef cnp.ndarray x = None, g = None
        if with_x and with_g and not self.busy:
            x, g = self.give_up_scratch()
        else:
            x, g = self.new_array() if with_x else None, self.new_array() if with_g else None
        core.write_answer(&self.engine, data(x) if with_x else NULL, data(g) if with_g else NULL)
        return x, g

    @cython.critical_section
    def iterate(self, bint with_g):
        """Return x, f, the gradient's norm and perhaps g, at the present iterate."""
        cdef const Engine* e = &self.engine
        cdef cnp.ndarray x = self.new_array(), g = self.new_array() if with_g else None
        core.write_iterate(e, data(x), data(g) if with_g else NULL)
        return x, e.state.iterate.f, e.state.iterate.gnorm, g

    def answer_rows(self):
        """Return the constraints' values and multipliers at the answer."""
        cdef const Linearisation* rows = core.rows_of_answer(&self.engine)
        cdef int count = self.variables.space.rows.count
        return np.array([(rows.values[i], rows.multipliers[i]) for i in range(count)]).T

    @property
    def constraint_calls(self):
        """The calls of their functions and of their Jacobians."""
        return self.engine.constraints.path.calls if self.engine.constraints else [0, 0]

    def searched(self):
        """Return the answer's step after a plan of one search, and whether it was accepted."""
        cdef const State* s = &self.engine.state
        return core.answer(&self.engine).step, s.counters.nit == 1 and not s.settled

    def direction(self):
        """Return a copy of d, or None before there is one."""
        if not self.engine.state.line.d_d > 0.0:
            return None
        return self.view(self.block, self.engine.v.d).copy()
