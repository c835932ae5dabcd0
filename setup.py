"""Compile cgcore_c and link its C libraries. docs/development.md lists the variables read here."""

import os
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
from setuptools.errors import CompileError, LinkError, PlatformError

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
DECLARED = r"^(?!typedef)\w[\w *]*\b(cgcore_\w+)\("
COMMON_BLOCKS = ["lb3_", "cgdd_", "runinf_"]
# Routines that a program may define too, and their sources. Each gets an object of its own.
REPLACEABLE = {"timer_": "timer.c", "lb2_": "block_data.c", "cgcd_": "block_data.c"}
EXPORTS = {
    "cgcore": re.findall(DECLARED, INTERFACES[0].read_text(), re.M),
    "cgcore_legacy": ["setulb_", "lbfgs_", "cgfam_", *REPLACEABLE, *COMMON_BLOCKS],
}
PROBE_SOURCE = "int PyInit_core, cgcore_thread_limit;\n"  # What `hiding` exports must exist.
PKG_CONFIG = """Name: {name}
Description: Minimisation of smooth functions of many variables
Version: {version}
Cflags: -I${{pcfiledir}}
Libs: -L${{pcfiledir}} {run_path}-l{name}
Libs.private: {private}
"""


def is_in_library(extension: Extension) -> bool:
    return extension.name == "cgcore_c.core" or extension.name.startswith("cgcore_c.vector.")


def run(*command: object) -> str:
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if finished.returncode:
        raise OSError(f"{command[0]} failed: {finished.stderr.strip()[:2000]}")
    return finished.stdout.strip()


class Elf:
    """Linux and its like, with GNU's binutils. The other targets override what differs."""

    compile_flags: tuple[str, ...] = ("-pthread",)
    link_flags: tuple[str, ...] = ("-pthread",)
    wide_flags = ""
    # The linker can then drop the parts of the library's modules that need Python.
    separable: tuple[str, ...] = ("-ffunction-sections", "-fdata-sections", "-fno-lto")
    run_path = "-Wl,-rpath,${pcfiledir} "
    private_libraries = "-lm -pthread -Wl,-u,_gfortran_flush_i4"

    def __init__(self, cc: list[str], scratch: Path) -> None:
        self.cc, self.scratch = cc, scratch

    def tool(self, name: str) -> str:
        return run(*self.cc, f"-print-prog-name={name}")

    def write(self, name: str, lines: list[str]) -> Path:
        path = self.scratch / name
        path.write_text("\n".join([*lines, ""]))
        return path

    def replaceable_objects(self, name: str) -> list[Path]:
        objects = {s: self.scratch / f"{s}.o" for s in EXPORTS[name] if s in REPLACEABLE}
        for symbol, path in objects.items():
            flags = ["-c", "-O2", "-fPIC", "-I.", f"-DROUTINE={symbol}"]
            run(*self.cc, *flags, f"cgcore_c/library/{REPLACEABLE[symbol]}", "-o", path)
        return list(objects.values())

    def hiding(self) -> list[str]:
        """Keep the core's setulb and the like from displacing those of a user's objective."""
        script = self.write("core.map", ["{ global: PyInit_*; cgcore_thread_*; local: *; };"])
        return [f"-Wl,--gc-sections,--version-script={script}"]

    def link_library(self, name: str, objects: list[str], folder: Path) -> None:
        roots = [f"-Wl,-u,{symbol}" for symbol in EXPORTS[name] if symbol not in REPLACEABLE]
        changes = ["--strip-unneeded"]
        if CHECKED:  # Bounds checks raise Python's exceptions. Here a failed one crashes.
            changes = ["--wildcard", "-W", "Py*", "-W", "_Py*"]
            # The memoryviews compare their owner with None, which must not be null.
            roots.append("-Wl,--defsym=_Py_NoneStruct=cgcore_scalar_build")
        members = self.archive(name, ["-Wl,--gc-sections", *roots, *objects], changes, folder)
        # Idle threads outlive a solve, so the code must never be unloaded.
        flags = [f"-Wl,-soname,lib{name}.so,-z,nodelete", "-lm", "-pthread"]
        flags += SANITIZERS if CHECKED else ["-Wl,--no-undefined"]
        run(*self.cc, "-shared", *members, *flags, "-o", folder / f"lib{name}.so")

    def archive(self, name: str, inputs: list[str], changes: list[str], folder: Path) -> list[Path]:
        """Make the static library, in which only the exports are global, and list its objects."""
        whole = self.scratch / f"{name}.o"
        run(*self.cc, "-r", "-nostdlib", *inputs, "-o", whole)
        kept = [f"--keep-global-symbol={symbol}" for symbol in EXPORTS[name]]
        run(self.tool("objcopy"), *changes, *kept, whole)
        members = [whole, *self.replaceable_objects(name)]
        run(self.tool("ar"), "rcs", folder / f"lib{name}.a", *members)
        return members


class Windows(Elf):
    """MinGW. With no run path and no COMMON shared with a DLL, -l takes the static library."""

    # MinGW's own printf lets the static library link with either C runtime. Before 3.12, Python's
    # headers define MS_WIN64 for Microsoft's compiler alone.
    compile_flags = ("-D__USE_MINGW_ANSI_STDIO=1", "-DMS_WIN64=")
    link_flags = ("-static",)
    # gcc aligns the stack to 16 bytes, and yet spills wider registers with aligned moves.
    wide_flags = "-Wa,-muse-unaligned-vector-move"
    separable = ("-fno-lto",)
    run_path = private_libraries = ""

    def hiding(self) -> list[str]:
        return []  # A DLL exports only what it lists.

    def link_library(self, name: str, objects: list[str], folder: Path) -> None:
        # This linker keeps every function that has unwinding data, even those that need Python.
        # The library never calls them, so what they import can be left null.
        imports = set(re.findall(r"\b(?:__imp_)?_?Py\w+", run(self.tool("nm"), "-u", *objects)))
        source = self.write("no_python.c", [f"void *{symbol} = 0;" for symbol in sorted(imports)])
        # .drectve would export the modules' PyInit functions.
        members = self.archive(name, [*objects, str(source)], ["-R.drectve"], folder)
        exports = [f"{s} DATA" if s in COMMON_BLOCKS else s for s in EXPORTS[name]]
        listing = self.write("exports.def", ["EXPORTS", *exports])
        run(*self.cc, "-shared", "-static", *members, listing, "-o", folder / f"lib{name}.dll")


