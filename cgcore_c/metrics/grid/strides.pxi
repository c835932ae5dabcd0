# The strides of the grid that a flat x fills, from one pair.
#
# On a grid, y = A s couples each variable to those one stride away, and neighbours move alike. So a
# stride is a divisor r of n at which s and y predict y far better than at the lags below r. Second
# differences along the strides already found come first, since smooth vectors are alike at any lag.
# All the sums are over a sample of points, drawn where y is rough.

cdef enum:
    SAMPLE_SIZE = 128
    MIN_SAMPLE_SIZE = 16
    SAMPLED_SEGMENTS = 128
    MIN_SCANNED = 256  # Of each segment. More are scanned as the solve goes on.
    MAX_PEAKS = 32
    MAX_STRIDES = 4

ctypedef struct Strides:
    int count
    Py_ssize_t stride[MAX_STRIDES]  # Rising, and without 1.

ctypedef struct Rough:
    # A pair after second differences along one or two strides, and a sample of its points.
    Py_ssize_t n, first, second  # The second stride may be 0.
    const Pair* pair
    int count
    Py_ssize_t point[SAMPLE_SIZE]
    double s_at[SAMPLE_SIZE]
    double y_at[SAMPLE_SIZE]


include "regression.pxi"
include "seams.pxi"


cdef inline double second_difference(const double* v, Py_ssize_t stride) noexcept nogil:
    return v[-stride] + v[stride] - 2.0 * v[0]


