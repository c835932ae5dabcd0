"""Choosing the instruction set of the passes."""

import importlib
import os

from cpython.pycapsule cimport PyCapsule_GetPointer

from cgcore_c cimport core
from cgcore_c.system.system cimport HAS_AVX2, HAS_AVX512
from cgcore_c.vector.job cimport Build


cdef extern from * nogil:
    """
    #ifdef __clang__
    #define CGCORE_COMPILER "clang " __clang_version__
    #else
    #define CGCORE_COMPILER "gcc " __VERSION__
    #endif
    """
    const char* COMPILER "CGCORE_COMPILER"

cdef str chosen


cdef Build build_named(str name) except NULL:
    module = importlib.import_module(f"cgcore_c.vector.{name}")
    return <Build>PyCapsule_GetPointer(module.BUILD, "Build")


def supported_builds():
    """Return the builds that this processor can run, narrowest first."""
    return ("baseline",) + ("avx2",) * HAS_AVX2 + ("avx512",) * HAS_AVX512


def use_build(str name):
    """Run all later passes with this build."""
    global chosen
    if name not in supported_builds():
        raise ValueError(
            f"CGCORE_ISA must be one of {', '.join(supported_builds())} on this processor, "
            f"not {name!r}."
        )
    core.use_builds(build_named(name), build_named("scalar"))
    chosen = name


def describe_build():
    """Return the build in use and its compiler."""
    return chosen, COMPILER.decode().strip()


use_build(os.environ.get("CGCORE_ISA", "").strip().lower() or list(supported_builds()).pop())
