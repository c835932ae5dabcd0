import os
import shutil
import sys

import pytest
from systems import hear_ctrl_c

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
hear_ctrl_c()


@pytest.fixture(scope="session")
def require():
    """Find a program. Without it a test is skipped, or fails if CGCORE_REQUIRE_TOOLS=1."""

    def find(program):
        beside_python = os.path.dirname(sys.executable)
        path = shutil.which(program, path=os.pathsep.join([beside_python, *os.get_exec_path()]))
        if path is None:
            outcome = pytest.fail if os.environ.get("CGCORE_REQUIRE_TOOLS") == "1" else pytest.skip
            outcome(f"{program} is not installed")
        return path

    return find
