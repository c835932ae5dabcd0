# The eigenvalues B of the modes. They are multilinear in those of the second difference along each
# axis, between the knots of a table. That is exact for a Laplacian of any anisotropy plus a mass.
#
# A pair gives each knot two energies, its parts of s.Bs and of y.y/B. Their sum is least where
# they are equal, so the knot's eigenvalue moves by the root of their ratio, as far as the evidence
# of earlier pairs lets it.

cdef const double MAX_CONDITION = 1e15  # A wider range would amplify only rounding.

ctypedef struct Energies:
    double of_s, of_y, s_y


cdef Energies measure_bands(const Grid* grid, const Component* component) noexcept nogil:
    """Leave each knot's energies in grid.sums, and return their totals."""
    cdef GridJob job = job_on(grid, component)
    cdef Energies total = Energies(0.0, 0.0, run_on_grid(&job, grids.BAND_ENERGIES))
    cdef Py_ssize_t j
    for j in range(grid.bands.size):
        total.of_s += job.a_sums[j]
        total.of_y += job.b_sums[j]
    return total


cdef double balance_bands(const Grid* grid, const Component* component,
                          Energies total) noexcept nogil:
    """Move the table to the energies in grid.sums. Return the least that their mean could be."""
    cdef Py_ssize_t size = grid.bands.size, j
    cdef double energy = sqrt(total.of_s * total.of_y), balanced = 0.0, of_s, of_y, evidence
    # The y of a faint component may come from the others' moves, unless it lies along its own s.
    cdef double along = max(total.s_y / energy, 0.0)
    cdef double trust = max(energy / (energy + tuning.faint_component / grid.components),
                            along * along)
    cdef double factor = plain_exp(0.5 * trust * plain_log(total.of_y / total.of_s))
    cdef double minimum = tuning.min_band_evidence * energy / points_in(&grid.bands)
    for j in range(size):
        of_s, of_y = grid.sums[j] * factor, grid.sums[size + j] / factor
        balanced += sqrt(of_s * of_y)
        evidence = tuning.band_decay * component.evidence[j] + minimum
        of_s, of_y = of_s + evidence, of_y + evidence
        component.eigenvalues[j] *= factor * sqrt(of_y / of_s)
        grid.sums[j] = sqrt(of_s * of_y)
    return balanced


cdef void smooth_table(const Grid* grid, const Component* component, double weight) noexcept nogil:
    """Move log(B / Laplacian) at each knot towards its neighbours, by a weight of at most 1."""
    cdef const Box* bands = &grid.bands
    cdef double* level = grid.sums
    cdef double* flow = level + bands.size
    cdef Py_ssize_t j, stride, length, index
    cdef int axis
    for j in range(bands.size):
        level[j] = plain_log(component.eigenvalues[j] / laplacian_at(grid, j))
    for axis in range(BOX_AXES):
        stride = stride_in(bands, axis)
        length = bands.pitch if axis == 2 else bands.length[axis]
        for j in range(bands.size - stride):
            index = j // stride % length
            flow[j] = min(max(level[j + stride] - level[j], -tuning.max_smoothed_step),
                          tuning.max_smoothed_step)
            flow[j] *= index + 1 < bands.length[axis]
        for j in range(bands.size - stride):
            level[j] += 0.25 * weight * flow[j]
            level[j + stride] -= 0.25 * weight * flow[j]
    for j in range(bands.size):
        component.eigenvalues[j] = laplacian_at(grid, j) * plain_exp(level[j])


cdef double normalise_table(const Grid* grid, const Component* component) noexcept nogil:
    """Limit the table's range and divide it by its greatest value, which is returned."""
    cdef double greatest = 0.0
    cdef Py_ssize_t row, j
    cdef double* values
    for row in range(grid.bands.size // grid.bands.pitch):
        for j in range(grid.bands.length[2]):
            greatest = max(greatest, component.eigenvalues[row * grid.bands.pitch + j])
    for row in range(grid.bands.size // grid.bands.pitch):
        values = component.eigenvalues + row * grid.bands.pitch
        for j in range(grid.bands.pitch):
            values[j] = values[j] / greatest if j < grid.bands.length[2] else 1.0
            values[j] = max(values[j], 1.0 / MAX_CONDITION)
    return greatest


cdef double learn_eigenvalues(const Grid* grid, const Component* component,
                              Energies total) noexcept nogil:
    """Learn from the measured bands. Return the secant loss that no table could remove."""
    if component.record.pairs == 0:  # The Laplacian may be far off even within a band.
        balance_bands(grid, component, total)
        total = measure_bands(grid, component)
    cdef double balanced = balance_bands(grid, component, total)
    cdef double loss = 2.0 * plain_log(balanced / total.s_y) if total.s_y > 0.0 else 1.0
    memcpy(component.evidence, grid.sums, grid.bands.size * sizeof(double))
    if loss > 0.0:
        smooth_table(grid, component, min(1.0, tuning.smoothing * loss))
    return loss
