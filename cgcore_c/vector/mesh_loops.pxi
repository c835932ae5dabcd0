# Interpolation from a mesh's knots to its points, and its adjoint, one axis at a time.
#
# These functions do the last two axes, between the knots and *layers*: one layer of points for each
# knot of the first axis. The loops that use them do the first axis as they go.

ctypedef struct Between:
    # A point is 1 - fraction of the knot `below`, and `fraction` of the knot `above`.
    Py_ssize_t below, above
    double fraction

ctypedef struct Axis:
    const double* position
    double step
    Py_ssize_t points, last_knot


cdef inline Axis axis_of(const Mesh* mesh, int axis) noexcept nogil:
    cdef Py_ssize_t points = mesh.points.length[axis], last_knot = mesh.knots.length[axis] - 1
    return Axis(mesh.position[axis], last_knot / max(1.0, points - 1.0), points, last_knot)


cdef inline Between between(Axis axis, Py_ssize_t j) noexcept nogil:
    cdef double position = j * axis.step if axis.position == NULL else axis.position[j]
    cdef Py_ssize_t below = <Py_ssize_t>position
    return Between(below, min(below + 1, axis.last_knot), position - below)


cdef inline Py_ssize_t layer_size(const Mesh* mesh) noexcept nogil:
    return mesh.points.length[1] * mesh.points.pitch


cdef inline Py_ssize_t layers_size(const Mesh* mesh) noexcept nogil:
    return mesh.knots.length[0] * layer_size(mesh)


cdef inline Between between_layers(const Mesh* mesh, Py_ssize_t j) noexcept nogil:
    cdef Between at = between(axis_of(mesh, 0), j)
    return Between(at.below * layer_size(mesh), at.above * layer_size(mesh), at.fraction)


cdef inline pack blend(const double* layers, Between at) noexcept nogil:
    return (1.0 - at.fraction) * load(layers + at.below) + at.fraction * load(layers + at.above)


cdef inline void deposit(double* layers, Between at, pack value) noexcept nogil:
    store(layers + at.below, load(layers + at.below) + (1.0 - at.fraction) * value)
    store(layers + at.above, load(layers + at.above) + at.fraction * value)


cdef inline Between between_rows(Axis axis, Py_ssize_t j, Py_ssize_t pitch) noexcept nogil:
    cdef Between at = between(axis, j)
    return Between(at.below * pitch, at.above * pitch, at.fraction)


cdef inline double* rows_of(const Mesh* mesh, double* layers) noexcept nogil:
    """Return the workspace for a row of points at each knot of the first two axes."""
    return layers + layers_size(mesh) * (mesh.points.length[1] > 1)


cdef void to_layers(const Mesh* mesh, const double* table, double padding,
                    double* layers) noexcept nogil:
    cdef Axis middle = axis_of(mesh, 1), last = axis_of(mesh, 2)
    cdef Py_ssize_t pitch = mesh.points.pitch, knot_pitch = mesh.knots.pitch, i, j, k
    cdef Py_ssize_t count = mesh.knots.length[0] * mesh.knots.length[1]
    cdef double* rows = rows_of(mesh, layers)
    cdef double rest
    cdef Between at
    for j in range(last.points):
        at = between(last, j)
        rest = 1.0 - at.fraction
        for i in range(count):
            rows[i * pitch + j] = (rest * table[i * knot_pitch + at.below]
                                   + at.fraction * table[i * knot_pitch + at.above])
    for j in range(last.points, pitch):
        for i in range(count):
            rows[i * pitch + j] = padding
    if rows == layers:
        return
    for i in range(mesh.knots.length[0]):
        for j in range(middle.points):
            at = between_rows(middle, j, pitch)
            for k from 0 <= k < pitch by WIDTH:
                store(layers + k, blend(rows + k, at))
            layers += pitch
        rows += mesh.knots.length[1] * pitch


cdef void from_layers(const Mesh* mesh, double* layers, double* sums) noexcept nogil:
    cdef Axis middle = axis_of(mesh, 1), last = axis_of(mesh, 2)
    cdef Py_ssize_t pitch = mesh.points.pitch, knot_pitch = mesh.knots.pitch, i, j, k
    cdef Py_ssize_t count = mesh.knots.length[0] * mesh.knots.length[1]
    cdef double* rows = rows_of(mesh, layers)
    cdef double value, rest
    cdef Between at
    if rows != layers:
        memset(rows, 0, count * pitch * sizeof(double))
        for i in range(mesh.knots.length[0]):
            for j in range(middle.points):
                at = between_rows(middle, j, pitch)
                for k from 0 <= k < pitch by WIDTH:
                    deposit(rows + i * mesh.knots.length[1] * pitch + k, at, load(layers + k))
                layers += pitch
    memset(sums, 0, mesh.knots.size * sizeof(double))
    for j in range(last.points):
        at = between(last, j)
        rest = 1.0 - at.fraction
        for i in range(count):
            value = rows[i * pitch + j]
            sums[i * knot_pitch + at.below] += rest * value
            sums[i * knot_pitch + at.above] += at.fraction * value
