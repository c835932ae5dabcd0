# The line searches, and what they all do around their own judgement of a trial.

from libc.math cimport log

include "interpolation.pxi"
include "bracket.pxi"
include "diagnostics.pxi"
include "armijo.pxi"
include "goldstein.pxi"
include "wolfe.pxi"
include "strong_wolfe.pxi"
include "wolfe_type.pxi"
include "hager_zhang.pxi"
include "exact.pxi"
include "approximate_wolfe.pxi"


cdef void begin_search(LineSearch* line, double step) noexcept nogil:
    line.step = min(step, line.longest)
    line.trials = line.stage = 0
    line.earlier = line.low = line.high = line.probe = line.origin
    line.bracketed = False
    line.spread = line.earlier_spread = INFINITY
    clear_diagnostics(line)


cdef Action respond(LineSearch* line, SearchStep search_step, const Conditions* c,
                    Point trial) noexcept nogil:
    """Take the result of a trial, and say what comes next."""
    line.trials += 1
    watch(line, trial)
    cdef bint unchanged = trial.f == line.low.f and trial.slope == line.low.slope
    if unchanged and not (line.bracketed or c.values_only):
        # The step may have been lost in the rounding of x, which no condition expects.
        advance_low(line, trial)
        return go_further(line, 100.0 * trial.step)
    cdef Action action = search_step(line, c, trial)
    if action != EVALUATE:
        return action
    if line.lenient and stops_short_of_nonfinite(line, trial):
        return SETTLE
    return GIVE_UP if rises_against_its_slope(line, trial) else EVALUATE
