ctypedef struct PairSums:
    # Of a pair, over the free variables. B is the diagonal before it learns, and H its inverse.
    double s_y, s_s, y_y, s_b_s, y_h_y

ctypedef struct Silence:
    # Of the variables whose gradient has always been zero.
    long long count
    bint spreading  # The gradient has just reached others, so these may be next.
    bint testing  # The direction moves them, and the next trial will show whether it may.
    int tests

ctypedef struct Choice:
    int kind  # The Metric in use, or 0 before there is one.
    long long pairs  # Seen so far.
    double scalar, diagonal  # Running means of their misfits.
    # The grid metric.
    long long next_look  # The pair that it next learns from, or is searched for signs of a grid.
    int signs  # In a row.
    bint trying  # It has begun to learn.
    long long lessons  # The pairs that it has learned from.
    int losses  # Lessons in a row after which it was not chosen.
    double misfit  # At the last lesson.
    double grid, lead  # Running means of its misfit, and of how far the others' is above that.
    Silence silence
