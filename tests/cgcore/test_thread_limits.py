"""Which versions of threadpoolctl are told of cgcore's threads."""

import sys
import types

import pytest

from cgcore._support import thread_limits
from cgcore_c import core


@pytest.mark.parametrize(
    ("version", "is_told"),
    [("3.1.0", False), ("3.2.0", False), ("3.3.0", True), ("3.10.dev0", True)],
)
def test_only_those_that_can_tell_one_module_named_core_from_another(version, is_told, monkeypatch):
    told = []
    fake = types.SimpleNamespace(__version__=version, LibController=object, register=told.append)
    monkeypatch.setitem(sys.modules, "threadpoolctl", fake)
    thread_limits.register()
    assert bool(told) == (is_told and core.has_threads())
