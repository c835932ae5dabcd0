# The termination test: is the decrease that a measured Hessian predicts, g.H^-1 g / 2, negligible?
#
# Call `begin_test`, and then `tell_test` with each evaluation that it wants, until there is a
# verdict. It knows no engine. docs/ending.md has its equations.

from libc.math cimport copysign
from libc.stdlib cimport calloc, free

from cgcore_c.curvature cimport state as curvature
from cgcore_c.curvature.state cimport (
    TABLE_SIZE, TestedPoint, Columns, Finding, NoiseTable, Parabola, Sizing, Test, Verdict
)

include "moves.pxi"
include "noise.pxi"
include "basis.pxi"
include "columns.pxi"
include "lanczos.pxi"

cdef const double NEAR_ZERO = 1e-3  # The fraction of the decrease so far that stands for an f of 0.
cdef const double MAX_TOLERANCE = 1e4  # Over its fraction; the only number with a unit of f.
cdef const double MIN_SIGNAL = 200.0  # Over the noise.
cdef const double HARMLESS_ERROR = 1e-6  # Of the scale of f: a decrease that a gradient may hide.
cdef const double STILL_FALLING_FRACTION = 0.6  # Of a straight fall. A parabola ends at 0.5.
cdef const double EXPANSION = 4.0  # Of the step, by which a descent goes on or falls back.

cdef enum:
    MAX_DESCENT_TRIALS = 12
    MAX_NOISE_TABLES = 3

include "storage.pxi"


cdef inline double size_of_f(double f, double decrease) noexcept nogil:
    """Return |f|, or the decrease so far where a constant dominates f."""
    return min(decrease, max(fabs(f), min(NEAR_ZERO * decrease, 1.0)))


cdef inline double decrease_that_counts(double f, double decrease, double fraction) noexcept nogil:
    return fraction * min(size_of_f(f, decrease), MAX_TOLERANCE)


cdef Verdict begin_test(Test* t, const TestedPoint* at) noexcept nogil:
    """Begin on the settings in the test. A dense one needs `reserve_columns` first."""
    cdef double rounding = 0.0
    cdef Py_ssize_t i
    for i in range(at.sweeper.n):  # What the last digits of x can change.
        rounding += fabs(at.g[i] * at.x[i]) if is_free(at, i) else 0.0
    at.sweeper.sums[LARGEST], at.sweeper.sums[TOTAL] = 0.0, DBL_EPSILON * rounding
    t.noise = max(t.noise, reduced(at.sweeper, TOTAL + 1)[TOTAL])
    t.gradient_examined, t.tables, t.achieved = False, 0, 0.0
    t.stays_near = t.dense and t.decrease == 0.0
    return measure_hessian(t, at)


cdef Verdict measure_hessian(Test* t, const TestedPoint* at) noexcept nogil:
    """Choose the signal, a curvature that balances truncation against noise, and measure."""
    t.scale = max(size_of_f(at.f, t.decrease), min(fabs(at.f), 1.0)) or 1.0
    if t.stays_near:  # An f near 0 at a start says nothing of its scale.
        t.scale = 1.0
    elif t.tables:  # An f near 0 may be the difference of larger terms.
        t.scale = max(t.scale, min(t.noise / DBL_EPSILON, 1.0))
    t.tolerance = max(decrease_that_counts(at.f, t.decrease, t.fraction), t.noise)
    cdef double noise = max(t.noise, DBL_EPSILON * t.scale)
    if t.source == curvature.FROM_GRADIENTS:  # A constant in f adds no noise to its gradient.
        noise *= t.scale / max(fabs(at.f), t.scale)
    t.window = max(plain_exp(plain_log(t.scale / noise) / 6.0), sqrt(MIN_SIGNAL))
    t.signal = noise * t.window * t.window
    cdef double visible = min(MIN_SIGNAL * t.noise, SMALL * SMALL * t.scale)
    if t.source == curvature.FROM_GRADIENTS and visible > t.signal:
        # But f must show whether that is right. The longer moves have more truncation error, and
        # the window is always the inverse of that error's root.
        t.signal, t.window = visible, max(sqrt(sqrt(t.scale / visible)), sqrt(MIN_SIGNAL))
    elif t.source == curvature.FROM_ESTIMATES:
        t.signal *= t.window * t.window
    t.tolerance = max(t.tolerance, DBL_EPSILON * DBL_EPSILON * t.scale)
    t.measures_again = False
    t.smooth, t.curvature_ratio, t.predicted = True, 1.0, 0.0
    return act_on(t, at, begin_columns(t, at) if t.dense else begin_lanczos(t, at))


