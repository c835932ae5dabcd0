import os
import shutil
import signal
import sys

import pytest

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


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
