"""Timing a solver's own work, with the objective's time left out."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter, sleep

import numpy as np
from store import scaled

import cgcore

ITERATIONS = {10**3: 400, 10**4: 400, 10**5: 100, 10**6: 30}


def string(x):
    """A stretched string with fixed ends, which takes any method about n iterations."""
    g = 2 * x
    g[1:] -= x[:-1]
    g[:-1] -= x[1:]
    return np.einsum("i,i", x, g) / 2, g


def quartic_string(x):
    """The same with quartic springs, so that no line through it is a parabola."""
    stretch = np.diff(x, prepend=0.0, append=0.0)
    tension = stretch * stretch * stretch
    return np.einsum("i,i", stretch, tension) / 4, tension[:-1] - tension[1:]


@functools.cache
def plucked(n):
    return np.random.default_rng(0).standard_normal(scaled(n, min(n, 20_000))).cumsum()


class Stopwatch:
    """Adds up the time spent in the functions that it wraps."""

    def __init__(self):
        self.seconds, self.calls = 0.0, 0

    def wrap(self, function):
        def call(*arguments):
            start = perf_counter()
            value = function(*arguments)
            self.calls += 1
            self.seconds += perf_counter() - start
            return value

        return call


@functools.cache
def stopwatch_overhead():
    """Return the least time that wrapping adds to a call and does not record."""

    def seconds(function):
        start = perf_counter()
        for _ in range(1000):
            function(None)
        return (perf_counter() - start) / 1000

    def unrecorded():
        watch = Stopwatch()
        return seconds(watch.wrap(id)) - watch.seconds / watch.calls

    return min(unrecorded() for _ in range(20)) - min(seconds(lambda x: x) for _ in range(20))


def python_iteration(solve, x0, iterations, objective=string):
    """Return the solver's seconds per iteration, its start and result included."""
    watch, start = Stopwatch(), perf_counter()
    done = solve(objective, x0, 0.0, iterations, watch.wrap)
    return (perf_counter() - start - watch.seconds - watch.calls * stopwatch_overhead()) / done


def pressed_iteration(solve, load, iterations, **limits):
    """Return the solver's seconds per iteration on a string that a load presses against bounds.

    The clock starts at the second call, which leaves out SciPy's slow reading of the bounds.
    """
    watch, start = Stopwatch(), 0.0

    def fg(x):
        nonlocal start
        if watch.calls == 1:
            start = perf_counter() - watch.seconds
        f, g = string(x)
        return f - np.einsum("i,i", load, x), g - load

    x0 = np.random.default_rng(0).uniform(-1, 1, load.size)
    done = solve(fg, x0, 0.0, iterations, watch.wrap, **limits)
    return (perf_counter() - start - watch.seconds) / done


def let_threads_sleep():
    """Wait until the last contestant's idle threads have stopped spinning."""
    sleep(scaled(0.15, 0))


@functools.cache
def floor_library():
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("floor.c"), Path(folder, "floor.so")
        flags = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fPIC"]
        # Linking with -ffast-math would change the rounding of the whole process.
        subprocess.run(["cc", *flags, "-c", source, "-o", library.with_suffix(".o")], check=True)
        subprocess.run(["cc", "-shared", library.with_suffix(".o"), "-o", library], check=True)
        return ctypes.CDLL(str(library))


def compiled_iteration(x0, iterations, **options):
    """Return cgcore's seconds per iteration on the compiled string, once its memory is in use."""
    inside = np.zeros(1)
    objective = cgcore.CompiledObjective(floor_library().string, inside)
    solver = cgcore.Solver(x0, gtol=0, **options)
    before = solver.run(objective, maxiter=2 + options.get("memory", 0)).stats
    inside[0] = 0
    after = solver.run(objective, maxiter=before.nit + iterations).stats
    return (after.seconds - before.seconds - inside[0]) / (after.nit - before.nit)


def floor_iteration(x0, iterations):
    """Return the seconds per iteration of floor.c's bare passes."""
    n, inside = x0.size, np.zeros(1)
    stride = (n // 8 + 3) * 8
    memory = np.full(5 * stride + 8, 1e-3)
    vectors = memory[-memory.ctypes.data // 8 % 8 :]
    vectors[:n] = x0
    size = ctypes.c_ssize_t
    start = perf_counter()
    floor_library().stream(size(n), vectors.ctypes, size(stride), iterations, inside.ctypes)
    return (perf_counter() - start - inside[0]) / iterations


def aligned_vectors(n):
    memory = np.random.default_rng(0).standard_normal(3 * n + 8)
    start = -memory.ctypes.data // 8 % 8
    return memory[start : start + 3 * n].reshape(3, n)