cdef inline double inner_rough(const double* v, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
    if not second:
        return second_difference(v, first)
    return (second_difference(v - second, first) + second_difference(v + second, first)
            - 2.0 * second_difference(v, first))


cdef inline double rough_at(const Rough* r, const double* v, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t reach = r.first + r.second
    return inner_rough(v + i, r.first, r.second) if reach <= i < r.n - reach else 0.0


cdef inline double total_roughness(const double* v, Py_ssize_t count, Py_ssize_t first,
                                   Py_ssize_t second) noexcept nogil:
    cdef double[4] lanes = [0.0, 0.0, 0.0, 0.0]
    cdef Py_ssize_t group, i
    for group in range(count // 4):
        for i in range(4):
            lanes[i] += fabs(inner_rough(v + 4 * group + i, first, second))
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])


cdef bint draw_sample(Rough* r, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
    """Draw points in proportion to the size of y's differences. Return whether they are enough."""
    cdef Py_ssize_t reach = first + second, inner = r.n - 2 * reach, segment, i
    cdef Py_ssize_t length = 4 * (1 + inner // (4 * SAMPLED_SEGMENTS))
    cdef Py_ssize_t scanned = <Py_ssize_t>min(
        length, max(<double>MIN_SCANNED, length * (r.pair.number / 64.0))
    )
    cdef Py_ssize_t start[SAMPLED_SEGMENTS]
    cdef double weight[SAMPLED_SEGMENTS]
    cdef double total = 0.0, reached = 0.0, running
    r.first, r.second, r.count = first, second, 0
    for segment in range(SAMPLED_SEGMENTS):
        # An irregular offset, so that the scanned parts do not fall in step with the rows.
        start[segment] = reach + segment * length
        if scanned < length:
            start[segment] += segment * segment * 7919 % (length - scanned)
        i = min(scanned, r.n - reach - start[segment])
        if i <= 0:
            weight[segment] = 0.0
        elif second:
            weight[segment] = total_roughness(r.pair.y + start[segment], i, first, second)
        else:
            weight[segment] = total_roughness(r.pair.y + start[segment], i, first, 0)
        total += weight[segment]
    # A small problem's early iterations take too little time to pay for a whole sample.
    cdef double size = min(32.0 + r.n * (r.pair.number / 64.0), <double>SAMPLE_SIZE)
    cdef double spacing = total / size, mark = 0.5 * spacing
    if not 0.0 < spacing < INFINITY:
        return False
    for segment in range(SAMPLED_SEGMENTS):
        running, i = reached, start[segment]
        reached += weight[segment]
        while mark < reached and i < start[segment] + scanned and r.count < SAMPLE_SIZE:
            r.y_at[r.count] = rough_at(r, r.pair.y, i)
            running += fabs(r.y_at[r.count])
            if running > mark:
                r.point[r.count], r.s_at[r.count] = i, rough_at(r, r.pair.s, i)
                r.count += 1
                while mark < running:
                    mark += spacing
            i += 1
    return r.count >= MIN_SAMPLE_SIZE


cdef double explained_at(const Rough* r, Py_ssize_t lag) noexcept nogil:
    """Return how much s and y at this lag explain of what s at the point leaves of y."""
    cdef Regression fit = no_observations()
    cdef const double* s = r.pair.s
    cdef const double* y = r.pair.y
    cdef Py_ssize_t k, i, first = r.first
    cdef double of_s, of_y
    for k in range(r.count):
        i = r.point[k]
        if not r.second and first + lag <= i < r.n - first - lag:  # The usual case, unchecked.
            of_s = second_difference(s + i - lag, first) + second_difference(s + i + lag, first)
            of_y = second_difference(y + i - lag, first) + second_difference(y + i + lag, first)
        else:
            of_s = rough_at(r, s, i - lag) + rough_at(r, s, i + lag)
            of_y = rough_at(r, y, i - lag) + rough_at(r, y, i + lag)
        add_observation(&fit, r.s_at[k], of_s, of_y, r.y_at[k])
    return partial_fit(fit, 1)


cdef double max_explained(const Rough* r) noexcept nogil:
    """Return what `explained_at` would give for a lag that predicts y exactly."""
    cdef Regression fit = no_observations()
    cdef int k
    for k in range(r.count):
        add_observation(&fit, r.s_at[k], 0.0, 0.0, r.y_at[k])
    cdef double negligible = NEGLIGIBLE_RESIDUAL * fit.product[3][3]
    cdef double left = eliminate_terms(&fit, 1)
    return left / (left + negligible)


cdef double peak_at(const Rough* r, Py_ssize_t side, Py_ssize_t last,
                    double min_peak) noexcept nogil:
    """Return how much more the lag of a whole side explains than lags within it, if enough."""
    cdef Py_ssize_t[4] within = [side // 2, side // 2 + 1, side // 3 + 1, side - side // 3 - 1]
    cdef double explained = explained_at(r, side * last), peak = explained
    cdef int k
    for k in range(4):
        if peak > min_peak:
            peak = min(peak, explained - explained_at(r, within[k] * last))
    return peak


cdef Py_ssize_t next_stride(const Rough* r, Py_ssize_t last) noexcept nogil:
    """Return the stride of the axis that follows the one with this stride, or 0."""
    cdef Py_ssize_t lines = r.n // last, divisor, side, best = 0, multiple
    cdef Py_ssize_t sides[MAX_PEAKS]
    cdef double peaks[MAX_PEAKS]
    cdef double peak, highest = 0.0
    cdef int count = 0, k
    cdef double min_peak = tuning.min_peak + tuning.chance_peak / r.count
    if max_explained(r) <= min_peak:
        return 0
    for divisor in range(SHORTEST_AXIS, <Py_ssize_t>sqrt(lines) + 1):
        for k in range(0 if lines % divisor else 1 if divisor * divisor == lines else 2):
            side = lines // divisor if k else divisor
            peak = peak_at(r, side, last, min_peak)
            if peak > min_peak and count < MAX_PEAKS:
                sides[count], peaks[count] = side, peak
                count += 1
                if peak > highest:
                    best, highest = side, peak
    # The highest peak may be that of a plane, or of two rows where signs alternate.
    multiple = 0
    while best != multiple:
        multiple, peak = best, tuning.min_fundamental * highest
        for k in range(count):
            if sides[k] < multiple and multiple % sides[k] == 0 and peaks[k] >= peak:
                best, peak = sides[k], peaks[k]
    return best * last


cdef void move_to_one_component(Rough* r, Py_ssize_t components) noexcept nogil:
    """Move the points to the component that has most of them, since stiffnesses may differ."""
    cdef int[SHORTEST_AXIS] count = [0, 0, 0, 0, 0]
    cdef Py_ssize_t k, commonest = 0
    for k in range(r.count):
        count[r.point[k] % components] += 1
    for k in range(components):
        commonest = k if count[k] > count[commonest] else commonest
    for k in range(r.count):
        r.point[k] += commonest - r.point[k] % components
        r.s_at[k], r.y_at[k] = rough_at(r, r.pair.s, r.point[k]), rough_at(r, r.pair.y, r.point[k])


ctypedef struct Coupling:
    double explained  # Like `explained_at`, but from s alone and with no differences.
    double s_roughness, y_roughness


cdef Coupling coupling_at(const Rough* r, Py_ssize_t lag, Py_ssize_t components,
                          Py_ssize_t row) noexcept nogil:
    cdef Regression fit = no_observations()
    cdef Coupling sums = Coupling(0.0, 0.0, 0.0)
    cdef const double* s = r.pair.s
    cdef Py_ssize_t k, side, i
    cdef double of_s, of_y, across
    for k in range(r.count):
        # The point itself was drawn for being rough. A first guess takes only its neighbour.
        for side in range(-1 if row else 1, 2):
            i = r.point[k] + side * components
            if lag <= i < r.n - lag:
                of_s, of_y = second_difference(s + i, lag), second_difference(r.pair.y + i, lag)
                across = second_difference(s + i, row) if row <= i < r.n - row else 0.0
                add_observation(&fit, s[i], across, of_s, r.pair.y[i])
                sums.s_roughness += of_s * of_s
                sums.y_roughness += of_y * of_y
    sums.explained = partial_fit(fit, 2)
    return sums


cdef double lead_over_adjacent(const Rough* r, Py_ssize_t lag, Py_ssize_t components,
                               Py_ssize_t row) noexcept nogil:
    """Return by how much A couples this lag more than a lag of 1, unless that is just a blur."""
    cdef Coupling adjacent = coupling_at(r, 1, components, row)
    cdef Coupling other = coupling_at(r, lag, components, row)
    cdef double roughness = max(other.s_roughness / adjacent.s_roughness,
                                other.y_roughness / adjacent.y_roughness)
    if not roughness < tuning.max_interleaved_roughness:
        return 0.0
    return other.explained - tuning.interleaved_coupling * adjacent.explained


cdef Py_ssize_t count_interleaved(const Rough* sample, Py_ssize_t row) noexcept nogil:
    """Return the number of components at each point. The stride of the rows is 0 if unknown."""
    cdef Py_ssize_t lag, best = 1
    cdef Rough of_one
    cdef double highest = tuning.chance_peak / sample.count, lead, pooled
    for lag in range(2, SHORTEST_AXIS):
        if (row or sample.n) % lag or 0 < row < SHORTEST_AXIS * lag or 1 < best and lag % best == 0:
            continue
        of_one = sample[0]
        move_to_one_component(&of_one, lag)
        lead = lead_over_adjacent(&of_one, lag, lag, row)
        if row:  # Within one component, a multiple of it beside it would pass for a neighbour.
            pooled = lead_over_adjacent(sample, lag, 1, row)
            lead = max(lead, pooled - tuning.pooled_handicap)
        if lead > highest:
            best, highest = lag, lead
    return best


cdef inline void add_stride(Strides* found, Py_ssize_t stride) noexcept nogil:
    if stride > 1:
        found.stride[found.count] = stride
        found.count += 1


cdef Strides find_strides(Py_ssize_t n, const Pair* pair) noexcept nogil:
    """Return those of the points, rows, planes and stacked fields, or none without rows."""
    cdef Strides found
    memset(&found, 0, sizeof(Strides))
    cdef Rough rough
    cdef Py_ssize_t point, row, plane = 0
    rough.n, rough.pair = n, pair
    if not draw_sample(&rough, 1, 0):
        return found
    cdef Rough first_sample = rough
    point = count_interleaved(&first_sample, 0)
    if point > 1:
        if not draw_sample(&rough, point, 0):
            return found
        move_to_one_component(&rough, point)
    row = next_stride(&rough, point)
    if not row:
        return found
    point = count_interleaved(&first_sample, row)
    if n >= SHORTEST_AXIS * SHORTEST_AXIS * row and draw_sample(&rough, point, row):
        move_to_one_component(&rough, point)
        plane = next_stride(&rough, row)
    add_stride(&found, point)
    add_stride(&found, row)
    add_stride(&found, plane)
    add_stride(&found, stacked_stride(pair, n, point, row if plane else 0, plane or row))
    return found
