import pytest

import cgcore
from cgcore_c import core
from cgcore_c.drivers import builds, tables


@pytest.fixture
def restless_threads():
    """Share every pass, however busy the machine is."""
    core.allow_rests(False)
    yield
    core.allow_rests(True)


@pytest.fixture
def tune():
    """Override tuned numbers of auto for one test."""
    usual = tables.get_tuning()
    yield lambda **changes: tables.set_tuning(usual | changes)
    tables.set_tuning(usual)


@pytest.fixture
def in_every_build():
    def results(compute):
        for build in cgcore.build_info()["supported"]:
            builds.use_build(build)
            yield compute()

    chosen = cgcore.build_info()["instruction_set"]
    yield results
    builds.use_build(chosen)