cdef Verdict act_on(Test* t, const TestedPoint* at, Finding finding) noexcept nogil:
    if finding == curvature.MEASURING:
        return curvature.UNDECIDED
    if t.has_products and finding == curvature.ROUGH:
        return distrust_products(t, at)
    if finding == curvature.DESCENT_FOUND:
        return begin_descent(t, at, t.step)
    if finding == curvature.ROUGH:
        t.measures_again = not t.tables
        return sample_noise(t, at, 2.0 * fabs(t.step) * max(t.sizing.first, 1.0))
    if t.dense and t.has_products and t.columns.flat:
        return distrust_products(t, at)
    if t.dense and decrease_over(t, list_of(&t.columns, t.columns.n, ERRORS), False) > (
        HARMLESS_ERROR * t.scale
    ):
        aim_along_worst_error(t, at)
        finding = curvature.SUSPECT
    if finding == curvature.SUSPECT:
        return examine_gradient(t, at)
    if not (t.dense and t.has_products):
        return compare_decrease(t, at)
    aim_between_columns(t, at)
    request_step(t, curvature.CHECKING_PRODUCTS, usual_want(t), t.step)
    return curvature.UNDECIDED if t.move.curvature > 0.0 else distrust_products(t, at)


cdef Verdict distrust_products(Test* t, const TestedPoint* at) noexcept nogil:
    t.has_products, t.columns.signal = False, 0.0
    return measure_hessian(t, at)


cdef Verdict check_products(Test* t, const TestedPoint* at, double f,
                            const double* g) noexcept nogil:
    """Compare one point with what the caller's Hessian predicts there."""
    cdef Parabola found = parabola_along(at, t.step, f, g)
    cdef double miss = found.rise - (t.move.slope + 0.5 * t.move.curvature)
    if t.source == curvature.FROM_VALUES:
        if fabs(miss) <= PRODUCT_ERROR * t.move.curvature + t.noise:
            return compare_decrease(t, at)
    elif isfinite(f) and confirms_products(t, at, g) and not contradicts_gradient(t, &found):
        return compare_decrease(t, at)
    return distrust_products(t, at)


cdef Verdict compare_decrease(Test* t, const TestedPoint* at) noexcept nogil:
    cdef const Columns* c = &t.columns
    if t.dense and not t.only_measures and (
        decrease_over(t, list_of(c, c.n, SLOPES), True) <= HARMLESS_ERROR * t.scale
    ) and aim_along_concavity(t, at):
        t.predicted = 0.0
        return begin_descent(t, at, 1.0)
    if t.stays_near and t.columns.flat:
        t.stays_near = False
        return measure_hessian(t, at)
    if t.dense:
        t.predicted = write_newton_step(&t.columns, at)
    if t.dense and t.columns.rough and t.needs_smoothness:
        # A straight move sees little of the decrease along the floor of a curved valley.
        t.tolerance = NEAR_ZERO * decrease_that_counts(at.f, t.decrease or t.scale, t.fraction)
    if t.predicted <= t.tolerance or t.only_measures:
        return accept_point(t, at)
    if not isfinite(t.predicted):
        return curvature.INCONCLUSIVE
    t.move.slope, t.move.curvature = -2.0 * t.predicted, 2.0 * t.predicted
    return begin_descent(t, at, 1.0)


cdef Verdict accept_point(Test* t, const TestedPoint* at) noexcept nogil:
    """Pass a point whose predicted decrease is negligible, unless something else is amiss."""
    if t.dense and (t.smooth or not t.only_measures) and aim_along_concavity(t, at):
        return curvature.NOT_MINIMUM if t.only_measures else begin_descent(t, at, 1.0)
    if not t.smooth:
        if t.dense:
            memcpy(at.d, row_of(&t.columns, t.columns.n, DIRECTIONS, t.columns.rough - 1),
                   t.columns.n * sizeof(double))
        return sample_noise(t, at, 1.0 if t.dense else t.step)
    # Where noise decides, a direction that shows nothing may be a slope that it hides.
    if t.dense and t.columns.unresolved and noise_decides(t):
        return curvature.INCONCLUSIVE
    return curvature.AT_MINIMUM


