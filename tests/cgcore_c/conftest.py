import pytest

from cgcore_c import core


@pytest.fixture
def restless_threads():
    """Share every pass, however busy the machine is."""
    core.allow_rests(False)
    yield
    core.allow_rests(True)
