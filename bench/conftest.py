"""Fixtures that save a benchmark's results for the report, and show times in pytest-benchmark."""

import contextlib
import itertools
import os

import pytest
import store
from provenance import provenance
from threadpoolctl import ThreadpoolController, threadpool_limits
from timing import let_threads_sleep


class Figures:
    """A clock for pytest-benchmark that advances by whatever a benchmark has measured."""

    __name__ = "figures"
    total = 0.0

    def __call__(self):
        return self.total


FIGURES = Figures()
ROUNDS_TAKEN = {}


def pytest_configure(config):
    config.addinivalue_line("markers", "counts: counts calls or bytes, so may share the machine")
    config.addinivalue_line("markers", "times: measures time, so needs a quiet machine")


@pytest.hookimpl(tryfirst=True)  # Before -m selects.
def pytest_collection_modifyitems(items):
    for item in items:
        if "tabulate" in item.fixturenames:
            item.add_marker(pytest.mark.benchmark(timer=FIGURES))
        if "record" in item.fixturenames and not item.get_closest_marker("counts"):
            item.add_marker(pytest.mark.times)


def pytest_runtest_setup(item):
    store.path_of(item.name).unlink(missing_ok=True)  # A failure must not leave an older result.


@pytest.fixture
def record(request):
    """Save the test's result. A count is taken on one BLAS thread, since sums depend on that."""

    def save(data):
        store.write(store.path_of(request.node.name), {"data": data, "run": provenance()})

    counts = request.node.get_closest_marker("counts")
    with threadpool_limits(1) if counts else contextlib.nullcontext():
        yield save


@pytest.fixture
def tabulate(benchmark):
    """Put seconds that are already measured in pytest-benchmark's table of `group`."""

    def add(group, seconds, **extra_info):
        remaining = iter(seconds)

        def advance():
            FIGURES.total += next(remaining)

        FIGURES.total = 0.0
        benchmark.group = group
        benchmark.extra_info.update(extra_info)
        benchmark.pedantic(advance, rounds=len(seconds))

    return add


@pytest.fixture
def take_turns(record, tabulate):
    """Record one contestant's rounds. All are measured in turn, so a slow spell hits them alike."""

    def run(group, measures, who, rounds):
        if group not in ROUNDS_TAKEN:
            ROUNDS_TAKEN[group] = [
                {name: measure() for name, measure in measures.items()}
                for _ in store.sampled(range(rounds))
            ]
        seconds = [taken[who] for taken in ROUNDS_TAKEN[group]]
        record(seconds)
        tabulate(group, seconds)

    return run


@pytest.fixture(scope="session")
def with_blas_threads():
    """Call a function on so many BLAS threads, or for None on all. Peers get the better."""
    controller = ThreadpoolController()

    def call(limit, function, *arguments):
        with controller.limit(limits=limit or len(os.sched_getaffinity(0)), user_api="blas"):
            return function(*arguments)

    return call


@pytest.fixture
def on_one_and_all_threads(with_blas_threads):
    """Return a measure whose rounds alternate between one BLAS thread and all."""

    def alternating(function, *arguments):
        limits = itertools.cycle([1, None])

        def measure():
            let_threads_sleep()
            return with_blas_threads(next(limits), function, *arguments)

        return measure

    return alternating


def pytest_terminal_summary(terminalreporter, config):
    results = [result for result in config._benchmarksession.benchmarks if result.stats.data]
    if results:
        terminalreporter.section("best time, and its ratio to the first of its group")
    for group, members in itertools.groupby(
        sorted(results, key=lambda result: str(result.group)), lambda result: result.group
    ):
        members = list(members)
        terminalreporter.line(str(group))
        for result in members:
            best = result.stats.min
            notes = "  ".join(f"{name}={value}" for name, value in result.extra_info.items())
            times = f"{best * 1e6:14.2f} us{best / members[0].stats.min:9.2f}"
            terminalreporter.line(f"  {result.param or result.name:36}{times}  {notes}")