cdef inline double expected_decrease(const Test* t, double step) noexcept nogil:
    return -step * (t.move.slope + 0.5 * step * t.move.curvature)


cdef Verdict begin_descent(Test* t, const TestedPoint* at, double unit) noexcept nogil:
    """Look for the decrease that the move's parabola promises. That move is unit d."""
    cdef Parabola* move = &t.move
    cdef double step, sign = -1.0 if move.slope > 0.0 else 1.0, wanted = VISIBLE * t.tolerance
    if t.dense and max_multiple(at, at.d, sign) < min(max_multiple(at, at.d, -sign), 1.0) and (
        move.curvature < 0.0
    ):
        sign = -sign
    scale_row(at.sweeper.n, at.d, sign * unit, at.d)
    move.slope *= sign
    if move.curvature > 0.0:
        step = min(1.0 / move.curvature, max(fabs(at.f), t.decrease, t.scale) * EXPANSION / (
            move.slope * move.slope
        )) * -move.slope
    elif move.slope > 0.0:
        step = max(sqrt(2.0 * wanted / -move.curvature), 4.0 * move.slope / -move.curvature)
    else:
        step = max(min(sqrt(2.0 * wanted / fabs(move.curvature)), wanted / fabs(move.slope)), 1.0)
    t.trials, t.best_step, t.achieved = 0, 0.0, 0.0
    t.is_scaling = t.stage == curvature.SCALING
    begin_sizing(t)
    request_step(t, curvature.DESCENDING, usual_want(t), min(step, longest_step(at, at.d)))
    return curvature.UNDECIDED


cdef bint lands_on_minimum(const Test* t) noexcept nogil:
    """Tell whether Newton's step was so short, and so well predicted, that it needs no new test."""
    cdef const Columns* c = &t.columns
    cdef double miss = t.achieved / t.predicted - 1.0
    cdef double left = max(miss * miss, c.error * c.error, SMALL * SMALL)
    return (
        t.dense and t.trials == 1 and not (c.rough or c.flat) and left * t.predicted <= t.tolerance
        and (t.source == curvature.FROM_VALUES or not t.needs_smoothness) and t.noise < t.tolerance
    )


cdef Verdict descend(Test* t, const TestedPoint* at, double f) noexcept nogil:
    """Lengthen the step while f falls as fast as promised, or shorten it until f falls."""
    cdef double gain = at.f - f, expected = expected_decrease(t, t.step)
    cdef double longest = min(longest_step(at, at.d), t.sizing.too_long / EXPANSION)
    cdef bint lower = gain > t.achieved + min(t.noise, 0.25 * fabs(expected))
    cdef bint convex = t.move.curvature > 0.0
    t.trials += 1
    if lower:
        t.best_step, t.best_value, t.achieved = t.step, f, gain
        if lands_on_minimum(t):
            return curvature.NEXT_TO_MINIMUM
    if t.trials < MAX_DESCENT_TRIALS and lower and t.step < longest and (
        gain > STILL_FALLING_FRACTION * (t.noise - t.step * t.move.slope if convex else expected)
    ):
        t.step = min(EXPANSION * t.step, longest)
        return curvature.UNDECIDED
    if t.trials < MAX_DESCENT_TRIALS and not t.best_step and (
        expected_decrease(t, t.step / EXPANSION) > max(t.tolerance, t.noise)
    ):
        t.step, t.sizing.too_long = t.step / EXPANSION, t.step
        return curvature.UNDECIDED
    return end_descent(t, at, convex)


