"""The table of line searches, and what they all do around their own judgement of a trial."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, log, sqrt

from cgcore_c.search.line cimport ACCEPT, EVALUATE, GIVE_UP, SETTLE

include "interpolation.pxi"
include "bracket.pxi"
include "symptoms.pxi"
include "armijo.pxi"
include "goldstein.pxi"
include "wolfe.pxi"
include "strong_wolfe.pxi"
include "wolfe_type.pxi"
include "hager_zhang.pxi"
include "exact.pxi"
include "approximate_wolfe.pxi"


cdef void begin(Line* line, double step) noexcept nogil:
    line.step = min(step, line.longest)
    line.trials = line.stage = 0
    line.earlier = line.low = line.high = line.probe = line.origin
    line.bracketed = False
    line.spread = line.earlier_spread = INFINITY
    clear_symptoms(line)


cdef Action respond(Line* line, Judge judge, const Conditions* c, Point trial) noexcept nogil:
    """Take the result of a trial, and say what comes next."""
    line.trials += 1
    watch(line, trial)
    cdef bint unchanged = trial.f == line.low.f and trial.slope == line.low.slope
    if unchanged and not (line.bracketed or c.values_only):
        # The step may have been lost in the rounding of x, which no condition expects.
        advance_low(line, trial)
        return go_further(line, 100.0 * trial.step)
    cdef Action action = judge(line, c, trial)
    if action != EVALUATE:
        return action
    if line.lenient and stops_short_of_wall(line, trial):
        return SETTLE
    return GIVE_UP if rises_against_its_slope(line, trial) else EVALUATE


cdef class Search:
    """A line search, with the defaults of the options that it uses."""

    def __init__(self):
        raise TypeError("The searches are those of SEARCHES.")


cdef Search search(str name, Judge judge, str summary, dict defaults, bint values_only=False,
                   bint unit_first_step=False):
    cdef Search row = Search.__new__(Search)
    row.name, row.judge, row.summary, row.defaults = name, judge, summary, defaults
    row.values_only, row.unit_first_step = values_only, unit_first_step
    return row


cdef dict WOLFE = {"c1": 1e-4, "c2": 0.1, "nonmonotone": 1}

SEARCHES = (
    search("armijo", armijo, "backtracking from a unit step",
           {"c1": 1e-4, "shrink": 0.5, "nonmonotone": 1}, values_only=True, unit_first_step=True),
    search("goldstein", goldstein, "a decrease between two bounds",
           {"c1": 0.38, "c2": 0.75, "nonmonotone": 1}, values_only=True),
    search("wolfe", wolfe, "the Wolfe conditions", WOLFE),
    search("strong-wolfe", strong_wolfe, "the strong Wolfe conditions, by More and Thuente", WOLFE),
    search("wolfe-type", wolfe_type, "Chen and Du's conditions in the step's length", WOLFE),
    search("hager-zhang", hager_zhang, "Wolfe or approximate Wolfe", {"c1": 0.1, "c2": 0.9}),
    search("exact", exact, "a minimiser along the line, to working precision", {}),
    search("approximate-wolfe", approximate_wolfe,
           "strong Wolfe, trusting slopes where f is noise", WOLFE),
)
