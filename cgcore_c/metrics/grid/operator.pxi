# The grid metric, H = D T' B^-1 T D, learned from the pairs for each component of x.
#
# T is a sine, cosine or Hartley transform along each axis, B the eigenvalues of its modes, and D a
# field of local scales. All three are chosen to lower (s.H^-1 s)(y.H y) / (s.y)^2, which is 1 if H
# is a multiple of the inverse Hessian and otherwise more.

from cgcore_c.metrics.grid.grid cimport MAX_KNOTS, AxisPlan, Grid, Shape
from cgcore_c.vector cimport grid_job as grids
from cgcore_c.vector.grid_job cimport (
    BOX_AXES, GROUP, BOUNDARY_KINDS, LARGEST_BUTTERFLY, MAX_STAGES, Basis, Box, Buffers,
    Placement, Convolution, Boundary, Fourier, GridJob, GridPass, Lines, Mesh
)

include "transform.pxi"
include "layout.pxi"
include "component.pxi"
include "fixed.pxi"
include "boundaries.pxi"
include "eigenvalues.pxi"
include "scales.pxi"


cdef void grid_forget(Grid* grid) noexcept nogil:
    """Mark every component as new. This is cheap; the rest is cleared when it first learns."""
    cdef Py_ssize_t index
    for index in range(grid.components):
        memset(grid.memory + index * grid.record_size, 0, sizeof(Record))


cdef inline bint has_energy(Energies energies) noexcept nogil:
    return 1e-200 < energies.of_s < 1e100 and 1e-200 < energies.of_y < 1e100


cdef Energies learn_component(const Grid* grid, Component* component, const double* s,
                              const double* y, double s_y, bint moved_only) noexcept nogil:
    """Return the component's parts of s.H^-1 s / s.y and y.H y / s.y before it learned."""
    cdef Record* record = component.record
    cdef GridJob job = job_on(grid, component)
    job.s, job.y, job.a_factor = s, y, sqrt(record.unit / s_y)
    job.b_factor = job.a_factor / record.unit
    job.masks = moved_only
    run_on_grid(&job, grids.READ_PAIR)
    transform_boxes(grid, component, True, 2)
    cdef Energies before = measure_bands(grid, component), total = before
    if not has_energy(before):
        return before
    cdef double cycle = record.pairs / tuning.boundary_period
    cdef bint scores_boundaries = record.pairs < tuning.boundary_pairs or cycle == floor(cycle)
    if scores_boundaries and choose_boundaries(grid, component):
        total = measure_bands(grid, component)
    if learn_eigenvalues(grid, component, total) > tuning.close_fit:
        learn_scales(grid, component)
    record.unit *= normalise_table(grid, component)
    record.pairs += 1
    return before


cdef double grid_learn(Grid* grid, const Sweeper* sweeper, const double* s, const double* y,
                       double s_y, bint moved_only) noexcept nogil:
    """Learn from a pair with s.y > 0. Return log((s.H^-1 s)(y.H y) / (s.y)^2) as H was before.

    With `moved_only`, y counts as zero wherever s is.
    """
    cdef Energies total = Energies(0.0, 0.0, 0.0), part
    cdef double unit = 0.0
    cdef Py_ssize_t index
    cdef Component component
    plan_grid(grid, sweeper)
    for index in range(grid.components):
        open_component(grid, index, &component)
        if not 0.0 < component.record.unit < INFINITY:
            unit = unit or pass_dot(sweeper, y, y) / s_y
            component.record.unit = unit
        part = learn_component(grid, &component, s, y, s_y, moved_only)
        total.of_s += part.of_s
        total.of_y += part.of_y
    return plain_log(total.of_s * total.of_y)


cdef void grid_apply(Grid* grid, const Sweeper* sweeper, const double* v, bint masks,
                     bint inverts, double shift, double* out) noexcept nogil:
    """Write H v or H^-1 v, with zeros at the fixed variables if it `masks` them. `out` may be v.

    The grid must have learned a pair. H is scaled so that s.H^-1 s and y.H y are about equal.
    In H, the shift is added to every eigenvalue B.
    """
    cdef Py_ssize_t index
    cdef Component component
    cdef GridJob job
    plan_grid(grid, sweeper)
    for index in range(grid.components):
        open_component(grid, index, &component)
        job = job_on(grid, &component)
        job.s, job.b, job.masks, job.inverts = v, out, masks, inverts
        job.a_factor = component.record.unit if inverts else 1.0 / component.record.unit
        job.shift = shift / component.record.unit
        run_on_grid(&job, grids.READ_VECTOR)
        transform_boxes(grid, &component, True, 1)
        run_on_grid(&job, grids.APPLY_GAINS)
        transform_boxes(grid, &component, False, 1)
        job.a_factor = 1.0
        run_on_grid(&job, grids.WRITE_VECTOR)


cdef void grid_transform(Grid* grid, const Sweeper* sweeper, const int* boundary, bint to_modes,
                         double* v) noexcept nogil:
    """Forget all, and apply T or its inverse to v for these boundaries, so that T can be tested."""
    cdef Py_ssize_t index
    cdef Component component
    cdef GridJob job
    cdef int axis
    grid_forget(grid)
    plan_grid(grid, sweeper)
    for index in range(grid.components):
        open_component(grid, index, &component)
        for axis in range(BOX_AXES):
            component.record.boundary[axis] = boundary[axis]
        load_boundaries(grid, &component)
        job = job_on(grid, &component)
        job.s, job.b, job.a_factor = v, v, 1.0
        run_on_grid(&job, grids.READ_VECTOR)
        transform_boxes(grid, &component, to_modes, 1)
        run_on_grid(&job, grids.WRITE_VECTOR)
