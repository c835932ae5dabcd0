# The sparse metric in a solve: the inverse of a measured Hessian, over the free variables.
# docs/sparse.md has the equations.

from libc.stdlib cimport calloc, free, malloc, qsort, realloc
from libc.string cimport memcmp

from cgcore_c.common.archive cimport archive_indices
from cgcore_c.metrics.sparse.state cimport (
    CALIBRATING, CHECKING, COLOURING, COUNT_ENTRIES, COUNTING, FIND_PATTERN, IDLE, MAX_ROUNDS,
    MEASURE_ENTRIES, NO_TASK, NOT_WIDENED, READ_MATRIX, SEARCHING_PATTERN, STAGES, SUMS, TASKS,
    TRUSTS_MATRIX, TRUSTS_NEITHER, TRUSTS_PRODUCTS, WIDENED, WIDENED_IN_VAIN, Colouring,
    Estimator, PatternSearch, Round, Schedule, Sparsity, Task, Trend
)

include "matrix.pxi"
include "colouring.pxi"
include "peeling.pxi"
include "search.pxi"
include "estimator.pxi"
include "schedule.pxi"
include "storage.pxi"

cdef const double ITERATION_OPERATIONS = 400.0  # For each variable: a cheap objective, and L-BFGS.
cdef const long long NO_PAIR = 1_000_000_000_000  # A number that no solve reaches.

cdef enum:
    MIN_SEARCHED = 200  # Variables. With fewer, the pairs learn as much from the same calls.
    MAX_SPARSE_VARIABLES = 2_000_000_000

ctypedef struct SparseMetric:
    Py_ssize_t n
    Sparsity given
    const double* x_scale  # Or NULL.
    bint has_hess  # The driver can give the Hessian, as a matrix or by products.
    Selection* metrics
    Estimator estimator
    Schedule schedule
    Factor factor
    bint competes  # There is a factor, and it has not been defeated.
    unsigned char* left_out  # Of the factor: the bounds that were active then.
    double credit  # Operations that the solve has spent since.
    double* work  # Two vectors.


include "inverse.pxi"
include "competition.pxi"


cdef inline bint is_asked_for(const SparseMetric* self) noexcept nogil:
    return self.metrics.option == tables.SPARSE


cdef inline BasePoint base_point(const SparseMetric* self, const Iterate* at) noexcept nogil:
    return BasePoint(self.n, at.x, at.g, self.x_scale, &at.sweeper.bounds, at.line.estimated)


cdef bint has_pattern(SparseMetric* self) noexcept nogil:
    """Build the caller's pattern when it is first needed."""
    cdef Entries entries = Entries(0, 0, NULL, NULL, NULL)
    cdef Py_ssize_t k
    if self.estimator.pattern.start == NULL and self.given.is_given:
        if reserve_entries(&entries, self.given.count):
            for k in range(self.given.count):
                append_entry(&entries, <int>self.given.rows[k], <int>self.given.columns[k], 0.0)
            build_pattern(&self.estimator.pattern, self.n, &entries)
        release_entries(&entries)
    return self.estimator.pattern.start != NULL


cdef inline int doubts_of_search(const SparseMetric* self) noexcept nogil:
    """Count the earlier searches, a metric that has found some structure, and a harmless failure.

    A few rows also fail their check at a kink or in a tiny element, and leave the matrix definite.
    """
    cdef bint is_harmless = (0.0 < self.estimator.unexplained < FEW_ROWS
                             and self.factor.shift <= POOR_PRECISION)
    return self.schedule.searches + (self.metrics.kind == tables.GRID) + is_harmless


cdef Task next_task(SparseMetric* self, const Iterate* at) noexcept nogil:
    cdef Estimator* m = &self.estimator
    cdef Schedule* schedule = &self.schedule
    cdef Task task = NO_TASK
    if at.counters.njev < schedule.not_before:
        return NO_TASK
    cdef double factor_cost = self.factor.operations / iteration_operations(self)
    if schedule.measurements and not self.competes:
        schedule.drift = INFINITY
    if self.has_hess and schedule.trust == TRUSTS_MATRIX:
        return READ_MATRIX if is_time_to_measure(schedule, at, 1.0, factor_cost) else NO_TASK
    if not has_pattern(self) or m.unexplained and (m.calibrated or m.noise <= POOR_PRECISION):
        task = plan_search(schedule, m, at, is_asked_for(self), doubts_of_search(self))
    if task != NO_TASK or m.pattern.start == NULL:
        return task
    if not has_colouring(m):
        schedule.not_before = INFINITY
        return NO_TASK
    m.calibrates = m.noise > POOR_PRECISION and not m.calibrated
    if is_time_to_measure(schedule, at, m.colouring.count + 1.0, factor_cost):
        return MEASURE_ENTRIES
    return NO_TASK


cdef void sparse_observe(void* data, const Iterate* at, bint _if_strong,
                         bint _if_weak) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    cdef Schedule* schedule = &self.schedule
    if schedule.not_before == INFINITY or at.sweeper.reduce != NULL:
        return
    record_step(schedule, at)
    self.credit += iteration_operations(self)
    schedule.task = next_task(self, at)
    if self.estimator.degree == INFINITY and self.estimator.pattern.start == NULL:
        schedule.not_before = INFINITY


cdef bint sparse_is_due(const void* data, const Iterate* _at) noexcept nogil:
    return (<const SparseMetric*>data).schedule.task != NO_TASK


