"""The code, machine and versions behind a result."""

import functools
import platform
import subprocess
from importlib import metadata

import cpuinfo
from store import ROOT
from threadpoolctl import threadpool_info

import cgcore

SOURCES = ["cgcore", "cgcore_c", "setup.py"]
PEERS = "numpy scipy pycgdescent nlopt iminuit pymanopt ase torch jax optax"


def _git(*arguments):
    return subprocess.check_output(["git", *arguments, "--", *SOURCES], cwd=ROOT, text=True).strip()


def _version(package):
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "absent"


@functools.cache
def provenance():
    build, processor = cgcore.build_info(), cpuinfo.get_cpu_info()
    edited = ", with uncommitted changes" if _git("status", "--porcelain") else ""
    kernels = {pool.get("architecture") for pool in threadpool_info()} - {None}
    return {
        "Last commit to the solver": _git("log", "-1", "--format=%h") + edited,
        "Processor": f"{processor['brand_raw']}, {processor['count']} cores",
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "Build of cgcore": f"{build['compiler']}, {build['instruction_set']} kernels",
        "Kernels of OpenBLAS": ", ".join(sorted(kernels)),
        "Packages": ", ".join(f"{name} {_version(name)}" for name in PEERS.split()),
    }
