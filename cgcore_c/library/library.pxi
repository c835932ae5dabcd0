# libcgcore and libcgcore_legacy. setup.py links them from this module's object file and those of
# the passes, and drops whatever their `cdef public` functions do not reach, which is all of Python.

include "solver.pxi"
include "log.pxi"
include "curvature.pxi"
include "setters.pxi"
include "constraints.pxi"
include "interface.pxi"

include "nocedal.pxi"
include "setulb.pxi"
