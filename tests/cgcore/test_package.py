"""What importing the package loads and exposes."""

import doctest
import inspect
import sys

import pytest
from commands import run_python

import cgcore


def test_a_solve_loads_only_numpy_and_the_standard_library():
    loaded = run_python(
        "import sys, numpy; before = set(sys.modules); import cgcore;"
        "cgcore.minimize(lambda x: x @ x, [1.0], callback=len);"
        "print(*{name.split('.')[0] for name in sys.modules.keys() - before})"
    ).stdout.split()
    foreign = {name for name in loaded if "cython" not in name} - sys.stdlib_module_names
    assert foreign - {"numpy"} == {"cgcore", "cgcore_c"}


def test_the_environment_chooses_the_instruction_set():
    info = cgcore.build_info()
    assert info.instruction_set in info.supported and info.threads >= 1
    assert info.version == cgcore.__version__ and "baseline" in repr(info)
    code = "import cgcore; print(cgcore.build_info().instruction_set)"
    assert run_python(code, CGCORE_ISA="baseline").stdout == "baseline\n"


def test_no_name_is_public_by_accident():
    assert {name for name in vars(cgcore) if not name.startswith("_")} <= set(cgcore.__all__)
    assert dir(cgcore) == sorted(cgcore.__all__)
    assert not hasattr(cgcore, "solver")


@pytest.mark.parametrize("name", sorted(set(cgcore.__all__) - {"METHODS", "__version__"}))
def test_public_names_are_documented_with_examples_that_run(name):
    public = getattr(cgcore, name)
    assert public.__doc__
    if inspect.ismodule(public):
        return
    assert "\n    -----" in public.__doc__ or "\n-----" in public.__doc__
    members = {key: member for key, member in vars(public).items() if not key.startswith("_")}
    assert all(member.__doc__ for member in members.values())
    test = doctest.DocTestParser().get_doctest(public.__doc__, {name: public}, name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0