cdef bint sparse_begin(void* data, const Iterate* at) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    cdef BasePoint base = base_point(self, at)
    cdef int task = self.schedule.task
    if task == READ_MATRIX:  # It stays the task until the driver answers.
        return True
    self.schedule.task = NO_TASK
    if task == COUNT_ENTRIES:
        begin_counting(&self.estimator, 2 * is_asked_for(self))
    elif not begin_measuring(&self.estimator, &base, task == FIND_PATTERN):
        put_off(&self.schedule, at.counters.njev)
    return self.estimator.stage != IDLE


cdef void sparse_write_point(const void* data, const Iterate* at, double* point) noexcept nogil:
    cdef const SparseMetric* self = <const SparseMetric*>data
    cdef BasePoint base = base_point(self, at)
    if self.estimator.stage == IDLE:
        memcpy(point, at.x, self.n * sizeof(double))
    else:
        write_difference_point(&self.estimator, &base, point)


cdef bint sparse_takes_product(const void* data) noexcept nogil:
    return (<const SparseMetric*>data).schedule.trust != TRUSTS_NEITHER


cdef void adopt_hessian(SparseMetric* self, const Iterate* at) noexcept nogil:
    """Factor the new matrix, and have the model start from it."""
    cdef Schedule* schedule = &self.schedule
    schedule.measurements += 1
    schedule.measured_at, schedule.drift = at.counters.njev, 0.0
    restart_trend(&schedule.trend, at.counters.njev)
    self.competes = prepare_factor(self)
    if self.competes:
        refactor(self, at, 0.0)
        self.competes = self.factor.kind != NO_FACTOR
    if self.competes:
        take_lead(self.metrics)
    else:
        leave_competition(self.metrics)
        put_off(schedule, at.counters.njev)


cdef bint sparse_tell(void* data, const Iterate* at, double _f, const double* g) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    cdef Estimator* m = &self.estimator
    cdef BasePoint base = base_point(self, at)
    cdef int stage = m.stage
    cdef bint is_finite = g != NULL and isfinite(pass_dot(at.sweeper, g, g))
    self.schedule.task = NO_TASK
    if stage == IDLE:
        return False
    if not is_finite and self.has_hess and sparse_takes_product(self):
        self.schedule.trust = TRUSTS_NEITHER
        return True
    if not (is_finite and (stage == COUNTING or has_work(self))):
        end_measurement(m)
    elif tell_difference(m, &base, g, self.work):
        if m.searches:
            self.schedule.searched_at = at.counters.njev
        adopt_hessian(self, at)
        return False
    elif stage == COUNTING:
        return m.stage != IDLE
    self.schedule.searches += stage == CALIBRATING and m.stage == SEARCHING_PATTERN
    if m.stage == IDLE:
        put_off(&self.schedule, at.counters.njev)
    return m.stage != IDLE


cdef void take_matrix(SparseMetric* self, const Iterate* at, const Entries* entries) noexcept nogil:
    """Take the caller's Hessian, as entries on either side that add up, or NULL if it is dense."""
    cdef BasePoint base = base_point(self, at)
    self.schedule.task = NO_TASK
    if entries != NULL and keep_given_hessian(&self.estimator, &base, entries):
        adopt_hessian(self, at)
    else:
        self.schedule.trust = TRUSTS_PRODUCTS


cdef void sparse_release(void* data) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    release_inverse(self)
    release_estimator(&self.estimator)
    discard(&self.work)


cdef void sparse_clear(void* data) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    sparse_release(self)
    memset(&self.schedule, 0, sizeof(Schedule))
    self.credit, self.metrics.is_renewed = 0.0, False


cdef void sparse_archive(void* data, Archive* archive) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    cdef double shift = self.factor.shift
    archive_schedule(archive, &self.schedule)
    archive_flag(archive, "competes", &self.competes)
    archive_flag(archive, "is_renewed", &self.metrics.is_renewed)
    archive_real(archive, "credit", &self.credit)
    archive_real(archive, "shift", &shift)
    archive_estimator(archive, &self.estimator, self.n)
    if self.competes and not archive.failed:
        archive_inverse(self, archive, shift)


cdef SparseMetric* add_sparse_metric(Arena* arena, Selection* metrics, const Settings* settings,
                                     const Space* space) noexcept nogil:
    """Make it a candidate, if the options allow. It allocates nothing until it measures."""
    cdef SparseMetric self
    if space.sparsity.is_given and not settings.memory and metrics.count == 0:
        metrics.option = tables.SPARSE  # Without pairs, no metric competes.
    if not admits(metrics, tables.SPARSE) or space.n > MAX_SPARSE_VARIABLES or not (
        space.sparsity.is_given or metrics.option == tables.SPARSE
        or space.n >= MIN_SEARCHED and not settings.is_dense
    ):
        return NULL
    memset(&self, 0, sizeof(SparseMetric))
    self.n, self.given, self.x_scale = space.n, space.sparsity, space.x_scale
    cdef Part part = Part("sparse", &self, sparse_clear, sparse_archive, sparse_release)
    cdef void* placed = add_part(arena, part, sizeof(SparseMetric))
    add_candidate(metrics, Metric(placed, tables.SPARSE, NO_PAIR, sparse_detect, sparse_update,
                                  sparse_reset, sparse_apply, sparse_observe, NULL, NULL))
    return <SparseMetric*>placed


cdef inline Measurement sparse_measurement(SparseMetric* self, Selection* metrics) noexcept nogil:
    self.metrics = metrics
    return Measurement(self, sparse_is_due, sparse_begin, sparse_write_point, sparse_tell,
                       sparse_takes_product)
