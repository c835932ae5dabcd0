"""Only cgcore._system depends on the operating system, and it has one interface."""

import ast
import re
from pathlib import Path

import pytest

import cgcore
import cgcore_c
from cgcore import _system

LAYER = Path(_system.__file__).parent
SYSTEM_MODULES = {
    *("fcntl", "resource", "pwd", "grp", "pty", "termios", "select", "posix", "shlex"),
    *("msvcrt", "winreg", "_winapi", "nt", "platform", "sysconfig", "subprocess"),
}
# What means the same everywhere. os.replace and os.rename, for instance, do not.
PORTABLE = {
    "os": {
        *("PathLike", "path", "sep", "fspath", "fsdecode", "fsencode", "environ", "devnull"),
        *("getcwd", "chdir", "getpid", "cpu_count", "urandom", "access", "stat", "fstat"),
        *("open", "close", "dup2", "fsync", "unlink", "W_OK", "O_WRONLY", "O_EXCL", "SEEK_END"),
    },
    "signal": {"signal", "getsignal", "raise_signal", "SIGINT", "SIG_IGN"},
}
SYSTEM_WORDS = re.compile(
    r"sys\.platform|sys\.getwindows|(has|get)attr\((os|sys|signal|ctypes),|from (os|signal) import"
    r"|dladdr|CDLL\(|(?i:windll)|['\"]/(proc|sys)/|_system\.(posix|windows)"
)


def sources():
    for package in cgcore, cgcore_c:
        for path in Path(package.__file__).parent.rglob("*.py"):
            yield path, ast.parse(path.read_bytes())


def dependences_on_the_system(tree):
    yield from (match[0] for match in SYSTEM_WORDS.finditer(ast.unparse(tree)))
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from SYSTEM_MODULES & {each.name for each in names}
            case ast.ImportFrom(module) if module in SYSTEM_MODULES:
                yield module
            case ast.Attribute(ast.Name(module), name) if name not in PORTABLE.get(module, [name]):
                yield f"{module}.{name}"


def uses_of_the_locale(tree):
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        text = ast.unparse(call)
        is_text = re.match(r"(open|[\w.]+\.(read|write)_text)$", ast.unparse(call.func))
        if is_text and not re.search(r"'[rwax+]+b'|'utf-8'", text):
            yield text


def test_nothing_outside_the_layer_depends_on_the_system_or_on_the_locale():
    found = [
        (path.name, what)
        for path, tree in sources()
        if LAYER not in path.parents
        for what in (*dependences_on_the_system(tree), *uses_of_the_locale(tree))
    ]
    assert found == []


@pytest.mark.parametrize(
    "code",
    ["import fcntl", "os.name", "os.fork()", "signal.SIGKILL", "hasattr(os, 'x')", "sys.platform"],
)
def test_the_search_finds_what_it_should(code):
    assert list(dependences_on_the_system(ast.parse(code)))


def interface_of(body):
    """Map the public names to their parameters, or a class's to its own interface."""
    names = {}
    for node in body:
        match node:
            case ast.FunctionDef(name, arguments):
                names[name] = ast.unparse(arguments)
            case ast.ClassDef(name):
                names[name] = interface_of(node.body)
            case ast.Assign([ast.Name(name)]):
                names[name] = None
    return {name: value for name, value in names.items() if not name.startswith("_")}


@pytest.mark.parametrize("module", _system.__all__)
def test_both_families_have_the_same_interface(module):
    posix, windows = (
        interface_of(ast.parse((LAYER / family / f"{module}.py").read_bytes()).body)
        for family in ("posix", "windows")
    )
    assert posix == windows != {}
