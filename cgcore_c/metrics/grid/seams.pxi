# Fields stacked one after another, which look like one grid with seams across its slowest axis.
#
# A stencil is fitted to the layers just inside a seam. If it predicts the outermost layer's y far
# better with a boundary condition than with the layer across the seam, those two are not coupled.

cdef enum:
    MAX_STACKED = 6
    SEAM_POINTS = 64
    FITTED_LAYERS = 2

ctypedef struct Layers:
    const Pair* pair
    Py_ssize_t point, row, layer  # Strides. That of the rows is 0 if a layer is one row.
    Py_ssize_t field  # Its number of variables.


cdef inline double within_layer(const Layers* g, const double* s) noexcept nogil:
    return s[-g.point] + s[g.point] + s[-g.row] + s[g.row] - 4.0 * s[0]


cdef double boundary_residual(const Layers* g, Py_ssize_t edge, Py_ssize_t inward) noexcept nogil:
    """Return the squared residual of a layer as a boundary, over that as an inner one.

    It is NaN if the pair shows nothing there.
    """
    cdef Py_ssize_t margin = g.row or g.point, span = g.layer - 2 * margin
    cdef Py_ssize_t count = min(span, <Py_ssize_t>SEAM_POINTS), k, depth, i
    cdef const double* s
    cdef Regression fit = no_observations()
    cdef double[3] weight
    cdef double[4] squares = [0.0, 0.0, 0.0, 0.0]
    cdef double[4] beyond
    cdef double rest
    cdef bint is_pinned = True, moves_inside = False
    for k in range(count):
        for depth in range(1, 1 + FITTED_LAYERS):
            i = edge + margin + k * span // count + depth * inward
            s = g.pair.s + i
            add_observation(&fit, s[0], within_layer(g, s), s[-inward] + s[inward] - 2.0 * s[0],
                            g.pair.y[i])
    solve_regression(fit, weight)
    for k in range(count):
        i = edge + margin + k * span // count
        s = g.pair.s + i
        is_pinned &= s[0] == 0.0 and s[-inward] == 0.0
        moves_inside |= s[inward] != 0.0
        rest = g.pair.y[i] - weight[0] * s[0] - weight[1] * within_layer(g, s)
        # Coupled, fixed, free and periodic.
        beyond = [s[-inward], 0.0, s[0], s[(g.field // g.layer - 1) * inward]]
        for depth in range(4):
            beyond[depth] = rest - weight[2] * (beyond[depth] + s[inward] - 2.0 * s[0])
            squares[depth] += beyond[depth] * beyond[depth]
    if is_pinned:  # Two layers of fixed values, as if each field held its own boundary.
        return 0.0 if moves_inside else NAN
    return min(squares[1], squares[2], squares[3]) / squares[0]


cdef bint is_seam(const Layers* g, Py_ssize_t start) noexcept nogil:
    cdef double before = boundary_residual(g, start - g.layer, -g.layer)
    cdef double after = boundary_residual(g, start, g.layer)
    return before * after < tuning.max_seam_residual * tuning.max_seam_residual


cdef Py_ssize_t stacked_stride(const Pair* pair, Py_ssize_t n, Py_ssize_t point, Py_ssize_t row,
                               Py_ssize_t layer) noexcept nogil:
    """Return the length of a field, or 0 if there is only one."""
    cdef Py_ssize_t fields, seam
    cdef Layers layers
    for fields in range(min(<Py_ssize_t>MAX_STACKED, n // layer // SHORTEST_AXIS), 1, -1):
        layers, seam = Layers(pair, point, row, layer, n // fields), 1
        if n // layer % fields:
            continue
        while seam < fields and is_seam(&layers, seam * layers.field):
            seam += 1
        if seam == fields:
            return layers.field
    return 0
