"""The keys that stand in for a main program: setup, finish, iprint and check_gradient."""

from pathlib import Path

import numpy as np
import pytest

import cgcore
from cgcore.batch import InputError, check_deck, run_deck
from cgcore.batch._running.gradient_verdict import judge_gradient

BOWL = "&run library='libtest.so', symbol='bowl', convention='evalfg', {} /"


def test_an_objective_whose_common_block_is_empty_gets_a_warning(deck_of, library, caplog):
    (row,) = run_deck(deck_of(BOWL.format("x0=4*1.0")))
    assert row.nit == 0 and "COMMON" in caplog.text and "setup" in caplog.text


def test_setup_fills_common_blocks_and_may_give_the_start(deck_of, library, caplog):
    groups = "x0=4*1.0, setup='FILL'", "n=4, nexp=2, setup='begin'", "n=4, setup='fill'"
    deck = deck_of("&defaults maxiter=0 /" + "".join(map(BOWL.format, groups)))
    given, chosen, absent = run_deck(deck)
    assert (given.f, chosen.f) == (3 * 4 * 1**2, 3 * 4 * 18**2) and not caplog.text
    assert absent.status == 4 and "x(1) has no finite value after setup" in absent.message


def test_finish_gets_the_answer_and_may_stop(deck_of, library):
    (row,) = run_deck(deck_of(BOWL.format("x0=3*5.0, setup='fill', finish='report', maxiter=0")))
    assert row.reason == "maxiter"
    assert np.loadtxt("fort.18").tolist() == [3, 1, row.f, 5, 18]


def test_a_routine_that_fails_is_named_and_the_solution_is_kept(deck_of, library):
    groups = "setup='refuse'", "setup='fill', finish='refuse', x_file='x'"
    before, after = run_deck(deck_of("&defaults x0=3*5.0 /" + "".join(map(BOWL.format, groups))))
    assert before.reason == after.reason == "stopped"
    assert "setup routine" in before.message and "finish routine" in after.message
    assert after.nit > 0 and np.allclose(np.loadtxt("x"), 2)


def test_a_missing_routine_is_found_before_the_first_run(deck_of, library):
    with pytest.raises(InputError, match="no symbol 'absent'"):
        check_deck(deck_of(BOWL.format("x0=1, finish='absent'")))
    with pytest.raises(InputError, match="only together with library"):
        deck_of("&run problem='hager', setup='fill' /")


def test_resuming_notices_another_setup_and_no_other_watcher(deck_of, library):
    def resume(keys):
        return run_deck(deck_of(BOWL.format(f"x0=1, {keys}")), csv="r.csv", resume=True)

    assert resume("setup='fill'") == resume("setup='fill', iprint=1, finish='report'")
    with pytest.raises(InputError, match="had setup fill, not begin"):
        resume("setup='begin'")


def test_iprint_gives_a_line_every_so_many_iterations(deck_of, capfd):
    text = "&run problem='ext-rosenbrock', n=4, method='hz', iprint={} /"
    assert run_deck(deck_of(text.format(5))) == run_deck(deck_of(text.format(-1)))
    problem = cgcore.problems.get("ext-rosenbrock", 4)
    history = cgcore.minimize(problem, problem.x0, method="hz", history=True).history
    output, errors = capfd.readouterr()
    lines = [line.split(": ")[1].split() for line in errors.splitlines()]
    assert not output and [int(words[1]) for words in lines] == [*range(5, history.f.size + 1, 5)]
    assert [float(words[5]) for words in lines] == pytest.approx(history.f[4::5], rel=1e-12)


def test_check_gradient_refuses_a_wrong_gradient_and_changes_no_other_row(deck_of, caplog):
    Path("model.py").write_text(
        "def fg(x):\n    g = 2 * x\n    g[-1] *= 1 + (x.size == 3)\n    return x @ x, g\n"
    )
    text = "&run objective='model.py:fg', n=2, 3, x0_cycle=1.5, check_gradient={} /"
    right, wrong = run_deck(deck_of(text.format("T")))
    assert right == run_deck(deck_of(text.format("F")))[0] and "agrees" in caplog.text
    assert (wrong.status, wrong.reason, wrong.nit) == (2, "gradient_mismatch", 0)
    assert "g(3) is 6, but differences of f give 3" in wrong.message


@pytest.mark.parametrize("id", cgcore.problems.SUITES["mgh"][:19])
def test_right_gradients_pass_at_the_start_and_at_the_minimum(id):
    problem = cgcore.problems.get(id)
    assert judge_gradient(problem, problem.x0, None)[0]
    solution = cgcore.minimize(problem, problem.x0, gtol=1e-9, maxfev=3000).x
    assert judge_gradient(problem, solution, None)[0]


@pytest.mark.parametrize("factor", [1.0, 1.1])
def test_the_check_stays_in_the_box_and_samples_a_long_vector(factor):
    lower, upper = np.zeros(3000), np.resize([0.0, 1e-9, 2.0, 2.0], 3000)

    def fg(x):
        assert np.all((lower <= x) & (x <= upper))
        return np.sum(np.exp(x)), np.exp(x) * np.append(np.ones(x.size - 1), factor)

    passed, verdict = judge_gradient(fg, np.full(3000, 5.0), (lower, upper))
    assert passed == (factor == 1) and (passed or "g(3000)" in verdict)
