"""How this copy of cgcore was built."""

from cgcore._result import Record
from cgcore._version import __version__
from cgcore_c import core
from cgcore_c.drivers import builds


class BuildInfo(Record):
    """The answer of `build_info`."""

    __slots__ = ()


def build_info() -> BuildInfo:
    """Describe the compiled code in use.

    Returns
    -------
    dict
        Its keys, which are also attributes, are:

        - `version`: the version of cgcore.
        - `instruction_set`: the build of the vector loops in use, such as ``"avx2"``. The widest
          that the processor supports is chosen at import, and all give the same bits.
        - `supported`: the builds that this processor can run. The environment variable
          ``CGCORE_ISA`` selects one of them.
        - `threads`: the most threads that a solve uses by default.
        - `openmp`: whether cgcore was built with threads.
        - `compiler`: the compiler that built it.
    """
    instruction_set, compiler = builds.describe_build()
    return BuildInfo(
        version=__version__,
        instruction_set=instruction_set,
        supported=builds.supported_builds(),
        threads=core.available_threads(),
        openmp=core.has_threads(),
        compiler=compiler,
    )
