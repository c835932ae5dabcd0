from cgcore_c.vector.grid_job cimport BOX_AXES, BOUNDARY_KINDS, Basis, Box, Buffers
from cgcore_c.vector.sweep cimport Sweeper

cdef enum:
    MAX_AXES = 65  # NumPy's limit, and the parts of a complex number.
    MAX_KNOTS = 32  # Along one axis of the table of eigenvalues.

ctypedef struct Shape:
    # Of x, in C order. A complex x has a last axis of 2.
    int axes
    Py_ssize_t length[MAX_AXES]

ctypedef struct AxisPlan:
    Py_ssize_t batch  # Pairs of lines that are transformed together.
    int kinds  # Of boundary, from the first, that the axis may have.
    Basis basis[<int>BOUNDARY_KINDS]
    const double* position[<int>BOUNDARY_KINDS]  # Of each mode among the knots.
    double knot[MAX_KNOTS]  # Eigenvalues of the second difference.

ctypedef struct Grid:
    # Up to three axes of x make a box. The others count components, each with its own metric.
    Py_ssize_t components
    Box box
    Box bands  # The knots of the table of eigenvalues.
    Py_ssize_t stride[BOX_AXES]  # In x. An unused axis of the box has length 1.
    Py_ssize_t record_size  # Of what one component has learned.
    double* memory  # The start of the workspace, and all that a checkpoint needs.
    Py_ssize_t memory_size
    # The rest is made at first use, or is scratch.
    bint planned
    const Sweeper* sweeper
    double* plans
    Buffers buffers
    double* modes  # Two boxes.
    double* sums  # Two tables.
    double* spare
