# The passes of the grid metric, H = D T' B^-1 T D: local scales D around a transform T, in which
# each mode has an eigenvalue B. The files in metrics/grid say how these are learned.

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from cgcore_c.vector cimport grid_job as grids
from cgcore_c.vector.grid_job cimport (
    GROUP, LARGEST_BUTTERFLY, Basis, Box, Buffers, Convolution, Fourier, GridJob, Lines, Mesh
)


cdef extern from "cgcore_c/vector/lanes.h" nogil:
    pack root(pack a)
    pack with_sign_of(pack size, pack sign)

include "fourier_loops.pxi"
include "transform_loops.pxi"
include "mesh_loops.pxi"

cdef const double WIDEST_SCALE = 8.0  # The largest logarithm of a local scale.


cdef inline void copy_row(const GridJob* job, Py_ssize_t at, Py_ssize_t index,
                          Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t n = job.mesh.points.length[2], j
    cdef const double* scales = job.learned + at
    cdef const double* s = job.s
    cdef const double* y = job.y
    cdef double* a = job.a + at
    cdef double* b = job.b
    cdef double a_factor = job.a_factor, b_factor = job.b_factor
    cdef double of_sign = 0.5 * a_factor * job.masks, of_size = a_factor - of_sign
    if job.kind == grids.READ_PAIR:
        for j in range(n):
            a[j] = a_factor * s[index + j * stride] / fabs(scales[j])
        for j in range(n):
            b[at + j] = b_factor * y[index + j * stride] * fabs(scales[j])
        for j in range(n * job.masks):
            b[at + j] = b[at + j] if a[j] != 0.0 else 0.0
        return
    if job.kind == grids.READ_VECTOR:
        for j in range(n):
            a[j] = (of_sign * scales[j] + of_size * fabs(scales[j])) * s[index + j * stride]
    for j in range(n * job.inverts):
        a[j] /= scales[j] * scales[j]
    if job.kind == grids.WRITE_VECTOR:
        for j in range(n):
            b[index + j * stride] = (of_sign * scales[j] + of_size * fabs(scales[j])) * a[j]


cdef void copy_component(const GridJob* job) noexcept nogil:
    """Do a = s / |D| and b = |D| y; or a = D s; or write D a to the vector b.

    If the job `inverts`, the last two have 1 / D.
    """
    cdef const Box* box = &job.mesh.points
    cdef const Py_ssize_t* stride = &job.component.stride[0]
    cdef Py_ssize_t i, j, at = 0, index
    for i in range(box.length[0]):
        for j in range(box.length[1]):
            index = job.component.start + i * stride[0] + j * stride[1]
            if job.kind != grids.WRITE_VECTOR:
                memset(job.a + at + box.pitch - GROUP, 0, GROUP * sizeof(double))
            if job.kind == grids.READ_PAIR:
                memset(job.b + at + box.pitch - GROUP, 0, GROUP * sizeof(double))
            if stride[2] == 1:
                copy_row(job, at, index, 1)
            else:
                copy_row(job, at, index, stride[2])
            at += box.pitch


cdef double band_energies(const GridJob* job) noexcept nogil:
    """Distribute B a^2 and b^2 / B among the knots, and return a.b."""
    cdef const Mesh* mesh = job.mesh
    cdef Py_ssize_t size = layer_size(mesh), workspace = layers_size(mesh), i, group, k, j
    cdef double* of_a = job.spare
    cdef double* of_b = of_a + workspace
    cdef double* layers = of_b + workspace
    cdef const double* a = job.a
    cdef const double* b = job.b
    cdef Lanes products = no_lanes()
    cdef pack eigenvalues, at_a, at_b
    cdef Between at
    to_layers(mesh, job.table, 1.0, layers)
    memset(of_a, 0, 2 * workspace * sizeof(double))
    for i in range(mesh.points.length[0]):
        at = between_layers(mesh, i)
        for group in range(size // LANES):
            for k in range(PACKS):
                j = group * LANES + k * WIDTH
                eigenvalues, at_a, at_b = blend(layers + j, at), load(a + j), load(b + j)
                products.part[k] += at_a * at_b
                deposit(of_a + j, at, at_a * at_a * eigenvalues)
                deposit(of_b + j, at, at_b * at_b / eigenvalues)
        a += size
        b += size
    from_layers(mesh, of_b, job.b_sums)
    from_layers(mesh, of_a, job.a_sums)
    return lane_sum(products)


cdef void use_eigenvalues(const GridJob* job) noexcept nogil:
    """Do a /= B + shift, or a *= B if it `inverts`; or a *= sqrt(B) and b /= sqrt(B)."""
    cdef Py_ssize_t size = layer_size(job.mesh), i, j
    cdef const double* layers = job.spare
    cdef double* a = job.a
    cdef double* b = job.b
    cdef double shift = job.shift
    cdef pack factor
    cdef Between at
    to_layers(job.mesh, job.table, 1.0, job.spare)
    for i in range(job.mesh.points.length[0]):
        at = between_layers(job.mesh, i)
        if job.inverts:
            for j from 0 <= j < size by WIDTH:
                store(a + j, load(a + j) * blend(layers + j, at))
        elif job.kind == grids.APPLY_GAINS:
            for j from 0 <= j < size by WIDTH:
                store(a + j, load(a + j) / (blend(layers + j, at) + shift))
        else:
            for j from 0 <= j < size by WIDTH:
                factor = root(blend(layers + j, at))
                store(a + j, load(a + j) * factor)
                store(b + j, load(b + j) / factor)
            b += size
        a += size


cdef void coarsen(const GridJob* job) noexcept nogil:
    """Distribute a among the knots, after squaring it in place for COARSEN_SQUARES."""
    cdef Py_ssize_t size = layer_size(job.mesh), i, j
    cdef double* layers = job.spare
    cdef double* a = job.a
    cdef bint squares = job.kind == grids.COARSEN_SQUARES
    cdef Between at
    memset(layers, 0, layers_size(job.mesh) * sizeof(double))
    for i in range(job.mesh.points.length[0]):
        at = between_layers(job.mesh, i)
        for j from 0 <= j < size by WIDTH:
            if squares:
                store(a + j, load(a + j) * load(a + j))
            deposit(layers + j, at, load(a + j))
        a += size
    from_layers(job.mesh, layers, job.a_sums)


cdef double learn_detail(const GridJob* given) noexcept nogil:
    """Replace a by the change in log D that would balance the energies a and b.

    What the table's change leaves of it is added to the detail. Return the detail's sum of squares.
    """
    # A word of `learned` holds the detail in its upper half, and the energy behind it in the lower.
    cdef GridJob job = given[0]
    cdef Py_ssize_t size = layer_size(job.mesh), i, group, k, j
    cdef Lanes squares = no_lanes()
    cdef pack word, of_a, of_b, evidence, change, detail
    cdef Between at
    to_layers(job.mesh, job.table, 0.0, job.spare)
    for i in range(job.mesh.points.length[0]):
        at = between_layers(job.mesh, i)
        for group in range(size // LANES):
            for k in range(PACKS):
                j = group * LANES + k * WIDTH
                word = load(job.learned + j)
                of_a, of_b = job.a_factor * load(job.a + j), job.b_factor * load(job.b + j)
                evidence = job.kept_evidence * lower(word) + 0.5 * (of_a + of_b)
                evidence += job.min_evidence
                change = 0.25 * (of_a - of_b) / evidence
                detail = job.kept_detail * upper(word) + (change - blend(job.spare + j, at))
                squares.part[k] += detail * detail
                store(job.a + j, change)
                store(job.learned + j, word_of(detail, evidence))
        job.a += size
        job.b += size
        job.learned += size
    return lane_sum(squares)


cdef inline pack near_exp(pack x) noexcept nogil:
    """Return (1 + t + t^2 / 2)^32 for t = x / 32, which is smooth, positive and close to exp(x)."""
    cdef pack t = larger(-larger(-x, spread(-WIDEST_SCALE)), spread(-WIDEST_SCALE))
    cdef int _
    t = 1.0 + t * (1.0 / 32.0 + t * (0.5 / 1024.0))
    for _ in range(5):
        t *= t
    return t


cdef void add_detail(const GridJob* given) noexcept nogil:
    """Set a to the table plus a fraction of the detail; for SET_SCALES, set |a| to exp of that."""
    cdef GridJob job = given[0]
    cdef Py_ssize_t size = layer_size(job.mesh), i, j
    cdef pack value
    cdef Between at
    to_layers(job.mesh, job.table, 0.0, job.spare)
    for i in range(job.mesh.points.length[0]):
        at = between_layers(job.mesh, i)
        for j from 0 <= j < size by WIDTH:
            value = blend(job.spare + j, at)
            if job.a_factor:
                value += job.a_factor * upper(load(job.learned + j))
            if job.kind == grids.SET_SCALES:
                value = with_sign_of(near_exp(value), load(job.a + j))
            store(job.a + j, value)
        job.a += size
        job.learned += size


cdef void roughness(const GridJob* job) noexcept nogil:
    """Sum the squares of the differences, and of the sums, of elements `inner` apart in a span."""
    cdef Py_ssize_t step = job.lines.inner, length = job.lines.span - step, _, group, k, j
    cdef const double* v = job.lines.first
    cdef Lanes differences = no_lanes(), sums = no_lanes()
    cdef double last_differences = 0.0, last_sums = 0.0
    cdef pack near, far
    for _ in range(job.lines.count):
        for group in range(length // LANES):
            for k in range(PACKS):
                j = group * LANES + k * WIDTH
                near, far = load(v + j), load(v + j + step)
                differences.part[k] += (far - near) * (far - near)
                sums.part[k] += (far + near) * (far + near)
        for j in range(length // LANES * LANES, length):
            last_differences += (v[j + step] - v[j]) * (v[j + step] - v[j])
            last_sums += (v[j + step] + v[j]) * (v[j + step] + v[j])
        v += job.lines.span
    job.a_sums[0] = lane_sum(differences) + last_differences
    job.a_sums[1] = lane_sum(sums) + last_sums


cdef double run_grid_job(const GridJob* job) noexcept nogil:
    if job.kind == grids.FOURIER:
        transform_kernel(job)
    elif job.kind in (grids.TO_MODES, grids.FROM_MODES):
        transform_lines(job)
    elif job.kind in (grids.READ_PAIR, grids.READ_VECTOR, grids.WRITE_VECTOR):
        copy_component(job)
    elif job.kind == grids.BAND_ENERGIES:
        return band_energies(job)
    elif job.kind in (grids.APPLY_GAINS, grids.WHITEN):
        use_eigenvalues(job)
    elif job.kind in (grids.COARSEN, grids.COARSEN_SQUARES):
        coarsen(job)
    elif job.kind == grids.LEARN_DETAIL:
        return learn_detail(job)
    elif job.kind == grids.ROUGHNESS:
        roughness(job)
    else:
        add_detail(job)
    return 0.0
