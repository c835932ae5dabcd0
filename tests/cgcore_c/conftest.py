import pytest

from cgcore_c.vector import sweep


@pytest.fixture
def restless_threads():
    """Share every pass, however busy the machine is."""
    sweep.allow_rests(False)
    yield
    sweep.allow_rests(True)
