"""Bounds and grids in decks."""

from pathlib import Path

import numpy as np
import pytest
from numpy import inf

import cgcore
from cgcore.batch import InputError, run_deck


def sides(run, own=None):
    return [np.broadcast_to(side, run.n).tolist() for side in run.bounds.box(run.n, own)]


@pytest.mark.parametrize(
    ("defaults", "settings", "lower", "upper"),
    [
        ("", "lower=0", [0, 0, 0], [inf] * 3),
        ("", "lower=-Inf, 2*1, upper=2, 1, Infinity", [-inf, 1, 1], [2, 1, inf]),
        ("", "lower(2)=1, upper=,,5", [-inf, 1, -inf], [inf, inf, 5]),
        ("", "lower(1)=7, lower=0, lower(3)=-1", [0, 0, -1], [inf] * 3),
        ("lower=0, upper=1 2 3", "lower(1)=-1, upper=9", [-1, 0, 0], [9, 9, 9]),
        ("lower=0", "lower_file='each', upper_file='one'", [1.5, -inf, -2], [4, 4, 4]),
        ("lower_file='each'", "lower(2)=0", [1.5, 0, -2], [inf] * 3),
    ],
)
def test_bounds_are_written_as_a_start_is_or_as_one_number(
    deck_of, defaults, settings, lower, upper
):
    Path("each").write_bytes(b'"floor"\r\n1.5\r\n-inf\r\n-2\r\n')
    Path("one").write_text("4\n")
    (run,) = deck_of(f"&defaults problem='raydan1', n=3, {defaults} / &run {settings} /").runs
    assert sides(run) == [lower, upper]


def test_smaller_sizes_take_the_leading_bounds_and_one_number_costs_no_vector(deck_of):
    small, _, huge = deck_of("""
        &run problem='raydan1', n=2, 3, upper=1 2 3 /
        &run problem='raydan1', n=2000000000000, lower=0, upper=1 /
    """).runs
    assert sides(small)[1] == [1, 2]
    assert [side.size for side in huge.bounds.box(huge.n, None)] == [1, 1]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("lower=0 2 0, upper=1", r"x\(2\) has no room between lower = 2.0 and upper = 1.0"),
        ("lower=Inf", r"x\(1\) has no room"),
        ("problem='torsion-bounded', n=4, lower=5", r"x\(1\) has no room"),
        ("upper=NaN", "upper must be a number or Inf"),
        ("lower=0 0", "lower has no value for element 3 of 3"),
        ("lower=4*1", "lower reaches element 4, but n is 3"),
        ("lower=0,5", "decimal comma"),
        ("lower=0, lower_file='rows'", "either lower or lower_file"),
        ("lower_file='rows'", "has 6 values, but n is 3. The first column looks like row numbers"),
        ("upper_file='absent'", "upper_file .* cannot be read"),
        ("grid=2, 2", "grid"),
        ("grid=-1, -3", "at least 1"),
    ],
)
def test_bad_bounds_and_grids_are_refused_while_reading(deck_of, settings, cause):
    Path("rows").write_text("1 0.5\n2 0.5\n3 0.5\n")
    with pytest.raises(InputError, match=rf":[23]: .*{cause}"):
        deck_of(f"&run problem='raydan1', n=3,\n{settings} /")


def test_a_solution_lies_on_its_bounds(deck_of):
    deck = deck_of("&run problem='raydan2', n=3, lower=0.5, -1, -3, upper(3)=-2, x_file='x' /")
    assert run_deck(deck)[0].success
    assert np.loadtxt("x").tolist() == [0.5, pytest.approx(0, abs=1e-5), -2]


@pytest.mark.parametrize("options", [{}, {"metric": "grid"}, {"method": "hz"}, {"confirm": False}])
@pytest.mark.parametrize("id", ["torsion", "bearing-bounded"])
def test_a_problem_brings_its_own_bounds_and_grid(deck_of, id, options):
    keys = ", ".join(f"{name}={value!r}" for name, value in options.items())
    (row,) = run_deck(deck_of(f"&run problem='{id}', n=400, {keys} /"))
    problem = cgcore.problems.get(id, 400)
    result = cgcore.minimize(problem, problem.x0, **options)
    assert (row.f, row.nfev) == (result.fun, result.nfev)


def test_a_deck_replaces_only_the_bounds_that_it_gives(deck_of):
    (run,) = deck_of("&run problem='torsion-bounded', n=4, upper(2)=7 /").runs
    own = cgcore.problems.get("torsion-bounded", 4).bounds
    assert sides(run, own) == [list(own.lb), [own.ub[0], 7, *own.ub[2:]]]


def test_a_deck_can_lift_the_bounds_of_a_problem(deck_of):
    free, lifted = run_deck(
        deck_of("""
            &defaults n=100, gtol=1d-9, x0_cycle=0 /
            &run problem='torsion' /  &run problem='torsion-bounded', lower=-Inf, upper=Inf /
        """)
    )
    assert lifted.f == pytest.approx(free.f)


def test_a_grid_is_in_fortrans_order_and_gives_the_size(deck_of):
    deck = deck_of("&run problem='raydan1', grid=5, 3, 2 / &run problem='raydan1', grid=6, 5 /")
    assert [(run.n, run.options["grid"], run.label) for run in deck.runs] == [
        (30, (2, 3, 5), "auto grid=5x3x2"),
        (30, (5, 6), "auto grid=6x5"),
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("lower=1", "other lower bounds"),
        ("upper=9", "other upper bounds"),
        ("grid=3, 2", "had grid 2x3, not 3x2"),
    ],
)
def test_resuming_notices_other_bounds_and_another_grid(deck_of, change, cause):
    def resume(keys):
        deck = deck_of(f"&run problem='raydan1', grid=2, 3, lower=0.5, {keys} /")
        return run_deck(deck, csv="r.csv", resume=True)

    assert resume("") == resume("")
    with pytest.raises(InputError, match=cause):
        resume(change)