cdef Verdict end_descent(Test* t, const TestedPoint* at, bint convex) noexcept nogil:
    cdef double counts = decrease_that_counts(at.f, t.decrease, t.fraction)
    cdef bint is_slight = t.predicted <= counts and VISIBLE * t.achieved < t.predicted
    if t.achieved > (min(t.noise, 0.25 * t.predicted) if convex else t.tolerance) and not is_slight:
        t.step = t.best_step
        return curvature.NOT_MINIMUM
    if t.has_products and not (convex and t.dense):
        return distrust_products(t, at)
    if t.dense and not convex:
        return compare_decrease(t, at)
    cdef bint may_be_noise = t.source == curvature.FROM_VALUES and not t.tables
    if (t.predicted <= VISIBLE * t.tolerance or is_slight) and not may_be_noise:
        return accept_point(t, at)
    t.measures_again = may_be_noise and t.predicted <= max(VISIBLE * t.tolerance, counts)
    if convex:
        t.step = min(-t.move.slope / t.move.curvature,
                     sqrt(max(t.noise / SMALL, SMALL * t.scale) / t.move.curvature))
    return sample_noise(t, at, t.step)


cdef Verdict examine_gradient(Test* t, const TestedPoint* at) noexcept nogil:
    """Follow an error in the slope, far enough for a term of f in float32 to change."""
    cdef double span = 4 * TABLE_SIZE * FLT_EPSILON * fabs(at.f / t.move.error)
    span = max(min(span, sqrt(SMALL * t.scale / fabs(t.move.curvature)), FAR_REACH), 1.0)
    t.slope_error, t.gradient_examined, t.measures_again = t.move.error / t.step, True, True
    return sample_noise(t, at, span * t.step, True)


cdef Verdict sample_noise(Test* t, const TestedPoint* at, double span,
                          bint examining=False) noexcept nogil:
    if not examining:
        t.slope_error = 0.0
    if t.tables == MAX_NOISE_TABLES or not 0.0 < span < INFINITY:
        return curvature.INCONCLUSIVE
    t.tables, t.trials = t.tables + 1, 0
    begin_table(&t.table, min(span, longest_in_table(t, at)))
    t.stage, t.step = curvature.SAMPLING_NOISE, next_in_table(&t.table)
    t.want = curvature.WANTS_GRADIENT if examining else curvature.WANTS_VALUE
    return curvature.UNDECIDED


cdef inline double longest_in_table(const Test* t, const TestedPoint* at) noexcept nogil:
    return max_multiple(at, at.d, 1.0) or INFINITY if t.dense else longest_step(at, at.d)


cdef Verdict take_noise_sample(Test* t, const TestedPoint* at, double f,
                               const double* g) noexcept nogil:
    cdef NoiseTable* table = &t.table
    cdef Parabola near
    if t.want == curvature.WANTS_GRADIENT:  # A right gradient's error goes with the step.
        near = parabola_along(at, t.step, f, g)
        t.trials += fabs(near.error / (t.step * t.slope_error) - 1.0) < 0.25 or (
            fabs(near.curvature) < fabs(near.error) < INFINITY
        )
        t.best_value = fabs(near.error)
        if table.filled > 1 or not t.trials:
            t.want = curvature.WANTS_VALUE
    if not fill_table(table, f - at.f, longest_in_table(t, at)):
        t.step = next_in_table(table)
        return curvature.UNDECIDED
    cdef bint raised = 2.0 * t.noise < table.noise <= max(t.max_noise, VISIBLE * DBL_EPSILON)
    if raised:
        t.noise = table.noise
    if t.trials == 2 and t.best_value > VISIBLE * max(t.noise, table.noise):
        return curvature.WRONG_GRADIENT
    if raised and t.dense and t.columns.column < t.columns.count:
        t.columns.signal = 0.0
    return measure_hessian(t, at) if raised or t.measures_again else curvature.INCONCLUSIVE


cdef Verdict tell_test(Test* t, const TestedPoint* at, double f, const double* g) noexcept nogil:
    """Take what was wanted. f is infinite if it, or a gradient that was wanted, is not finite."""
    if t.want == curvature.WANTS_PRODUCT and not isfinite(pass_dot(at.sweeper, g, at.d)):
        return distrust_products(t, at)
    if t.stage == curvature.COLUMNS:
        return act_on(t, at, tell_column(t, at, f, g))
    if t.stage == curvature.CHECKING_PRODUCTS:
        return check_products(t, at, f, g)
    if t.stage == curvature.DESCENDING:
        return descend(t, at, f)
    if t.stage == curvature.SAMPLING_NOISE:
        return take_noise_sample(t, at, f, g)
    return act_on(t, at, tell_lanczos(t, at, f, g))
