"""Compile cgcore_c and link its C libraries. docs/development.md lists the variables read here."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

CHECKED = os.environ.get("CGCORE_CHECKED") in ("1", "thread")
RACE_CHECKED = os.environ.get("CGCORE_CHECKED") == "thread"
DEBUG = os.environ.get("CGCORE_DEBUG") == "1"
C_FOLDER = Path("build/checked" if CHECKED else "build/cython")
THREADED = os.environ.get("CGCORE_OPENMP") != "0"
INSTRUCTION_SETS = {
    "cgcore_c.vector.avx2": "-mavx2 -mfma",
    "cgcore_c.vector.avx512": "-mavx512f",
}
# Contracting a*b + c would make the bits depend on the instruction set.
# Python's own -fwrapv keeps the compiler from simplifying indices.
ARITHMETIC = ["-ffp-contract=off", "-fno-wrapv"]
OPTIMISED = ["-O3", "-g0", *ARITHMETIC, "-fno-math-errno", "-Wno-unused-function"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
if RACE_CHECKED:
    SANITIZERS = ["-fsanitize=thread"]
SANITIZED = ["-O1", "-g1", *ARITHMETIC, "-DCGCORE_CHECKED", "-DCGCORE_INVARIANTS", *SANITIZERS]
DEBUGGED = ["-O1", "-g", *ARITHMETIC, "-DCGCORE_INVARIANTS", "-Wno-unused-function"]

INTERFACES = [Path("cgcore_c/library/cgcore.h"), Path("cgcore_c/library/cgcore.f90")]
# The linker can then drop the parts of these modules that need Python.
SEPARABLE = ["-ffunction-sections", "-fdata-sections", "-fno-lto"]
DECLARED = r"^(?!typedef)\w[\w *]*\b(cgcore_\w+)\("
COMMON_BLOCKS = ["lb2_", "lb3_", "cgcd_", "cgdd_", "runinf_"]
EXPORTS = {
    "cgcore": re.findall(DECLARED, INTERFACES[0].read_text(), re.M),
    "cgcore_legacy": ["setulb_", "lbfgs_", "cgfam_", "timer_", *COMMON_BLOCKS],
}
PKG_CONFIG = """Name: {name}
Description: Minimisation of smooth functions of many variables
Version: {version}
Cflags: -I${{pcfiledir}}
Libs: -L${{pcfiledir}} -Wl,-rpath,${{pcfiledir}} -l{name}
Libs.private: -lm -pthread -Wl,-u,_gfortran_flush_i4
"""


def is_in_library(extension: Extension) -> bool:
    return extension.name == "cgcore_c.core" or extension.name.startswith("cgcore_c.vector.")


def run(*command: object) -> str:
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if finished.returncode:
        raise OSError(f"{command[0]} failed: {finished.stderr.strip()[:2000]}")
    return finished.stdout.strip()


class BuildExtensions(build_ext):
    """Give each module the flags that this compiler and processor can take."""

    def run(self) -> None:
        self.force = self.force or DEBUG
        super().run()
        if DEBUG:
            return
        folder = Path(self.get_ext_fullpath("cgcore_c.core")).with_name("lib")
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        try:
            with tempfile.TemporaryDirectory() as scratch:
                self.link_libraries(Path(scratch))
                for file in [*Path(scratch).iterdir(), *INTERFACES]:
                    shutil.copy(file, folder)
        except OSError as error:  # The Python package works without them.
            self.warn(f"libcgcore was not built. {error}")
            (folder / "unavailable.txt").write_text(
                f"It needs an ELF system with GNU binutils or their like, and here {error}\n"
            )

    def link_libraries(self, folder: Path) -> None:
        """Link the objects that the extensions were made of, so that nothing compiles twice."""
        sources = [e.sources[0] for e in self.extensions if is_in_library(e)]
        objects = self.compiler.object_filenames(sources, output_dir=self.build_temp)
        cc = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
        objcopy, ar = (run(*cc, f"-print-prog-name={tool}") for tool in ("objcopy", "ar"))
        # Bounds checks raise Python's exceptions. In the checked library, a failed one crashes.
        changes = ["--wildcard", "-W", "Py*", "-W", "_Py*"] if CHECKED else ["--strip-unneeded"]
        for name, symbols in EXPORTS.items():
            whole = folder / f"{name}.o"
            roots = [f"-Wl,-u,{symbol}" for symbol in symbols]
            if CHECKED:  # The memoryviews compare their owner with None, which must not be null.
                roots.append("-Wl,--defsym=_Py_NoneStruct=cgcore_scalar_build")
            run(*cc, "-r", "-nostdlib", "-Wl,--gc-sections", *roots, *objects, "-o", whole)
            kept = [f"--keep-global-symbol={symbol}" for symbol in symbols]
            run(objcopy, *changes, *kept, whole)
            # Idle threads outlive a solve, so the code must never be unloaded.
            flags = [f"-Wl,-soname,lib{name}.so,-z,nodelete", "-lm", "-pthread"]
            flags += SANITIZERS if CHECKED else ["-Wl,--no-undefined"]
            run(*cc, "-shared", whole, *flags, "-o", folder / f"lib{name}.so")
            run(ar, "rcs", folder / f"lib{name}.a", whole)
            whole.unlink()
            version = self.distribution.get_version()
            (folder / f"{name}.pc").write_text(PKG_CONFIG.format(name=name, version=version))

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        on_x86 = platform.machine().lower() in ("x86_64", "amd64")
        for extension in self.extensions:
            compile_flags = list(SANITIZED if CHECKED else DEBUGGED if DEBUG else OPTIMISED)
            link_flags = list(SANITIZERS) if CHECKED else []
            wide = INSTRUCTION_SETS.get(extension.name)
            if wide and on_x86 and self.accepts(wide, "int probe;\n"):
                compile_flags += wide.split()
            if extension.name == "cgcore_c.vector.scalar":  # Its loops are too short to gain.
                compile_flags += ["-fno-tree-vectorize"]
            if is_in_library(extension):
                compile_flags += SEPARABLE
            if extension.name == "cgcore_c.core":
                compile_flags += ["-pthread", f"-DHAS_THREADS={THREADED:d}"]
                link_flags += ["-pthread", *self.hiding_the_libraries()]
            extension.extra_compile_args = compile_flags
            extension.extra_link_args = link_flags
        super().build_extensions()

    def hiding_the_libraries(self) -> list[str]:
        """Keep the core's setulb and the like from displacing those of a user's objective."""
        script = Path(self.build_temp, "core.map").resolve()
        script.parent.mkdir(parents=True, exist_ok=True)
        script.write_text("{ global: PyInit_*; cgcore_thread_*; local: *; };\n")
        flag = f"-Wl,--gc-sections,--version-script={script}"
        return [flag] if self.accepts(flag, "int probe;\n") else []

    def accepts(self, flag: str, source: str) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(source)
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=flag.split())
                library = str(probe.with_suffix(".so"))
                self.compiler.link_shared_object(objects, library, extra_postargs=flag.split())
            except (CompileError, LinkError):
                return False
        return True


def drop_outdated_c() -> None:
    """Cython misses `from cgcore_c cimport core` as a dependency, and would keep stale structs."""
    core = create_dependency_tree().all_dependencies("cgcore_c/core.pxd")
    newest = max(map(os.path.getmtime, core))
    for source in Path("cgcore_c").rglob("*.pyx"):
        generated = C_FOLDER / source.with_suffix(".c")
        uses_core = "from cgcore_c cimport core" in source.read_text()
        if uses_core and generated.exists() and generated.stat().st_mtime < newest:
            generated.unlink()


def extensions() -> list[Extension]:
    headers = [header for header in Path("cgcore_c").rglob("*.h") if header.parent.name != "lib"]
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[".", numpy.get_include()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
            depends=[header.as_posix() for header in headers],
        )
        for source in sorted(Path("cgcore_c").rglob("*.pyx"))
        if source.stem == "core" or not DEBUG  # The others have no invariants.
    ]


drop_outdated_c()
setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        extensions(),
        build_dir=str(C_FOLDER),
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    ),
)
