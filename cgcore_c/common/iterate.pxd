# What the engine shows of the present iterate to models, metrics and measurements.
#
# Notation, here and throughout: g is the gradient and d the direction. s is a step from one iterate
# to the next, y the change in g over it, and (s, y) a curvature pair. H estimates the inverse
# Hessian, and B the Hessian. M is a preconditioner, and z = M g.

from cgcore_c.beta cimport Products
from cgcore_c.search.line cimport LineSearch
from cgcore_c.settings.settings cimport Settings
from cgcore_c.vector.sweep cimport Sweeper

ctypedef struct Sample:
    # An evaluated point, x + step d. Its y is the change from the gradient at x.
    double step, f, gnorm
    double g_d  # The slope of the path, which leaves out the variables that a bound has stopped.
    double g_g, g_y, y_y  # Over the variables that are free there.
    bint clipped  # A bound has stopped some variable short.
    # The active set differs from that at x. With bounds, this and g_y are computed only for a CG
    # rule, a preconditioner or the option `restart`.
    bint changed

ctypedef struct Move:
    # The last iteration. f0 and the slope are those at its start.
    double f0, step, beta, slope, decrease, length
    bint restarted, cut_short
    int restart  # The RestartCause of its direction.

ctypedef struct Counters:
    long long nit, nfev, njev, nrestart, nsearch, naccelerated, nnonfinite

ctypedef struct Iterate:
    const Settings* settings
    const Sweeper* sweeper  # It runs passes over the vectors, and holds n and the bounds.
    const Counters* counters
    const Sample* sample  # f and the products of g at the iterate.
    const Move* last  # The step that led to it.
    const LineSearch* line  # That step's search, until the next one is opened.
    const Products* products  # Of g and y under M. NULL unless a model is to learn that step.
    # The iterate is x + pending d, within the bounds. Moving x is left to the model's first pass,
    # which spares a pass of its own. No other part writes x or d, but for a metric's `review`.
    double* x
    double* d
    double pending
    const double* g
    const double* g_previous  # NULL once the model has learned the last step.
    const double* z  # M g, and its previous value. NULL without such a preconditioner.
    const double* z_previous

ctypedef struct Scratch:
    # Two vectors that the callee may overwrite. They keep nothing from one call to the next.
    double* trial  # A model writes the first trial point here last of all.
    double* spare
