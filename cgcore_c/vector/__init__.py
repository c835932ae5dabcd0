"""Fused passes over the vectors: the only code of the solver that touches n numbers."""

import importlib
import os

# An idle OpenMP thread spins for milliseconds by default, and would take a core from an objective
# that uses BLAS threads. The runtime reads these as it loads; they are not left in the environment.
_SHORT_SPIN = {"GOMP_SPINCOUNT": "600", "KMP_BLOCKTIME": "0"}
_added = {} if os.environ.keys() & {"OMP_WAIT_POLICY", *_SHORT_SPIN} else _SHORT_SPIN
os.environ.update(_added)
try:
    importlib.import_module("cgcore_c.vector.sweep").available_threads()
finally:
    for _name in _added:
        del os.environ[_name]
