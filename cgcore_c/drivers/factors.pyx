"""The sparse factorisation on its own, for the tests and benchmarks."""

import numpy as np

from cgcore_c cimport core
from cgcore_c.metrics.cholesky.factor cimport Factor, FactorBudget, SparseMatrix

KINDS = ("none", "diagonal", "incomplete", "complete")


cdef class SparseFactor:
    """The analysis of a symmetric pattern in compressed rows, and a factor with that pattern."""

    cdef Factor factor
    cdef SparseMatrix matrix
    cdef const Py_ssize_t[::1] start
    cdef const int[::1] column
    cdef const double[::1] value
    cdef bint computed

    def __init__(self, start, column, max_bytes=None, max_operations=None):
        self.start, self.column = np.asarray(start, np.intp), np.asarray(column, np.intc)
        self.matrix.n, self.matrix.start = len(start) - 1, &self.start[0]
        if len(column):
            self.matrix.column = &self.column[0]
        cdef FactorBudget budget = core.usual_budget(&self.matrix)
        if max_bytes is not None:
            budget.bytes = max_bytes
        if max_operations is not None:
            budget.operations = max_operations
        core.factor_analyse(&self.factor, &self.matrix, budget)

    def __dealloc__(self):
        core.factor_release(&self.factor)

    def compute(self, const double[::1] value, left_out=None, double min_shift=0.0):
        cdef const unsigned char[::1] mask
        cdef const unsigned char* first = NULL
        if value.shape[0] != self.column.shape[0]:
            raise ValueError(f"Expected {self.column.shape[0]} values, not {value.shape[0]}.")
        if left_out is not None:
            mask = np.asarray(left_out, np.uint8).reshape(self.matrix.n)
            first = &mask[0]
        self.value, self.computed = value, True
        if value.shape[0]:
            self.matrix.value = &value[0]
        core.factor_compute(&self.factor, &self.matrix, first, min_shift)

    cdef const double* data(self, const double[::1] v) except NULL:
        if not self.computed or v.shape[0] != self.matrix.n:
            raise ValueError(f"Expected a computed factor and {self.matrix.n} numbers.")
        return &v[0]

    def solve(self, v):
        out = np.empty(self.matrix.n)
        core.factor_solve(&self.factor, self.data(v), <double*>self.data(out))
        return out

    def multiply(self, v):
        out = np.empty(self.matrix.n)
        core.factor_multiply(&self.factor, &self.matrix, self.data(v), <double*>self.data(out))
        return out

    @property
    def kind(self):
        return KINDS[self.factor.kind]

    @property
    def shift(self):
        return self.factor.shift

    @property
    def costs(self):
        return {
            "entries": self.factor.supernodes.entries,
            "supernodes": self.factor.supernodes.count,
            "operations": self.factor.operations,
            "solve_operations": self.factor.solve_operations,
            "bytes": self.factor.bytes,
            "peak_bytes": self.factor.peak_bytes,
        }
