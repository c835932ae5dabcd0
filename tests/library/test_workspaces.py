"""The copy of a solve that setulb keeps in wa, and the pairs that it keeps there otherwise."""

import copy
import re
from pathlib import Path

import numpy as np
import pytest
from linking import Setulb
from numpy.testing import assert_allclose
from stored_workspaces import Case, new_caller, step_elsewhere

from cgcore_c.drivers import snapshot


def tag(name):
    digest = 2166136261
    for byte in name.encode():
        digest = (digest ^ byte) * 16777619 % 2**32
    return digest.to_bytes(4)[:3]


def records_of(wa):
    """Return each record, whole, by its tag."""
    data, at, records = wa.tobytes()[: wa[:1].view(np.int64)[0]], 8, {}
    while at < len(data):
        digits = 1 + next(i for i in range(8) if data[at + 3 + i] < 128)
        length = sum((data[at + 3 + i] & 127) << 7 * i for i in range(digits))
        record = data[at : at + 3 + digits + length]
        assert record[:3] not in records
        records[record[:3]], at = record, at + len(record)
    return records


def rewrite(wa, records):
    data = b"".join(records)
    wa.view(np.uint8)[8:][: len(data)], wa[:1].view(np.int64)[0] = list(data), 8 + len(data)


def paths(state, prefix=""):
    for name, value in state.items():
        yield from paths(value, f"{prefix}{name}.") if type(value) is dict else [prefix + name]


def caller_with_copy(nit=6):
    caller = new_caller(Case(10, 7, "mixed", "NEW_X", nit))
    caller.step()
    while caller.task != "NEW_X" or caller.isave[29] < nit:
        assert step_elsewhere(caller)
    return caller


def test_the_copy_lists_every_field_of_the_state():
    source = (Path(__file__).parents[2] / "cgcore_c/engine/state_archive.pxi").read_text()
    pointers = set(re.findall(r"&(?:s\.)?([\w.]+)", source))
    groups = re.findall(r'archive_(sample|point)\(archive, "([\w.]+)"', source)
    for kind, group in groups:
        pointers |= {group + name[len(kind) :] for name in pointers if name.startswith(kind + ".")}
    state = snapshot.blank_state()
    del state["confirmation"]  # Such a solve has no termination test.
    assert [name for name in paths(state) if name not in pointers] == []


def test_a_copy_from_a_version_with_other_fields_in_another_order_goes_on():
    caller = caller_with_copy()
    other, records = copy.deepcopy(caller), records_of(caller.wa)
    del records[tag("counters.njev")]
    rewrite(other.wa, [tag("a.later_field") + b"\x02\x3f\xf0", *reversed(records.values())])
    assert caller.solve().outcome == other.solve().outcome


@pytest.mark.parametrize("seed", range(20))
def test_a_copy_that_is_cut_or_overwritten_gives_way_to_the_last_iterate(seed):
    caller, random = caller_with_copy(), np.random.default_rng(seed)
    copy.deepcopy(caller).step()
    minimum = copy.deepcopy(caller).solve().f
    if seed % 2:
        caller.wa[:1].view(np.int64)[0] -= random.integers(1, 1500)
    else:
        caller.wa.view(np.uint8)[8 * (seed % 4 > 0) :][:800] = random.integers(0, 256, 800)
    assert caller.solve().task.startswith("CONV")
    assert_allclose(caller.f, minimum)


@pytest.mark.parametrize(
    ("n", "m"), [(2, 4), (2, 5), (26, 3), (140, 2), (30, 6), (64, 12), (300, 5), (8002, 2)]
)
@pytest.mark.parametrize("bounds", ["none", "same"])
def test_a_copy_fits_at_every_call_with_as_many_pairs_as_can(n, m, bounds):
    caller, longest = new_caller(Case(n, m, bounds, "", 0)), 0
    caller.step()
    while step_elsewhere(caller) and caller.calls < 60:
        assert caller.isave[9]
        longest = max(longest, caller.wa[:1].view(np.int64)[0] // 8)
    # Three gradients and points are seldom all needed at once, and zeros are left out.
    assert longest + 5 * n + 150 > (3 + 2 * m) * n + 11 * m * m or m == 12


@pytest.mark.parametrize(("n", "m"), [(1, 3), (6, 1), (6, 4), (6, 30), (500, 3)])
@pytest.mark.parametrize("upper", [np.inf, 0.5])
def test_the_pairs_that_isave_counts_are_the_last_steps_in_a_ring_in_wa(n, m, upper):
    weights = np.resize([1.0, 30.0, 4.0, 100.0, 9.0, 2.0], n)

    def fg(x):
        return weights @ np.cosh(x - 0.4) + x.sum() ** 2 / n, (
            weights * np.sinh(x - 0.4) + 2 * x.sum() / n
        )

    caller, iterates = Setulb(fg, np.linspace(-2, 0.3, n), m, upper=upper), []
    while True:
        was_at_iterate, before = caller.task in ("FG_START", "NEW_X"), caller.x.copy()
        goes_on = caller.step()
        iterates += [before] * was_at_iterate
        oldest, stored, newest, _, updates = caller.isave[26:31]
        assert (updates, stored) == (max(len(iterates) - 1, 0), min(updates, m))
        s, y = caller.wa[: 2 * m * n].reshape(2, m, n)
        rows = (oldest - 1 + np.arange(stored)) % m
        if stored:
            points = np.array(iterates[-stored - 1 :])
            assert rows[-1] + 1 == newest and (s[rows] == np.diff(points, axis=0)).all()
            assert (y[rows] == np.diff([fg(x)[1] for x in points], axis=0)).all()
        if not goes_on:
            break
    assert updates > 2


@pytest.mark.parametrize("m", [1, 2, 20])
def test_a_step_without_curvature_is_skipped_and_leaves_only_usable_pairs(m):
    def fg(x):  # Concave in every other variable, so that steps end on bounds.
        weights = np.resize([5.0, -0.01, 1.0, -0.001], x.size)
        return weights @ x**2, 2 * weights * x

    caller = Setulb(fg, np.linspace(0.5, 1, 8), m, -30.0, 30.0)
    while caller.step():
        s, y = caller.wa[: 2 * m * 8].reshape(2, m, 8)[:, : min(caller.isave[30], m)]
        assert ((s * y).sum(axis=1) > 0).all()
    assert caller.isave[25] > 0


@pytest.mark.parametrize(("n", "m", "has_copy"), [(501, 3, False), (9000, 9, False), (40, 7, True)])
@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.parametrize("upper", [np.inf, 5.0])
def test_a_large_or_copied_solve_counts_no_pairs_until_its_end(n, m, has_copy, stops, upper):
    weights = np.linspace(1, 50, n)
    x0 = np.random.default_rng(0).uniform(-1, 1, n)
    caller = Setulb(lambda x: (weights @ x**2 / 2, weights * x), x0, m, upper=upper)
    caller.step()
    while step_elsewhere(caller) if has_copy else caller.step():
        assert caller.isave[30] == 0
        if stops and caller.isave[29] == 5:
            caller.task = "STOP"
    s, y = caller.wa[: 2 * m * n].reshape(2, m, n)[:, : caller.isave[30]]
    assert 2 < caller.isave[30] <= m and ((s * y).sum(axis=1) > 0).all()
    assert (np.linalg.norm(y - weights * s, axis=1) < 1e-4 * np.linalg.norm(y, axis=1)).all()
