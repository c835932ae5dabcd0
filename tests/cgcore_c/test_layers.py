"""The core is one module, so only this test keeps its files in layers."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2] / "cgcore_c"


def files_in_order(path):
    for name in re.findall(r'^include "(.*)"', path.read_text(), re.M):
        yield from files_in_order(path.parent / name)
    yield path


def code_of(path):
    return re.sub(r'""".*?"""|#[^\n]*|"[^"\n]*"', "", path.read_text(), flags=re.S)


FILES = [path for path in files_in_order(ROOT / "core.pyx") if path.parent.name != "threads"]


def test_no_file_of_the_engine_calls_a_later_one():
    later = set()
    for path in reversed(FILES):
        code = code_of(path)
        if path.parent.name in ("engine", "auto", "settings"):
            assert not later & set(re.findall(r"(?<![\w.])(\w+)\(", code)), path.name
        later |= set(re.findall(r"^cdef [^=(\n]*?(\w+)\(", code, re.M))


def test_the_shared_engine_never_asks_whether_the_method_is_auto():
    for path in FILES:
        if path.parent.name in ("engine", "search"):
            assert not re.search(r"auto|\.recovery\b", code_of(path)), path.name
