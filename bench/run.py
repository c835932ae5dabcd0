"""Run the benchmarks, and write their figures into the docs.

python bench/run.py                       everything: counts, times, report
python bench/run.py counts                calls and bytes, on all cores, beside other work
python bench/run.py times                 times, on a quiet machine
python bench/run.py report                rewrite the tables and pictures from the results
python bench/run.py times -k factor       other options go to pytest, such as --last-failed
"""

import argparse
import os
import shutil
import subprocess
import sys

import store

PARTS = ["counts", "times", "report"]
THREAD_LIMITS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]


def measure(part, options):
    """Run the tests that have the part's marker, and return whether all passed."""
    environment = {name: text for name, text in os.environ.items() if name not in THREAD_LIMITS}
    command = [sys.executable, "-m", "pytest", "bench", "-m", part, "-q", "--benchmark-quiet"]
    command += ["-o", f"cache_dir={store.FOLDER / part}"]  # So each has its own --last-failed.
    if part == "counts":
        environment |= dict.fromkeys(THREAD_LIMITS, "1")
        command += ["-n", "auto", "--dist", "worksteal", "--benchmark-disable"]
    return not subprocess.call([*command, *options], cwd=store.ROOT, env=environment)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("part", nargs="?", choices=PARTS)
    parser.add_argument(
        "--recount-peers", action="store_true", help="forget the peers' calls of earlier runs"
    )
    arguments, options = parser.parse_known_args()
    if arguments.recount_peers:
        shutil.rmtree(store.PEERS, ignore_errors=True)
    failed = []
    for part in [arguments.part] if arguments.part else PARTS:
        if part == "report":
            from report import write_report

            succeeded = write_report()
        else:
            succeeded = measure(part, options)
        failed += [] if succeeded else [part]
    if failed:
        raise SystemExit(f"FAILED: {', '.join(failed)}")


if __name__ == "__main__":
    main()
