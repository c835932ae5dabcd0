# What a driver may call.

from cgcore_c.auto.tuning cimport Tuning
from cgcore_c.common.archive cimport Archive
from cgcore_c.common.iterate cimport Sample
from cgcore_c.constraints.state cimport Constraints, Linearisation
from cgcore_c.curvature.state cimport TestedPoint, Columns, NoiseTable, Test, Verdict
from cgcore_c.engine.state cimport Engine, Evaluation, Request, State
from cgcore_c.metrics.cholesky.factor cimport Factor, FactorBudget, SparseMatrix
from cgcore_c.metrics.grid.grid cimport Grid, Shape
from cgcore_c.metrics.sparse.state cimport Entries, Matrix
from cgcore_c.settings.settings cimport Settings, Space, Stops
from cgcore_c.settings.tables cimport Alias, Method, Option, Options, Outcome, Reason, Search
from cgcore_c.vector.job cimport Build
from cgcore_c.vector.sweep cimport Reduction, Sweeper

# The tables. Each gives NULL beyond its end.
cdef const Option* option_at(int index) noexcept nogil
cdef const Search* search_at(int index) noexcept nogil
cdef const Method* method_at(int index) noexcept nogil
cdef const Alias* alias_at(int index) noexcept nogil
cdef const Outcome* outcome_of(int reason) noexcept nogil
cdef Tuning* tuning_in_use() noexcept nogil

# From options to an engine.
cdef const Options* default_options() noexcept nogil
cdef void clear_options(Options* options) noexcept nogil
cdef const char* why_out_of_range(const Method* method, int index, double value) noexcept nogil
cdef void complete_options(const Method* method, double n, bint on_grid, const Options* given,
                           Options* values) noexcept nogil
cdef bint is_unused(const Method* method, int index, const Options* values,
                    char* message) noexcept nogil
cdef bint resolve(const Method* method, double n, bint on_grid, const Options* given,
                  Options* values, Settings* s, char* message) noexcept nogil
cdef Py_ssize_t lay_out(Engine* e, const Settings* settings, const Space* space,
                        double* first) noexcept nogil
cdef void lend_gradients(Engine* e, double* first, double* second, double* third) noexcept nogil
cdef double* idle_gradient(Engine* e) noexcept nogil
cdef void lend_trial_gradient(Engine* e, double* vector) noexcept nogil
cdef void lend_trial(Engine* e, double* vector) noexcept nogil
cdef void release_parts(Engine* e) noexcept nogil
cdef void join_ranks(Engine* e, Reduction reduce, void* context,
                     Py_ssize_t first_index) noexcept nogil

# The iteration.
cdef bint start(Engine* e) noexcept nogil
cdef Request advance(Engine* e) noexcept nogil
cdef Request wanted(const Engine* e) noexcept nogil
cdef bint is_probe(const Engine* e) noexcept nogil
cdef bint skips_gradient(const Engine* e) noexcept nogil
cdef void write_trial(Engine* e) noexcept nogil
cdef bint tell(Engine* e, const Evaluation* evaluation) noexcept nogil
cdef void tell_unfinished(Engine* e, double f, long long nfev) noexcept nogil
cdef Request tell_preconditioned(Engine* e, const double* z) noexcept nogil
cdef void acknowledge(Engine* e) noexcept nogil
cdef Request carry_on(Engine* e) noexcept nogil
cdef void withdraw(Engine* e) noexcept nogil
cdef void stop(Engine* e, Reason reason) noexcept nogil
cdef void reopen(Engine* e) noexcept nogil
cdef void reevaluate(Engine* e) noexcept nogil
cdef void lend_diagonal(Engine* e, const double* diagonal) noexcept nogil
cdef void offer_products(Engine* e, bint offered) noexcept nogil
cdef bint tell_product(Engine* e, const double* product) noexcept nogil
cdef bint is_testing(const Engine* e) noexcept nogil
cdef int write_points_ahead(Engine* e, double* rows) noexcept nogil
cdef bint has_measured_hessian(const Engine* e) noexcept nogil
cdef void apply_hess_inv(Engine* e, const double* v, double* out, double* spare) noexcept nogil
cdef void shorten_trial(Engine* e, double fraction) noexcept nogil
cdef void change_stops(Engine* e, const Stops* stops) noexcept nogil
cdef bint inherit_model(Engine* e, Engine* source) noexcept nogil
cdef void set_clock(Engine* e, double seconds) noexcept nogil
cdef void set_noise(Engine* e, double noise, double reach) noexcept nogil
cdef bint restore_state(Engine* e, const State* state) noexcept nogil
cdef void archive_engine(Engine* e, Archive* archive) noexcept nogil
cdef const Sample* answer(const Engine* e) noexcept nogil
cdef void write_answer(const Engine* e, double* x, double* g) noexcept nogil
cdef const Linearisation* rows_of_answer(const Engine* e) noexcept nogil
cdef void write_iterate(const Engine* e, double* x, double* g) noexcept nogil
cdef void write_free_gradient(const Engine* e, double* g) noexcept nogil
cdef Py_ssize_t count_active(const Engine* e) noexcept nogil
cdef const char* metric_name(const Engine* e) noexcept nogil
cdef void offer_matrix(Engine* e, bint offered) noexcept nogil
cdef bint wants_matrix(const Engine* e) noexcept nogil
cdef void tell_matrix(Engine* e, const Entries* entries) noexcept nogil
cdef const Matrix* known_pattern(const Engine* e) noexcept nogil

