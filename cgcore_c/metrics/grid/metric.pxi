# The grid metric in a solve. operator.pxi has its mathematics.
#
# A gradient that has always been zero may mean that the caller has fixed the variable, or only that
# the solve has not reached it, as around a point source. While the nonzeros of the gradient are
# still spreading, a trial moves those variables to find out. If any of them still has no gradient,
# the trial is repeated without them.

include "operator.pxi"
include "detection.pxi"
include "shape.pxi"

cdef enum:
    LONGEST_TRIED_AXIS = 200_000  # A single axis needs much memory for its transforms.

ctypedef struct GridMetric:
    Grid grid  # It has no components until there is a shape to try.
    Shape given
    double* given_workspace  # NULL if the given shape is not to be tried.
    bint searches  # For a shape other than the given one.
    Votes votes
    Shape found  # With no axes while the given one stands.
    void* found_workspace
    bint found_has_lost  # Its last try, so that the given shape has the next.
    bint has_learned
    bint moved_only  # y counts as zero wherever s is.
    long long fixed  # Variables whose gradient has always been zero.
    bint spreading  # The gradient has just reached others, so these may be next.
    int reviews  # Trials that have moved them.
    double* solution  # For bounds.pxi.


cdef inline bint moves_fixed(const GridMetric* self) noexcept nogil:
    return self.fixed > 0 and self.spreading and self.reviews < tuning.max_fixed_reviews


include "reshaping.pxi"
include "bounds.pxi"


cdef void grid_metric_observe(void* data, const Iterate* at, bint if_strong,
                              bint if_weak) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    cdef long long before = self.fixed
    self.spreading = False
    if self.has_learned and before:
        self.fixed = unmark_moving(&self.grid, at.sweeper, at.g)
        self.spreading = self.fixed < before
    elif not self.has_learned and (
        if_strong and self.votes.ballots  # A shape needs two, and one axis gives weak evidence.
        or self.grid.components and (if_weak if has_one_axis(&self.grid) else if_strong)
    ):
        self.spreading = has_new_nonzeros(at.sweeper.n, at.g_previous, at.g)


cdef Score learn_pair(GridMetric* self, const Iterate* at, const Pair* pair) noexcept nogil:
    cdef bint is_first = not self.has_learned
    if is_first:
        grid_forget(&self.grid)
        self.has_learned = True
        self.fixed = (unmark_moving(&self.grid, at.sweeper, at.g)
                      and unmark_moving(&self.grid, at.sweeper, pair.y))
    cdef double loss = grid_learn(&self.grid, at.sweeper, pair.s, pair.y, pair.s_y, self.moved_only)
    # The metric keeps s.H^-1 s and y.H y about equal, so the loss gives both.
    return Score(loss, 1.0 if is_first or isnan(loss) else plain_exp(0.5 * loss))


cdef Score grid_metric_update(void* data, const Iterate* at, const Pair* pair) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    cdef Score score = learn_pair(self, at, pair), fresh
    # The steps of a metric that fits are smooth, and their votes would only mislead.
    if not score.loss > tuning.min_searched_loss or self.found_has_lost:
        return score
    if count_ballot(self, at.sweeper.n, pair) and take_elected_shape(self, at.sweeper.n, pair):
        fresh = learn_pair(self, at, pair)  # Its loss is that of a metric which knew nothing.
        return fresh if isnan(fresh.loss) else Score(score.loss, fresh.y_h_y)
    return score


cdef void grid_metric_reset(void* data) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    self.has_learned, self.found_has_lost = False, self.found.axes > 0
    return_to_given_shape(self)


cdef bint grid_metric_apply(void* data, const Iterate* at, const Scratch* scratch, double curvature,
                            double* v) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    if scratch != NULL and has_active_bounds(at.sweeper):
        solve_on_free_variables(self, at.sweeper, scratch, curvature, v)
    else:
        grid_apply(&self.grid, at.sweeper, v, not moves_fixed(self), False, 0.0, v)
    return moves_fixed(self)


cdef bint grid_metric_review(void* data, const Iterate* at, const double* g,
                             double* z) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    self.reviews += 1
    if g != NULL:
        self.fixed = unmark_moving(&self.grid, at.sweeper, g)
    if not self.fixed:
        return True
    zero_fixed(&self.grid, at.sweeper, at.d)
    if z != NULL:
        zero_fixed(&self.grid, at.sweeper, z)
    return False


cdef void grid_metric_clear(void* data) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    self.has_learned, self.fixed, self.spreading, self.reviews = False, 0, False, 0
    memset(&self.votes, 0, sizeof(Votes))
    self.votes.next_pair, self.found_has_lost = FIRST_SEARCH, False
    grid_forget(&self.grid)


cdef void grid_metric_archive(void* data, Archive* archive) noexcept nogil:
    cdef GridMetric* self = <GridMetric*>data
    if self.searches:
        archive_shape_search(self, archive)
    archive_flag(archive, "has_learned", &self.has_learned)
    archive_count(archive, "fixed", &self.fixed)
    archive_flag(archive, "spreading", &self.spreading)
    archive_int(archive, "reviews", &self.reviews, 1 << 30)
    if self.has_learned:
        archive.failed |= not self.grid.components
        archive_vector(archive, "grid", self.grid.memory, self.grid.memory_size)


cdef void add_grid_metric(Arena* arena, Selection* metrics, const Settings* settings,
                          const Space* space) noexcept nogil:
    """Make it a candidate, if the options and the shape of x allow."""
    cdef GridMetric self
    if not admits(metrics, tables.GRID):
        return
    memset(&self, 0, sizeof(GridMetric))
    cdef double* first = arena.first + arena.used if arena.first != NULL else NULL
    cdef Py_ssize_t size = lay_out_grid(&self.grid, &space.shape, first)
    cdef bint is_line = has_one_axis(&self.grid)
    if metrics.option != tables.GRID and is_line and self.grid.box.size > LONGEST_TRIED_AXIS:
        size = self.grid.components = 0
    # The named methods keep to the given shape, and so keep their bits.
    self.searches = (settings.is_default and points_in(&self.grid.box) >= tuning.min_searched_size
                     and (is_line or may_be_misordered(&space.shape)))
    if not (size or self.searches):
        return
    self.given, self.given_workspace = space.shape, reserve(arena, size)
    cdef long long first_pair = FIRST_SEARCH if is_line and self.searches else 0
    # A CG method's y has lost its active variables, and that of one just released would pass for
    # a fixed boundary.
    self.moved_only = space.lower != NULL and not settings.memory
    self.solution = reserve_vectors(arena, space.lower != NULL and settings.memory)
    cdef Part part = Part("grid", &self, grid_metric_clear, grid_metric_archive,
                          return_to_given_shape)
    add_candidate(metrics, Metric(
        add_part(arena, part, sizeof(GridMetric)), tables.GRID, first_pair, grid_metric_detect,
        grid_metric_update, grid_metric_reset, grid_metric_apply, grid_metric_observe,
        grid_metric_multipliers, grid_metric_review
    ))
