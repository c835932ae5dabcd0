"""The whole solver, in plain nogil code that Python's drivers and the C library share.

The library never runs this module's start-up, so `prepare` sets whatever is not a literal
constant. A file may use only what it or an earlier one defines.
"""

from libc.float cimport DBL_EPSILON, DBL_MAX, FLT_EPSILON
from libc.math cimport INFINITY, NAN, fabs, floor, isfinite, isnan, nextafter, sqrt
from libc.stdio cimport snprintf
from libc.string cimport memcpy, memmove, memset, strlen, strncat

from cgcore_c.auto.tuning cimport Tuning
from cgcore_c.beta cimport Formula, Parameters, Products, gradient_weight
from cgcore_c.common.archive cimport (
    archive_count, archive_flag, archive_int, archive_real, archive_vector
)
from cgcore_c.common.arena cimport CACHE_LINE, Arena, Part, add_part, reserve, reserve_vectors
from cgcore_c.common.iterate cimport Counters, Iterate, Move, Scratch
from cgcore_c.common.measurement cimport Measurement
from cgcore_c.engine cimport state as names
from cgcore_c.engine.state cimport (
    FINISHED, GRADIENT, INDEFINITE, ITERATED, PRECONDITION, VALUE, VALUE_AND_GRADIENT, Confirmation,
    Direction, NoiseWatch, RestartCause, Strategy, Termination, Units, Vectors
)
from cgcore_c.metrics.metric cimport (
    NO_EVIDENCE, STRONG_EVIDENCE, Candidate, Evidence, Metric, Pair, PairSums, Score, Selection
)
from cgcore_c.models.lbfgs cimport History, Lbfgs
from cgcore_c.models.model cimport Model, Proposal
from cgcore_c.search.line cimport (
    ACCEPT, EVALUATE, GIVE_UP, SETTLE, Action, Conditions, LineSearch, Point, SearchStep
)
from cgcore_c.settings cimport tables
from cgcore_c.settings.tables cimport MESSAGE_SIZE, Range, numbers_of
from cgcore_c.system cimport system
from cgcore_c.system.system cimport now
from cgcore_c.vector cimport job as kinds
from cgcore_c.vector.job cimport (
    BLOCK, CHANGED, CLIPPED, D_D, G_D, G_G, G_Y, LARGEST, MAX_SUMS, PRODUCT_SUMS, ROW_SUMS, S_B_S,
    S_Y, TOTAL, Y_H_Y, Y_Y, BlockRunner, Bounds, Job, Pairs
)
from cgcore_c.vector.sweep cimport MAX_SEGMENTS

include "vector/sweep.pxi"
include "vector/passes.pxi"
include "vector/plain_loops.pxi"

include "metrics/cholesky/factor.pxi"
include "beta.pxi"
include "search/searching.pxi"

include "settings/reasons.pxi"
include "settings/options.pxi"
include "settings/methods.pxi"
include "auto/tuning.pxi"

include "metrics/elementary.pxi"
include "metrics/select.pxi"
include "metrics/preconditioner.pxi"
include "metrics/grid/metric.pxi"
include "metrics/sparse/metric.pxi"

include "models/cg.pxi"
include "models/lbfgs.pxi"
include "models/dense.pxi"

include "constraints/constraints.pxi"
include "curvature/termination.pxi"

include "engine/invariants.pxi"
include "engine/view.pxi"
include "engine/storage.pxi"
include "engine/noise.pxi"
include "engine/constrained_points.pxi"
include "engine/sampling.pxi"
include "engine/inset.pxi"
include "engine/best.pxi"
include "engine/stopping.pxi"
include "engine/diagnosis.pxi"
include "engine/acceptance.pxi"
include "engine/opening.pxi"
include "engine/measuring.pxi"
include "engine/constrained_direction.pxi"
include "engine/direction.pxi"
include "engine/preconditioning.pxi"
include "engine/searching.pxi"
include "engine/constrained_test.pxi"
include "engine/constrained_trials.pxi"
include "engine/machine.pxi"
include "engine/ending.pxi"
include "engine/control.pxi"
include "engine/adoption.pxi"
include "engine/state_archive.pxi"

include "auto/units.pxi"
include "auto/first_trial.pxi"
include "auto/restarts.pxi"
include "auto/published.pxi"
include "auto/defaults.pxi"
include "settings/full_memory.pxi"
include "settings/assembly.pxi"

include "settings/resolve.pxi"


cdef void prepare() noexcept nogil:
    """Fill the tables. It must run once, before anything else."""
    define_outcomes()
    define_tuning()
    define_options()
    define_searches()
    define_methods()
    prepare_threads()


include "library/library.pxi"

prepare()