# The termination test and the estimate of the noise, on their own.
cdef bint reserve_columns(Columns* c) noexcept nogil
cdef void release_test(void* data) noexcept nogil
cdef Verdict begin_test(Test* t, const TestedPoint* at) noexcept nogil
cdef Verdict tell_test(Test* t, const TestedPoint* at, double f, const double* g) noexcept nogil
cdef int write_cross_points(const Test* t, const TestedPoint* at, double* rows) noexcept nogil
cdef void factor_inverse(Columns* c, const TestedPoint* at) noexcept nogil
cdef void apply_measured(const Columns* c, Py_ssize_t n, const double* v,
                         double* out) noexcept nogil
cdef void begin_table(NoiseTable* table, double span) noexcept nogil
cdef double next_in_table(const NoiseTable* table) noexcept nogil
cdef bint fill_table(NoiseTable* table, double rise, double longest) noexcept nogil

# Single passes.
cdef void use_builds(Build wide, Build tail) noexcept nogil
cpdef int available_threads() noexcept nogil
cdef void plan_threads(Sweeper* sweeper, double weight, int requested) noexcept nogil
cdef void pass_copy(const Sweeper* sweeper, const double* source, double* out) noexcept nogil
cdef void pass_fill(const Sweeper* sweeper, double* a, double value) noexcept nogil
cdef double pass_dot(const Sweeper* sweeper, const double* a, const double* b) noexcept nogil
cdef double pass_redirect(const Sweeper* sweeper, double* d, const double* g, double beta,
                          double theta) noexcept nogil
cdef const double* pass_products(const Sweeper* sweeper, const double* g, const double* g0,
                                 const double* d) noexcept nogil

# The grid metric on its own.
cdef Py_ssize_t lay_out_grid(Grid* grid, const Shape* shape, double* scratch) noexcept nogil
cdef void grid_forget(Grid* grid) noexcept nogil
cdef double grid_learn(Grid* grid, const Sweeper* sweeper, const double* s, const double* y,
                       double s_y, bint moved_only) noexcept nogil
cdef void grid_apply(Grid* grid, const Sweeper* sweeper, const double* v, bint masks,
                     bint inverts, double shift, double* out) noexcept nogil
cdef void grid_transform(Grid* grid, const Sweeper* sweeper, const int* boundary, bint to_modes,
                         double* v) noexcept nogil

# The sparse factorisation on its own.
cdef FactorBudget usual_budget(const SparseMatrix* a) noexcept nogil
cdef void factor_analyse(Factor* f, const SparseMatrix* a, FactorBudget budget) noexcept nogil
cdef void factor_compute(Factor* f, const SparseMatrix* a, const unsigned char* left_out,
                         double min_shift) noexcept nogil
cdef void factor_solve(Factor* f, const double* v, double* out) noexcept nogil
cdef void factor_multiply(const Factor* f, const SparseMatrix* a, const double* v,
                          double* out) noexcept nogil
cdef void factor_release(Factor* f) noexcept nogil
