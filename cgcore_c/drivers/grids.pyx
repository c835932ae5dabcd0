"""The grid metric and its transforms on their own, for the tests."""

import numpy as np

from cgcore_c cimport core
from cgcore_c.metrics.grid.grid cimport Grid, Shape
from cgcore_c.vector.job cimport ROW_SUMS
from cgcore_c.vector.sweep cimport Sweeper


cdef class GridMetric:
    """The metric of arrays of one shape. Its methods take them flat."""

    cdef Grid grid
    cdef Sweeper sweeper
    cdef double sums[ROW_SUMS]
    cdef readonly object workspace, memory

    def __init__(self, lengths):
        cdef Shape shape
        shape.axes = np.empty(lengths, np.dtype([])).ndim
        for axis in range(shape.axes):
            shape.length[axis] = lengths[axis]
        size = core.lay_out_grid(&self.grid, &shape, NULL)
        if not size:
            raise ValueError(f"The shape {lengths} is too small to be a grid.")
        workspace = np.full(size + 7, np.nan)
        self.workspace = workspace[-workspace.ctypes.data // 8 % 8:][:size]
        self.memory = self.workspace[:self.grid.memory_size]
        cdef double[::1] first = self.workspace
        core.lay_out_grid(&self.grid, &shape, &first[0])
        core.grid_forget(&self.grid)
        self.sweeper.n, self.sweeper.threads, self.sweeper.sums = np.prod(lengths), 1, self.sums

    cdef const double* data(self, const double[::1] v) except NULL:
        if v.shape[0] != self.sweeper.n:
            raise ValueError(f"Expected {self.sweeper.n} numbers, not {v.shape[0]}.")
        return &v[0]

    def learn(self, s, y):
        cdef double s_y = core.pass_dot(&self.sweeper, self.data(s), self.data(y))
        return core.grid_learn(&self.grid, &self.sweeper, self.data(s), self.data(y), s_y, False)

    def apply(self, v, bint inverts=False):
        out = np.empty(self.sweeper.n)
        core.grid_apply(&self.grid, &self.sweeper, self.data(v), False, inverts, 0.0,
                        <double*>self.data(out))
        return out

    def transform(self, v, boundary, bint to_modes):
        """Transform each component, given the kind of edges for each of the box's three axes."""
        cdef int[3] kinds = boundary
        out = np.array(v, float)
        core.grid_transform(&self.grid, &self.sweeper, kinds, to_modes, <double*>self.data(out))
        return out
