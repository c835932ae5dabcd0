"""The life of the helper threads, which no result may depend on."""

import math
import os
import sys
import sysconfig
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest
from commands import run_python
from systems import needs_fork, needs_proc, only_linux_has

import cgcore
from cgcore_c import core

PRELUDE = """
import os, threading, time, psutil
import cgcore
from cgcore_c import core

core.allow_rests(False)
problem = cgcore.problems.get("tridia", 400_006)

def solve(**options):
    return cgcore.minimize(problem, problem.x0, maxiter=5, **options).x.tobytes()

def threads():
    return {thread.id for thread in psutil.Process().threads()}

def started_by_a_solve(**options):
    before, seen = threads(), set()

    def fg(x):
        seen.update(threads())
        return problem(x)

    cgcore.minimize(fg, problem.x0, jac=True, maxiter=5, **options)
    return seen - before

def solve_until_helped(**options):
    before, results = core.count_helpings(), set()
    while core.count_helpings() == before:
        results.add(solve(**options))
    return results
"""

BUILD = cgcore.build_info()

has_threads = pytest.mark.skipif(not BUILD.openmp, reason="needs threads")


def output_of(code, **variables):
    finished = run_python(PRELUDE + textwrap.dedent(code), **variables)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.split()


@has_threads
@pytest.mark.parametrize(
    "setting",
    [
        "OMP_THREAD_LIMIT=2",
        "OMP_PROC_BIND=true",
        "OMP_WAIT_POLICY=active",
        "OMP_WAIT_POLICY=passive",
    ],
)
def test_helpers_work_and_change_no_bit_under_any_setting_of_openmp(setting):
    code = "print(solve_until_helped(threads=4) == {solve(threads=1)})"
    assert output_of(code, **dict([setting.split("=")])) == ["True"]


def test_the_thread_limit_outranks_the_option():
    code = "print(solve(threads=4) == solve(threads=1), core.count_helpings())"
    assert output_of(code, OMP_THREAD_LIMIT="1") == ["True", "0"]


@needs_proc
@has_threads
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="needs an address limit")
def test_a_solve_goes_on_with_the_threads_that_can_start():
    code = """
        import resource, sys
        stack = 2**29  # Each thread takes this much, so that their failure leaves room for arrays.
        if resource.getrlimit(resource.RLIMIT_STACK)[0] != stack:
            resource.setrlimit(resource.RLIMIT_STACK, (stack, stack))
            os.execv(sys.executable, sys.orig_argv)
        expected = solve(threads=1)
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + 5 * stack // 2,) * 2)
        print(solve_until_helped(threads=40) == {expected})
    """
    assert output_of(code, OPENBLAS_NUM_THREADS="1") == ["True"]


@pytest.mark.usefixtures("restless_threads")
def test_callers_with_threads_of_their_own_get_the_serial_result():
    problem = cgcore.problems.get("tridia", 50_006)

    def solve(threads):
        return cgcore.minimize(problem, problem.x0, maxiter=12, threads=threads).x.tobytes()

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(solve, [2, 3, 4, 5] * 6)) == {solve(1)}


@has_threads
@pytest.mark.parametrize("policy", ["passive", "active"])
def test_threads_end_when_idle_and_return_when_needed(policy):
    code = """
        for _ in range(2):
            started = started_by_a_solve(threads=2)
            while started & threads():
                time.sleep(0.01)
            print(len(started) > 0)
    """
    assert output_of(code, OMP_WAIT_POLICY=policy) == ["True", "True"]


@has_threads
def test_no_thread_starts_where_one_is_the_limit():
    code = "print(len(started_by_a_solve(threads=1)))"
    assert output_of(code) == ["0"]
    assert output_of("print(len(started_by_a_solve()))", OMP_NUM_THREADS="1") == ["0"]


@only_linux_has("an affinity that threads inherit from one another")
@pytest.mark.skipif(BUILD.threads < 2, reason="needs two cores")
def test_threads_follow_the_affinity():
    code = """
        solve_until_helped(threads=2)  # These helpers may run anywhere, so they will not do.
        first = min(os.sched_getaffinity(0))
        os.sched_setaffinity(0, [first])
        print(cgcore.build_info().threads, len(started_by_a_solve()))
        before, helpings, cores = threads(), core.count_helpings(), set()

        def note_cores(x):
            for thread in threads() - before if core.count_helpings() > helpings else ():
                try:
                    cores.update(os.sched_getaffinity(thread))
                except ProcessLookupError:
                    pass

        while not cores:
            solve(threads=2, callback=note_cores)
        print(cores == os.sched_getaffinity(0) == {first})
    """
    assert output_of(code) == ["1", "0", "True"]


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS lacks CPU affinity")
def test_the_import_fixes_no_affinity_and_leaves_the_environment_alone():
    code = """if True:
        import os, numpy, psutil
        before = dict(os.environ)
        import cgcore
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:1])
        print(cgcore.build_info().threads, before == dict(os.environ))"""
    assert run_python(code).stdout == "1 True\n"