class MacOs(Elf):
    """Apple's linker strips dead code only from a finished library, so there is no static one."""

    separable = ("-fno-lto",)
    private_libraries = ""

    def __init__(self, cc: list[str], scratch: Path) -> None:
        super().__init__([*cc, *shlex.split(os.environ.get("ARCHFLAGS", ""))], scratch)

    def exporting(self, symbols: list[str]) -> list[str]:
        listing = self.write("exports.txt", [f"_{symbol}" for symbol in symbols])
        return ["-Wl,-dead_strip", f"-Wl,-exported_symbols_list,{listing}"]

    def hiding(self) -> list[str]:
        return self.exporting(["PyInit_core", "cgcore_thread_limit"])

    def link_library(self, name: str, objects: list[str], folder: Path) -> None:
        flags = [*self.exporting(EXPORTS[name]), f"-Wl,-install_name,@rpath/lib{name}.dylib"]
        flags += [f"-Wl,-U,__gfortran_{routine}" for routine in ("flush_i4", "fputc")]
        members = [*objects, *self.replaceable_objects(name)]
        run(*self.cc, "-dynamiclib", *members, *flags, "-o", folder / f"lib{name}.dylib")


class BuildExtensions(build_ext):
    """Give each module the flags that this compiler and its target can take."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.force = self.force or DEBUG
        self.parallel = self.parallel or os.cpu_count()
        self.cc = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "gcc")
        if os.name == "nt":  # Microsoft's compiler lacks the vector types.
            self.compiler = self.compiler or "mingw32"

    def run(self) -> None:
        if shutil.which(self.cc[0]) is None:
            raise PlatformError(
                f"cgcore needs gcc or clang (on Windows, MinGW-w64's gcc), but {self.cc[0]} is not "
                "on the PATH. Install one, or name it in the variable CC."
            )
        machine = run(*self.cc, "-dumpmachine")
        kind = Windows if re.search("mingw|windows", machine) else Elf
        kind = MacOs if re.search("darwin|macos", machine) else kind
        with tempfile.TemporaryDirectory() as scratch:
            self.target = kind(self.cc, Path(scratch))
            super().run()
            if not DEBUG:
                self.link_libraries()

    def link_libraries(self) -> None:
        """Link the objects that the extensions were made of, so that nothing compiles twice."""
        sources = [e.sources[0] for e in self.extensions if is_in_library(e)]
        objects = self.compiler.object_filenames(sources, output_dir=self.build_temp)
        folder = Path(self.get_ext_fullpath("cgcore_c.core")).with_name("lib")
        shutil.rmtree(folder, ignore_errors=True)
        made = self.target.scratch / "lib"
        made.mkdir()
        try:
            for name in EXPORTS:
                self.target.link_library(name, objects, made)
                description = PKG_CONFIG.format(
                    name=name,
                    version=self.distribution.get_version(),
                    run_path=self.target.run_path,
                    private=self.target.private_libraries,
                )
                (made / f"{name}.pc").write_text(description)
        except OSError as error:  # The Python package works without them.
            self.warn(f"libcgcore was not built. {error}")
            folder.mkdir()
            (folder / "unavailable.txt").write_text(f"It could not be linked: {error}\n", "utf-8")
            return
        for file in INTERFACES:
            shutil.copy(file, made)
        shutil.move(made, folder)

    def build_extensions(self) -> None:
        for extension in self.extensions:
            compile_flags = list(SANITIZED if CHECKED else DEBUGGED if DEBUG else OPTIMISED)
            link_flags = list(SANITIZERS) if CHECKED else []
            if extension.name in INSTRUCTION_SETS:
                compile_flags += self.wide_flags(INSTRUCTION_SETS[extension.name])
            if extension.name == "cgcore_c.vector.scalar":  # Its loops are too short to gain.
                compile_flags += ["-fno-tree-vectorize"]
            if is_in_library(extension):
                compile_flags += self.target.separable
            if extension.name == "cgcore_c.core":
                compile_flags += [f"-DHAS_THREADS={THREADED:d}"]
                hiding = self.target.hiding()
                link_flags += hiding if self.accepts(hiding) else []
                extension.export_symbols = ["cgcore_thread_limit"]
            extension.extra_compile_args = [*compile_flags, *self.target.compile_flags]
            extension.extra_link_args = [*link_flags, *self.target.link_flags]
        super().build_extensions()

    def wide_flags(self, instructions: str) -> list[str]:
        """Without them, the module is a second copy of the baseline build."""
        flags = f"{instructions} {self.target.wide_flags}".split()
        if not run(*self.target.cc, "-dumpmachine").startswith(("x86_64", "amd64")):
            return []
        if not self.accepts(flags):
            self.warn(f"The compiler refuses {' '.join(flags)}, so cgcore will be slower.")
            return []
        return flags

    def accepts(self, flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(PROBE_SOURCE)
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=flags)
                library = str(probe.with_suffix(".so"))
                self.compiler.link_shared_object(objects, library, extra_postargs=flags)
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
