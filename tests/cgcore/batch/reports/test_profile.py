"""Performance profiles: the numbers and the curves."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cgcore.batch import InputError, Row, performance_profile
from cgcore.batch._reports.result_file import HEADER, format_row

FAIL = math.inf


def row(problem, method, cost, label=None):
    """A failed run is cheap, so that it would win if it were counted."""
    status, cost = (1, 1) if cost == FAIL else (0, cost)
    return Row(problem, 2, method, label or method, status, "", cost, cost, seconds=cost / 8)


def rows(**costs):
    """None is a run that is missing."""
    return [
        row(f"p{case}", method, cost)
        for method, column in costs.items()
        for case, cost in enumerate(column)
        if cost is not None
    ]


def write(path, content):
    path.write_text(HEADER + "".join(map(format_row, content)), encoding="utf-8")
    return path


@pytest.mark.parametrize("metric", ["nfev", "nit", "seconds"])
def test_ties_are_wins_and_failures_never_count(metric):
    profile = performance_profile(rows(fr=[10, 7, FAIL, FAIL], hs=[30, 7, 5, FAIL]), metric)
    assert_array_equal(profile.ratios, [[1, 3], [1, 1], [FAIL, 1], [FAIL, FAIL]])
    assert profile.within(1) == profile.within(2.9) == {"fr": 0.5, "hs": 0.5}
    assert profile.within(3) == profile.within(math.inf) == {"fr": 0.5, "hs": 0.75}
    assert profile.notes == ()


def test_the_metric_chooses_the_column():
    results = [Row("p", 2, "fr", "fr", 0, "", 1, 1, seconds=1.0)]
    results += [Row("p", 2, "hs", "hs", 0, "", 2, 3, seconds=4.0)]
    ratios = [performance_profile(results, m).ratios[0, 1] for m in ("nit", "nfev", "seconds")]
    assert ratios == [2, 3, 4]


def test_unsolved_cases_can_be_dropped():
    profile = performance_profile(rows(fr=[1, FAIL], hs=[FAIL, FAIL]), drop_unsolved=True)
    assert profile.within(1) == {"fr": 1, "hs": 0}
    assert "no solver solved: 1" in profile.notes[0]


@pytest.mark.parametrize("metric", ["nit", "seconds"])
def test_a_zero_cost_wins_without_failing_the_others(metric):
    profile = performance_profile(rows(fr=[0, 0, 0, 2], hs=[0, 1, FAIL, 4]), metric)
    assert_array_equal(profile.ratios, [[1, 1], [1, 2], [1, FAIL], [1, 2]])
    assert "is 0: 3" in profile.notes[0]


def test_a_missing_run_drops_its_case_or_counts_as_a_failure():
    results = rows(fr=[2, 5], hs=[1, None])
    dropped, failed = (performance_profile(results, missing=how) for how in ("drop", "fail"))
    assert_array_equal(dropped.ratios, [[2, 1]])
    assert_array_equal(failed.ratios, [[2, 1], [1, FAIL]])
    assert all("hs has no row for p1, n = 2" in each.notes[0] for each in (dropped, failed))


def test_sizes_are_cases_and_labels_are_solvers():
    results = [row("p", "dl", 2, "dl t=0.1"), row("p", "dl", 4, "slow #2")]
    profile = performance_profile(results + [replace(each, n=4) for each in results])
    assert profile.solvers == ("dl t=0.1", "slow #2 (dl)")
    assert profile.cases == (("p", 2, 1), ("p", 4, 1))


def test_a_second_start_is_another_case():
    results = [*rows(fr=[1], hs=[2]), row("p0", "fr", 9, "fr #2"), row("p0", "hs", 3, "hs #2")]
    profile = performance_profile(results)
    assert (profile.solvers, profile.cases) == (("fr", "hs"), (("p0", 2, 1), ("p0", 2, 2)))
    assert_array_equal(profile.ratios, [[1, 2], [3, 1]])


def test_files_are_joined_and_a_repeated_run_keeps_its_least_time(tmp_path):
    first = write(tmp_path / "a.csv", rows(fr=[8, 8], hs=[16]))
    again = replace(row("p0", "hs", 16), seconds=0.5, f=1.0)
    second = write(tmp_path / "b.csv", [row("p1", "hs", 24), again])
    profile = performance_profile([first, str(second), write(tmp_path / "c.csv", [])], "seconds")
    assert_array_equal(profile.ratios, [[2, 1], [1, 3]])
    assert "c.csv has no rows" in profile.notes[0]
    assert "repeat an earlier one: 1" in profile.notes[1]


def test_two_results_for_one_run_are_refused_or_told_apart_by_file(tmp_path):
    files = [write(tmp_path / f"{cost}.csv", rows(fr=[cost])) for cost in (2, 6)]
    with pytest.raises(InputError, match=r"6\.csv: .*p0, n = 2, fr is also in .*2\.csv.*--by-file"):
        performance_profile(files)
    with pytest.raises(InputError, match="twice, with different results"):
        performance_profile(write(tmp_path / "both.csv", rows(fr=[2]) + rows(fr=[6])))
    profile = performance_profile(files, by_file=True)
    assert profile.within(2) == {f"fr [{files[0]}]": 1, f"fr [{files[1]}]": 0}


@pytest.mark.parametrize(
    ("results", "options", "cause"),
    [
        ([], {}, "no runs"),
        ([3], {}, "rows or paths"),
        (rows(fr=[1]), {"metric": "second"}, "Did you mean 'seconds'"),
        (rows(fr=[1]), {"missing": "skip"}, "missing must be"),
        (rows(fr=[1], hs=[None, 1]), {}, "No case was run by every solver"),
        (rows(fr=[FAIL]), {"drop_unsolved": True}, "No run converged"),
        (rows(fr=[-8]), {"metric": "seconds"}, "seconds = -1.0, which is not a cost"),
        (rows(fr=[math.nan]), {"metric": "seconds"}, "not a cost"),
    ],
)
def test_bad_input_is_named(results, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        performance_profile(results, **options)


@pytest.mark.parametrize("max_ratio", [None, 1.3, 3, 1e6])
def test_curves_follow_the_definition(max_ratio):
    costs = np.random.default_rng(0).choice([*range(1, 12), FAIL], size=(3, 40))
    results = rows(fr=costs[0], hs=costs[1], dy=costs[2], sd=[FAIL] * 40)
    axes = performance_profile(results).plot(max_ratio=max_ratio)
    end = axes.get_xlim()[1]
    assert end == max_ratio if max_ratio else 11 < end < 13
    for line, own in zip(axes.lines, [*costs, [FAIL] * 40], strict=True):
        corners, heights = line.get_data()
        assert (corners[0], corners[-1], line.get_drawstyle()) == (1, end, "steps-post")
        for ratio in np.geomspace(1, end, 50)[:-1]:
            share = np.mean(np.isfinite(own) & (own <= ratio * costs.min(axis=0)))
            assert heights[corners <= ratio][-1] == share


def test_labels_stay_text(tmp_path):
    labels = ["_base", "$x^$ or $5", r"\alpha <&>", "=1+1", "bell\a", "long " * 500 + "end"]
    results = write(tmp_path / "r.csv", [row("p", "fr", 1, label) for label in labels])
    performance_profile(results).save(tmp_path / "p.svg")
    texts = {element.text for element in ElementTree.parse(tmp_path / "p.svg").iter()}
    assert {f"{label} (fr)" for label in [*labels[:4], r"bell\x07"]} <= texts
    assert any(text.endswith("end (fr)") and len(text) <= 40 for text in filter(None, texts))


def test_every_method_can_have_a_curve_of_its_own():
    axes = performance_profile([row("p", f"m{k}", k + 1) for k in range(33)]).plot()
    assert len({(line.get_color(), line.get_linestyle()) for line in axes.lines[:10]}) == 10
    assert [text.get_text() for text in axes.get_legend().texts] == [f"m{k}" for k in range(33)]
