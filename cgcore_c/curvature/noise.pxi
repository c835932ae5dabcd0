# The noise of f, from a table of its values along a line.
#
# Moré and Wild, SIAM J. Sci. Comput. 33 (2011) 1292-1314: scaled to unit norm, the differences of
# noise have one size at every order, while those of a smooth function die away. The points are
# uneven, so that rounded values cannot lie on a parabola by chance.

cdef const double DEVIATIONS = 3.0  # The noise is this many standard deviations.
cdef const double AGREEING_LEVELS = 4.0  # Of three orders in a row, as in that paper.

cdef enum:
    MAX_TABLES = 6


cdef inline double table_point(int index) noexcept nogil:
    """Return the point's fraction of the span."""
    return (index + 0.4 * irregular(index) * (0 < index < TABLE_SIZE - 1)) / (TABLE_SIZE - 1)


cdef double next_in_table(const NoiseTable* table) noexcept nogil:
    return table.span * table_point(table.filled)


cdef void begin_table(NoiseTable* table, double span) noexcept nogil:
    table.values[0], table.span, table.filled, table.tries, table.noise = 0.0, span, 1, 0, 0.0


cdef double level_of_order(const double* values, int order) noexcept nogil:
    """Return the root mean square of the divided differences, each with weights of norm 1."""
    cdef double weight, difference, norm, total = 0.0
    cdef int first, i, j
    for first in range(TABLE_SIZE - order):
        difference = norm = 0.0
        for i in range(first, first + order + 1):
            weight = 1.0
            for j in range(first, first + order + 1):
                weight /= table_point(i) - table_point(j) if j != i else 1.0
            difference += weight * values[i]
            norm += weight * weight
        total += difference * difference / norm
    return sqrt(total / (TABLE_SIZE - order))


cdef bint is_convex(const double* values) noexcept nogil:
    """Tell whether the slopes between the points hardly ever fall, as across a kink."""
    cdef double slope = 0.0, last, lowest = 0.0, highest = 0.0
    cdef int i
    for i in range(1, TABLE_SIZE):
        last, slope = slope, (values[i] - values[i - 1]) / (table_point(i) - table_point(i - 1))
        if i > 1:
            lowest, highest = min(lowest, slope - last), max(highest, slope - last)
    return -lowest < VISIBLE * SMALL * highest


cdef double deviation_in(const double* values) noexcept nogil:
    """Return the level at which three orders agree, or NaN if none do."""
    cdef double a, b = level_of_order(values, 2), c = level_of_order(values, 3)
    cdef int order
    for order in range(4, 0 if is_convex(values) else TABLE_SIZE - 1):
        a, b, c = b, c, level_of_order(values, order)
        if max(a, b, c) <= AGREEING_LEVELS * min(a, b, c):
            return b
    return NAN


cdef bint fill_table(NoiseTable* table, double rise, double longest) noexcept nogil:
    """Take the change in f at `next_in_table`. Return whether the noise is now known."""
    cdef int i, repeats = 0
    cdef double factor = 1.0 / MAX_LENGTHENING, deviation = NAN, quantum = INFINITY
    table.values[table.filled] = rise
    table.filled += 1
    if table.filled < TABLE_SIZE and isfinite(rise):
        return False
    if isfinite(rise):
        for i in range(1, TABLE_SIZE):
            repeats += table.values[i] == table.values[i - 1]
            quantum = min(quantum, fabs(table.values[i] - table.values[i - 1]) or INFINITY)
        deviation = deviation_in(table.values)
    if repeats == TABLE_SIZE - 1:  # f has too few digits to change.
        factor, deviation = min(VISIBLE, longest / table.span), NAN
    elif repeats > TABLE_SIZE // 2 or repeats and isnan(deviation) and table.tries:
        # It is rounded to about its least change.
        deviation = quantum / sqrt(12.0)
    table.filled, table.tries, table.span = 1, table.tries + 1, table.span * factor
    table.noise = DEVIATIONS * deviation if deviation > 0.0 else 0.0
    return deviation >= 0.0 or table.tries == MAX_TABLES or factor == 1.0
