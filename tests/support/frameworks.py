"""Importing a framework that the tests can do without."""

import importlib
import importlib.util
import os

import pytest


def check_installed(name):
    """Skip if it is missing, or fail if CGCORE_REQUIRE_TOOLS=1."""
    if importlib.util.find_spec(name) is None:
        if os.environ.get("CGCORE_REQUIRE_TOOLS") == "1":
            pytest.fail(f"{name} is not installed")
        pytest.skip(f"{name} is not installed", allow_module_level=True)


def framework(name):
    check_installed(name)
    return importlib.import_module(name)
