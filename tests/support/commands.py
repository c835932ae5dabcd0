"""Starting the cgcore command as a user would, from a checkout or an installed package."""

import os
import subprocess
import sys
import time
from pathlib import Path

from systems import OWN_TERMINAL

import cgcore

PATIENCE = 120  # Seconds. Only a hang reaches it.


def environment():
    path = [str(Path(cgcore.__file__).parents[1]), os.environ.get("PYTHONPATH")]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, path))}


def start(*arguments, **settings):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    command = [sys.executable, "-m", "cgcore", *map(str, arguments)]
    return subprocess.Popen(command, env=environment(), **{**pipes, **OWN_TERMINAL, **settings})


def finish(process, input=None):
    """Return the exit status, the output and the errors. Workers must let go of the pipes too."""
    try:
        output, errors = process.communicate(input, timeout=PATIENCE)
    finally:
        process.kill()
    assert "Traceback" not in (errors or "")
    return process.returncode, output, errors


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The condition never came true.")
        time.sleep(0.005)


def run_python(code, **variables):
    command, env = [sys.executable, "-c", code], environment() | variables
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)
