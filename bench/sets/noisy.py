"""Other sets' problems with noise in f, as from a term in float32, and an exact gradient."""

import functools
import zlib

RELATIVE_NOISE = 1e-7  # Of f, beside which it has a constant of 1.


def _with_noise(build):
    case = build()

    def fg(x):
        f, g = case.fg(x)
        return (f + 1) * (1 + RELATIVE_NOISE * (zlib.crc32(x.tobytes()) / 2**31 - 1)), g

    return case._replace(fg=fg)


def versions_of(builders):
    return {name: functools.partial(_with_noise, build) for name, build in builders.items()}
