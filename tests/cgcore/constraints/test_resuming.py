"""A constrained solve goes on exactly after a checkpoint, a pickle or an exception."""

import itertools
import pickle

import numpy as np
import pytest
from constrained import UNIT_NORM, distance_to, hock_schittkowski_71, simplex
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import cgcore
from cgcore import Solver

PROBLEM = hock_schittkowski_71()
FG, X0, ROWS = PROBLEM["fun"], PROBLEM["x0"], PROBLEM["constraints"]


def outcome(result):
    return (
        result.reason,
        result.nfev,
        result.x.tolist(),
        np.concatenate(result.multipliers).tolist(),
    )


@pytest.mark.parametrize(
    "options", [{}, {"method": "hz", "accelerate": True}, {"method": "fr", "line_search": "armijo"}]
)
def test_a_checkpoint_at_every_evaluation_changes_no_bit(options, tmp_path):
    given = {"bounds": (1, 5), "constraints": ROWS, "maxiter": 8, **options}
    solver, unbroken = Solver(X0, **given), Solver(X0, **given)
    while not unbroken.done:
        unbroken.tell(*FG(unbroken.ask()))
        solver.tell(*FG(solver.ask()))
        solver.save(tmp_path / "solve")
        solver = Solver.load(tmp_path / "solve", constraints=ROWS)
    assert solver.done
    assert outcome(solver.result) == outcome(unbroken.result)
    assert solver.stats.constr_nfev == unbroken.stats.constr_nfev


def test_a_file_and_a_pickle_hold_linear_constraints_themselves(tmp_path):
    fg = distance_to(np.linspace(-1, 1, 9))
    solver = Solver(np.ones(9), **simplex(9))
    solver.step(fg, jac=True)
    solver.save(tmp_path / "solve")
    copies = Solver.load(tmp_path / "solve"), pickle.loads(pickle.dumps(solver))
    expected = outcome(solver.run(fg, jac=True))
    assert [outcome(copy.run(fg, jac=True)) for copy in copies] == [expected] * 2


@pytest.mark.parametrize(
    ("saved", "given", "cause"),
    [(ROWS, None, "pass them again"), (ROWS, ROWS[::-1], "other"), (None, ROWS, "other")],
)
def test_a_checkpoint_refuses_other_constraints_than_its_own(saved, given, cause, tmp_path):
    Solver(X0, constraints=saved).save(tmp_path / "solve")
    with pytest.raises(ValueError, match=cause):
        Solver.load(tmp_path / "solve", constraints=given)


def test_an_exception_in_any_call_of_a_constraint_is_raised_and_the_solve_goes_on():
    expected = cgcore.minimize(**PROBLEM)
    for failing in range(1, expected.stats.constr_nfev // 2):
        calls = itertools.count()

        def product(x, calls=calls, failing=failing):
            if next(calls) == failing:
                raise KeyboardInterrupt
            return np.prod(x)

        rows = [NonlinearConstraint(product, 25.0, np.inf, ROWS[0].jac), ROWS[1]]
        solver = Solver(X0, bounds=(1, 5), constraints=rows)
        with pytest.raises(KeyboardInterrupt):
            solver.run(FG, jac=True)
        assert outcome(solver.run(FG, jac=True)) == outcome(expected)


def test_after_any_limit_the_answer_is_a_point_that_was_evaluated_with_its_own_gradient():
    problem, seen = cgcore.problems.get("ext-rosenbrock", 6), {}

    def fg(x):
        seen[x.tobytes()] = problem(x)
        return problem(x)

    for maxfev in range(1, 15):
        given = {"constraints": UNIT_NORM, "maxfev": maxfev, "method": "prp+"}
        result = cgcore.minimize(fg, problem.x0, jac=True, **given)
        f, g = seen[result.x.tobytes()]
        assert result.fun == f == min(value for value, _ in seen.values())
        assert_allclose(result.jac, g, atol=1e-12)


def test_a_compiled_objective_gives_the_bits_of_a_python_one():
    problem = cgcore.problems.get("ext-rosenbrock", 6)
    rows = [UNIT_NORM, LinearConstraint(np.ones(6), -np.inf, 1.5)]
    compiled = cgcore.minimize(problem, problem.x0, constraints=rows)
    in_python = cgcore.minimize(lambda x: problem(x), problem.x0, jac=True, constraints=rows)
    assert compiled.success
    assert_array_equal(compiled.x, in_python.x)


def test_a_shortened_trial_is_feasible():
    solver = Solver([1.0, 0.0], constraints=UNIT_NORM)
    solver.tell(*distance_to(np.array([0.0, 3.0]))(solver.ask()))
    first, shorter = solver.ask(), solver.shorten(0.1)
    assert 0 < shorter[1] < 0.2 * first[1] and shorter @ shorter == pytest.approx(1, abs=1e-14)
