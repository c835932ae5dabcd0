# Linear and nonlinear constraints. docs/projection.md has the equations.
#
# Nothing here calls the objective or sees the engine, whose side is in engine/constrained_*.pxi.

from libc.math cimport ldexp

from cgcore_c.constraints.state cimport (
    FEASIBLE, NOT_FEASIBLE, ROWS_INTERRUPTED, DualProblem, Feasibility, Multiply, Projection, Rows
)
from cgcore_c.vector cimport constraint_job as steps
from cgcore_c.vector.constraint_job cimport StepJob

include "passes.pxi"
include "dual.pxi"
include "projection.pxi"
include "rows.pxi"
include "start.pxi"
include "path.pxi"
include "multipliers.pxi"
include "subproblem.pxi"
include "tangent.pxi"
include "storage.pxi"