@needs_fork
@has_threads
def test_a_child_forked_after_a_threaded_solve_starts_threads_of_its_own():
    code = """
        expected = solve_until_helped(threads=2), cgcore.build_info()
        if os.fork() == 0:
            raise SystemExit((solve_until_helped(threads=2), cgcore.build_info()) != expected)
        print(os.wait()[1])
    """
    assert output_of(code) == ["0"]


@has_threads
def test_threads_may_still_be_at_work_when_the_interpreter_exits():
    first = "import atexit; atexit.register(lambda: print(len(solve_until_helped(threads=3))))"
    finished = run_python(first + PRELUDE + "solve(threads=2)", OMP_WAIT_POLICY="active")
    assert (finished.returncode, finished.stdout) == (0, "1\n")


@needs_fork
def test_a_child_forked_during_another_threads_solve_gives_the_same_result():
    code = """
        expected, done = solve(threads=1), threading.Event()

        def keep_solving():
            while not done.is_set():
                solve(threads=2)

        threading.Thread(target=keep_solving).start()
        for _ in range(3):
            time.sleep(0.02)
            if os.fork() == 0:
                os._exit(solve(threads=2) != expected)
            print(os.wait()[1], flush=True)
        done.set()
    """
    assert output_of(code) == ["0"] * 3


@pytest.mark.parametrize(
    ("policy", "seconds"), [("PASSIVE ", 0), (" active", math.inf), ("", 2e-3)]
)
def test_the_wait_policy_sets_how_long_a_thread_stays_awake(policy, seconds):
    assert output_of("print(core.seconds_awake())", OMP_WAIT_POLICY=policy) == [str(float(seconds))]


@needs_proc
def test_the_import_loads_no_openmp_runtime_and_so_pins_nothing():
    code = """if True:
        import os, re
        before = os.sched_getaffinity(0)
        import cgcore
        runtimes = re.findall("lib[gi]?omp", open("/proc/self/maps").read())
        print(runtimes, os.sched_getaffinity(0) == before)"""
    assert run_python(code, OMP_PROC_BIND="true").stdout == "[] True\n"


@has_threads
@pytest.mark.skipif(BUILD.threads < 2, reason="needs two cores")
@pytest.mark.parametrize("first", ["", "import threadpoolctl"])
def test_threadpoolctl_limits_the_threads_whichever_is_imported_first(first):
    pytest.importorskip("threadpoolctl")
    code = """
        import importlib.util
        assert importlib.util.find_spec("threadpoolctl").origin
        from threadpoolctl import threadpool_limits
        for api in None, "openmp", "blas":
            with threadpool_limits(1, user_api=api):
                # An idle helper ends and is replaced, so their number depends on the load.
                print(cgcore.build_info().threads, bool(started_by_a_solve()))
        print(cgcore.build_info().threads)
    """
    finished = run_python(first + PRELUDE + textwrap.dedent(code), OMP_NUM_THREADS="2,1")
    assert finished.stdout.splitlines() == ["1 False", "1 False", "2 True", "2"], finished.stderr


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_no_module_turns_the_gil_on():
    code = "from cgcore import *; import sys; print(sys._is_gil_enabled())"
    assert output_of(code) == ["False"]


def limit_of(folder, of_memory, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return core.group_limit(of_memory, bytes(folder), bytes(folder / "membership"))


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {}, math.inf),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/a/b", {"a/cpu.max": "2 1", "a/b/cpu.max": "3 1", "c/cpu.max": "1 1"}, 2),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "10\n"}, math.inf),
        ("1:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "5\n", "cpu/a/cpu.cfs_period_us": "10\n"}, 0.5),
        ("nonsense\0", {"cpu.max": "1 0"}, math.inf),
    ],
)
def test_the_quota_is_the_tightest_of_the_enclosing_groups(tmp_path, membership, files, cores):
    assert limit_of(tmp_path, False, membership, files) == cores


@pytest.mark.parametrize(
    ("membership", "files", "size"),
    [
        ("0::/a", {"a/memory.max": "max\n", "a/cpu.max": "1 1"}, math.inf),
        ("0::/a/b c\n", {"memory.max": "9", "a/b c/memory.max": "7\n"}, 7),
        ("0::/a/b\n", {"a/memory.max": f"{2**40}\n", "a/b/memory.max": "max\n"}, 2**40),
        (
            "5:cpu,cpuacct:/b\n4:memory:/a\n0::/b\n",
            {"memory/a/memory.limit_in_bytes": "8\n", "memory/b/memory.limit_in_bytes": "1\n"},
            8,
        ),
    ],
)
def test_the_limit_on_memory_is_the_tightest_of_the_enclosing_groups(
    tmp_path, membership, files, size
):
    assert limit_of(tmp_path, True, membership, files) == size
