"""Compile cgcore_c. docs/development.md lists the environment variables read here."""

import os
import platform
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

CHECKED = os.environ.get("CGCORE_CHECKED") == "1"
THREADED = os.environ.get("CGCORE_OPENMP") != "0"
INSTRUCTION_SETS = {"cgcore_c.vector.avx2": "-mavx2", "cgcore_c.vector.avx512": "-mavx512f"}
# Contracting a*b + c would make the bits depend on the instruction set.
OPTIMISED = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-unused-function"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
SANITIZED = ["-O1", "-g1", "-ffp-contract=off", "-fno-wrapv", "-DCGCORE_CHECKED", *SANITIZERS]


class BuildExtensions(build_ext):
    """Give each module the flags that this compiler and processor can take."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        on_x86 = platform.machine().lower() in ("x86_64", "amd64")
        for extension in self.extensions:
            compile_flags = list(SANITIZED if CHECKED else OPTIMISED)
            link_flags = list(SANITIZERS) if CHECKED else []
            wide = INSTRUCTION_SETS.get(extension.name)
            if wide and on_x86 and self.accepts(wide, "int probe;\n"):
                compile_flags.append(wide)
            if extension.name == "cgcore_c.core":
                compile_flags += ["-pthread", f"-DHAS_THREADS={THREADED:d}"]
                link_flags.append("-pthread")
            extension.extra_compile_args = compile_flags
            extension.extra_link_args = link_flags
        super().build_extensions()

    def accepts(self, flag: str, source: str) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(source)
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=[flag])
                library = str(probe.with_suffix(".so"))
                self.compiler.link_shared_object(objects, library, extra_postargs=[flag])
            except (CompileError, LinkError):
                return False
        return True


def extensions() -> list[Extension]:
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[".", numpy.get_include()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
            depends=[header.as_posix() for header in Path("cgcore_c").rglob("*.h")],
        )
        for source in sorted(Path("cgcore_c").rglob("*.pyx"))
    ]


setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        extensions(),
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
        },
    ),
)
