"""Fortran programs that call setulb. They need gfortran and Debian's liblbfgsb-dev."""

import functools
import os
import shlex
import subprocess
import sys
from pathlib import Path


@functools.cache
def _linked(source, library, folder):
    config = [sys.executable, "-m", "cgcore", "config", "--legacy-libs"]
    flags = subprocess.check_output(config, text=True) if library == "cgcore" else "-llbfgsb"
    program = folder / f"{source}-{library}"
    command = ["gfortran", "-O2", Path(__file__).with_name(f"{source}.f90"), *shlex.split(flags)]
    subprocess.run([*command, "-o", program], check=True)
    return program


def last_line(source, library, folder, *arguments):
    """Link a program with "cgcore" or "L-BFGS-B", and run it on one thread."""
    command = [_linked(source, library, folder), *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output(command, env=environment, text=True).splitlines()[-1]
