"""The whole solver, in plain nogil code that Python's drivers and the C library share.

The library never runs this module's start-up, so `prepare` sets whatever is not a literal
constant. A file may use only what it or an earlier one defines.
"""

from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport INFINITY, NAN, copysign, fabs, floor, isfinite, isnan, nextafter, sqrt
from libc.stdio cimport snprintf
from libc.string cimport memcpy, memset, strlen, strncat

from cgcore_c.auto.state cimport Confirmation, Recovery, Ring
from cgcore_c.beta cimport Formula, Parameters, Products, gradient_weight
from cgcore_c.clock cimport now
from cgcore_c.engine cimport state as names
from cgcore_c.engine.state cimport (
    FINISHED, GRADIENT, INDEFINITE, ITERATED, PRECONDITION, S_G_ROW, S_Y_ROW, STRETCH_ROW, VALUE,
    VALUE_AND_GRADIENT, Strategy, Vectors
)
from cgcore_c.metrics.choice cimport Choice, PairSums, Silence
from cgcore_c.search.line cimport (
    ACCEPT, EVALUATE, GIVE_UP, SETTLE, Action, Conditions, Judge, Line, Point
)
from cgcore_c.settings cimport tables
from cgcore_c.settings.tables cimport MESSAGE_SIZE, Range, numbers_of
from cgcore_c.vector cimport job as kinds
from cgcore_c.vector.job cimport (
    BLOCK, CHANGED, CLIPPED, D_D, G_D, G_G, G_Y, LARGEST, MOST_SUMS, PRODUCT_SUMS, ROW_SUMS, S_B_S,
    S_Y, TOTAL, Y_H_Y, Y_Y, BlockRunner, Bounds, Job, Pairs
)
from cgcore_c.vector.sweep cimport MOST_SEGMENTS

include "vector/sweep.pxi"
include "vector/passes.pxi"
include "vector/plain_loops.pxi"

include "metrics/grid.pxi"

include "beta.pxi"
include "search/searching.pxi"

include "settings/reasons.pxi"
include "settings/options.pxi"
include "settings/methods.pxi"
include "settings/room.pxi"

include "engine/invariants.pxi"
include "engine/noise.pxi"
include "engine/sampling.pxi"
include "engine/best.pxi"
include "engine/stopping.pxi"
include "engine/diagnosis.pxi"
include "engine/arrival.pxi"
include "engine/opening.pxi"
include "engine/direction.pxi"
include "metrics/lessons.pxi"
include "engine/preconditioning.pxi"
include "engine/machine.pxi"
include "engine/control.pxi"
include "engine/published.pxi"

include "metrics/choice.pxi"
include "metrics/contact.pxi"

include "auto/gram.pxi"
include "auto/held.pxi"
include "auto/pairs.pxi"
include "auto/units.pxi"
include "auto/first_trial.pxi"
include "auto/noise.pxi"
include "auto/nearby.pxi"
include "auto/worth.pxi"
include "auto/mismatch.pxi"
include "auto/confirming.pxi"
include "auto/recovery.pxi"
include "auto/strategy.pxi"

include "settings/resolve.pxi"


cdef void prepare() noexcept nogil:
    """Fill the tables. It must run once, before anything else."""
    define_outcomes()
    define_options()
    define_searches()
    define_methods()
    prepare_threads()


include "library/library.pxi"

prepare()
