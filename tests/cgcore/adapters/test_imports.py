"""Each adapter needs its own framework, and no other."""

import pytest
from commands import run_python


@pytest.mark.parametrize("name", ["torch", "jax", "ase"])
def test_a_missing_framework_is_named_with_its_extra(name):
    hide = "import sys; sys.modules.update(torch=None, jax=None, ase=None, scipy=None)"
    run = run_python(f"{hide}; import cgcore.adapters; print('ok'); import cgcore.adapters.{name}")
    assert run.stdout == "ok\n" and f"the '{name}' extra" in run.stderr.splitlines()[-1]
