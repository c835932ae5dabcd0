"""Linear constraints in decks."""

from pathlib import Path

import numpy as np
import pytest
from numpy import inf
from scipy.optimize import LinearConstraint

import cgcore
from cgcore.batch import InputError, run_deck
from cgcore.batch._running.settings_file import identity

DECK = "&run problem='raydan1', n=3, constraints_file='rows' /"


@pytest.mark.parametrize(
    "rows",
    [
        "1 1 1 1 1\n-Inf 1 -1 0 -0.5\n",
        "lower,a,b,c,upper\r\n1,1,1,1,1\r\n-inf,1,-1,0,-0.5\r\n",
        "5*1d0  ! The budget.\n-Infinity 1 -1\n 0 -0.5\n",
    ],
)
def test_a_deck_solves_as_minimize_does_under_the_rows_of_its_file(deck_of, rows):
    Path("rows").write_text(rows)
    (row,) = run_deck(deck_of(DECK))
    problem = cgcore.problems.get("raydan1", 3)
    given = LinearConstraint([[1, 1, 1], [1, -1, 0]], [1, -inf], [1, -0.5])
    expected = cgcore.minimize(problem, problem.x0, constraints=given)
    assert (row.status, row.f, row.nfev) == (0, expected.fun, expected.nfev)
    assert np.all(expected.multipliers[0] != 0)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0 1 1 1 1\n0 1 1 1\n", "rows:2: Each row .* 5 values"),
        ("0 1 1 1\n" * 5, "rows:1: Each row"),
        ("", "Each row"),
        ("0,1,,1,1\n", "rows:1: A value is missing"),
        ("0 1 1 1 1\n0 1 Inf 1 1\n", "rows:2: The coefficients"),
        ("2 1 1 1 1\n", "rows:1: No value lies between"),
        ("0 1 1 1 1\n" * 1001, "deck.nml:1: .*IPOPT"),
        (None, "deck.nml:1: constraints_file"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_its_line(deck_of, rows, cause):
    if rows is not None:
        Path("rows").write_text(rows)
    with pytest.raises(InputError, match=cause):
        deck_of(DECK)


def test_a_run_under_other_rows_is_another_run_to_a_batch_that_resumes(deck_of):
    identities = set()
    for rows in ("0 1 1 1 1", "0 1 1 1 2", "0.0, 3*1, 2"):
        Path("rows").write_text(rows)
        identities.add(identity(deck_of(DECK).runs[0]))
    assert len(identities) == 2
