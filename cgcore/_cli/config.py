"""Print the flags for linking libcgcore or libcgcore_legacy."""

import argparse
from pathlib import Path

from cgcore._system import console, libraries
from cgcore_c import core

_HELP = {
    "cflags": "the compiler's flags for cgcore.h",
    "libs": "the linker's flags for libcgcore, with the run path",
    "legacy-libs": "the same for libcgcore_legacy, which has setulb, lbfgs and cgfam",
    "libdir": "the folder of the libraries, cgcore.h and cgcore.pc",
    "fortran-source": "the source of the Fortran module, to compile with the program",
}


def configure(parser: argparse.ArgumentParser) -> None:
    for name, help in _HELP.items():
        parser.add_argument(
            f"--{name}", dest="wanted", action="append_const", const=name, help=help
        )


def execute(arguments: argparse.Namespace) -> int:
    folder = Path(core.__file__).resolve().with_name("lib")
    if not (folder / "cgcore.pc").exists():
        note = folder / "unavailable.txt"
        cause = note.read_text("utf-8").strip() if note.exists() else f"{folder} lacks it."
        raise OSError(f"This installation has no libcgcore. {cause}")
    path = folder.as_posix()  # A shell or make would take backslashes for escapes.
    search = [f"-L{path}", *libraries.run_path_flags(path)]
    answers = {
        "cflags": _joined([f"-I{path}"]),
        "libs": _joined([*search, "-lcgcore"]),
        "legacy-libs": _joined([*search, "-lcgcore_legacy"]),
        "libdir": path,
        "fortran-source": f"{path}/cgcore.f90",
    }
    if arguments.wanted:
        print(*(answers[name] for name in arguments.wanted))
    else:
        print(*(f"--{name:16}{answer}" for name, answer in answers.items()), sep="\n")
    return 0


def _joined(flags: list[str]) -> str:
    """Quote only flags with blanks, which then serve make and eval: $(...) keeps any quotes."""
    return " ".join(flag if len(flag.split()) == 1 else console.quote(flag) for flag in flags)
