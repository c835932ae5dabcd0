"""Programs link the libraries as the manual says, and need nothing of Python."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from linking import LIBDIR, SANITIZED, SHARED, config, output_of
from systems import WINDOWS, only_linux_has

from cgcore._cli import main
from cgcore_c import core
from cgcore_c.drivers.tables import OUTCOMES

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples" / "library"
HEADER = (HERE.parents[1] / "cgcore_c" / "library" / "cgcore.h").read_text()
COMMON_BLOCKS = "lb2_", "lb3_", "cgcd_", "cgdd_", "runinf_"
EXPORTS = {
    "cgcore": set(re.findall(r"(cgcore_\w+)\(", HEADER)) - {"cgcore_objective"},
    "cgcore_legacy": {"setulb_", "lbfgs_", "cgfam_", "timer_", *COMMON_BLOCKS},
}
plain_build = pytest.mark.skipif(SANITIZED, reason="the checked libraries need the sanitizers")


def exports_and_needs(require, path):
    """Return the names that a shared library exports, and the libraries that it loads."""
    headers = output_of(require("objdump"), "-p", path)
    needed = set(re.findall(r"(?:NEEDED|DLL Name:) +(\S+)", headers))
    if WINDOWS:
        return set(re.findall(r"^\s+\[ *\d+\] (\w+)$", headers, re.M)), needed
    defined = output_of(require("nm"), "-D", "--defined-only", path)
    return set(re.findall(r"^\w+ \w (\w+)", defined, re.M)), needed


@plain_build
@pytest.mark.parametrize("name", EXPORTS)
def test_a_library_exports_its_interface_and_needs_only_the_c_library(require, name):
    exports, needed = exports_and_needs(require, LIBDIR / f"lib{name}.{SHARED}")
    assert exports == EXPORTS[name]
    own = r"lib(c|m|pthread)\.so.*|ld-linux.*|KERNEL32\.dll|api-ms-win-crt-.*"
    assert needed and all(re.fullmatch(own, library) for library in needed), needed
    symbols = output_of(require("nm"), "-g", LIBDIR / f"lib{name}.a")
    assert set(re.findall(r"^\w+ \w (\w+)", symbols, re.M)) == EXPORTS[name]
    assert not re.search("Py|omp_", symbols)


@plain_build
@pytest.mark.parametrize("kind", [SHARED, "a"])
@pytest.mark.parametrize(
    ("source", "name", "expected"),
    [
        ("rosenbrock.c", "cgcore", "x[0] = 1.000000"),
        ("decay.f", "cgcore_legacy", "A, B, C =  5.0000  0.7000  0.3000"),
        ("membrane.f90", "cgcore", "energy -4.556636, points on the floor 1977"),  # As by SciPy.
    ],
)
def test_an_example_runs_from_a_copy_with_no_environment(
    build, tmp_path, source, name, expected, kind
):
    for file in "cgcore.h", "cgcore.f90", f"lib{name}.{kind}":
        shutil.copy(LIBDIR / file, tmp_path)
    module = [tmp_path / "cgcore.f90"] * source.endswith("f90")
    home = tmp_path.as_posix()
    flags = f"-Wall -Werror -I{home} -L{home} -Wl,-rpath,{home} -l{name} -lm -pthread"
    program = build("cc" if source[-1] == "c" else "gfortran", *module, EXAMPLES / source, flags)
    # Windows finds DLLs, and so gfortran's own, by the PATH.
    env = {"PATH": os.pathsep.join([str(tmp_path), *os.get_exec_path()])} if WINDOWS else {}
    assert expected in output_of(program, env=env)


def test_the_python_module_exports_none_of_that(require):
    exports, _ = exports_and_needs(require, core.__file__)
    assert "PyInit_core" in exports and not exports & set.union(*EXPORTS.values())


@plain_build
def test_a_program_may_have_a_timer_of_its_own_and_link_both_archives(build, tmp_path):
    (tmp_path / "own.c").write_text("""
        #include <cgcore.h>
        void setulb_(void), (*volatile needed)(void) = setulb_;
        void timer_(double *seconds) { *seconds = 0; }
        int main(void) { return cgcore_get(cgcore_new(3, "hz"), "n") != 3; }""")
    archives = LIBDIR / "libcgcore.a", LIBDIR / "libcgcore_legacy.a"
    assert output_of(build("cc", tmp_path / "own.c", config("--cflags"), *archives, "-lm")) == ""


@only_linux_has("pkg-config")
def test_pkg_config_gives_the_flags_of_cgcore_config(require, monkeypatch):
    monkeypatch.setenv("PKG_CONFIG_PATH", config("--libdir"))
    for name, flag in ("cgcore", "--libs"), ("cgcore_legacy", "--legacy-libs"):
        flags = output_of(require("pkg-config"), "--cflags", "--libs", name)
        assert flags.split() == config("--cflags", flag).split()
    assert len(config().splitlines()) == 5


def test_config_says_why_there_is_no_library(monkeypatch, tmp_path, capsys):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "unavailable.txt").write_text("The linker refused.")
    monkeypatch.setattr(core, "__file__", str(tmp_path / "core.so"))
    assert main(["config", "--libs"]) == 2
    output, errors = capsys.readouterr()
    assert output == "" and "The linker refused." in errors


def test_the_header_and_the_module_name_every_status():
    statuses = {status for status, _ in OUTCOMES.values()} | {-2, -3}
    for text in HEADER, Path(config("--fortran-source")).read_text():
        assert set(map(int, re.findall(r"cgcore_\w+ = (-?\d+)", text, re.I))) == statuses


def test_misuse_from_c_is_refused_and_clean_under_the_sanitizers(build):
    sanitizers = "-fsanitize=address,undefined -fno-sanitize-recover=all"  # MinGW has none.
    flags = f"-g -Wall -Wextra -Werror {'' if WINDOWS else sanitizers}"
    sources = HERE / "misuse.c", HERE / "sheet.c"
    program = build("gcc", flags, *sources, config("--cflags", "--libs"), "-lm -pthread")
    env = os.environ | {"ASAN_OPTIONS": "allocator_may_return_null=1"}
    finished = subprocess.run(program, capture_output=True, text=True, env=env, timeout=120)
    assert (finished.returncode, finished.stdout) == (0, ""), finished.stderr


@plain_build
@pytest.mark.parametrize(
    ("source", "name", "expected"),
    [
        ("decay.f", "cgcore_legacy", "A, B, C =  5.0000  0.7000  0.3000"),
        ("membrane.f90", "cgcore", "energy -4.556636"),
    ],
)
def test_a_fully_static_fortran_program_ends_well(build, source, name, expected):
    module = [LIBDIR / "cgcore.f90"] * source.endswith("f90")
    flags = "-static -lm -pthread"
    program = build("gfortran", *module, EXAMPLES / source, LIBDIR / f"lib{name}.a", flags)
    assert expected in output_of(program)


@plain_build
@pytest.mark.parametrize("target", ["", "-march=native"])
def test_the_common_blocks_are_aligned_as_gfortran_wants(require, tmp_path, target):
    sources = HERE / "nocedal.f", LIBDIR / "libcgcore_legacy.a"
    assert output_of(require("gfortran"), *target.split(), *sources, cwd=tmp_path) == ""
