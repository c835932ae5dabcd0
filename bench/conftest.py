"""Figures that are not a plain wall time, and a summary of every table's ratios."""

import itertools
import statistics

import pytest
from threadpoolctl import ThreadpoolController


class Figures:
    """A clock for pytest-benchmark that advances by whatever a benchmark has measured."""

    __name__ = "figures"
    total = 0.0

    def __call__(self):
        return self.total


FIGURES = Figures()
ROUNDS_TAKEN = {}


def pytest_configure(config):
    config.addinivalue_line("markers", "calls: counts calls, so needs no quiet machine")


def pytest_collection_modifyitems(items):
    for item in items:
        if "record" in item.fixturenames:
            item.add_marker(pytest.mark.benchmark(timer=FIGURES))


@pytest.fixture
def record(benchmark):
    """Put the seconds that `measure` returns in the table of `group`."""

    def run(group, measure, rounds=1, **extra_info):
        def advance():
            FIGURES.total += measure()

        FIGURES.total = 0.0
        benchmark.group = group
        benchmark.extra_info.update(extra_info)
        benchmark.pedantic(advance, rounds=rounds)

    return run


@pytest.fixture
def take_turns(record):
    """Record one contestant. All are measured in turn, so a slow spell hits them alike."""

    def run(group, measures, who, rounds):
        if group not in ROUNDS_TAKEN:
            ROUNDS_TAKEN[group] = [
                {name: measure() for name, measure in measures.items()} for _ in range(rounds)
            ]
        figures = (taken[who] for taken in ROUNDS_TAKEN[group])
        # Best times may come from different spells. The times of one round seldom do.
        ratios = [taken[who] / taken[next(iter(taken))] for taken in ROUNDS_TAKEN[group]]
        median = round(statistics.median(ratios), 3)
        record(group, lambda: next(figures), rounds, median_ratio=median)

    return run


@pytest.fixture(scope="session")
def with_blas_threads():
    """Call a function under a limit on BLAS threads. Peers get the better of one and all."""
    controller = ThreadpoolController()

    def call(limit, function, *arguments):
        with controller.limit(limits=limit, user_api="blas"):
            return function(*arguments)

    return call


def pytest_terminal_summary(terminalreporter, config):
    results = [result for result in config._benchmarksession.benchmarks if result.stats.data]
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
            if str(group).startswith("calls"):
                times = ""  # They were taken in a pool, beside other work.
            terminalreporter.line(f"  {result.param or result.name:36}{times}  {notes}")
