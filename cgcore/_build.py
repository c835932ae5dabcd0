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
        `version`; `instruction_set`, the build of the vector passes, which the environment
        variable CGCORE_ISA can force to any of `supported`; `threads`, the most that a solve
        uses by default; `openmp`, whether it was built with threads; and `compiler`.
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
