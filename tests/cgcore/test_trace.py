"""The trace of what the solver decided."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from objectives import START, assert_same_solve, membrane, rosenbrock

import cgcore
from cgcore._cli import main


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "scaled-ba1"}], ids=str)
def test_a_trace_changes_no_bit_and_agrees_with_the_history(options):
    plain = cgcore.minimize(rosenbrock, START, jac=True, history=True, **options)
    traced = cgcore.minimize(rosenbrock, START, jac=True, trace=True, **options)
    assert "trace" not in plain
    assert_same_solve(traced, plain)
    for column in "f", "gnorm", "nfev", "step":
        assert_array_equal(traced.trace[column], plain.history[column])
    assert traced.trace.restart[0] == "start"
    assert_array_equal(~np.isin(traced.trace.restart, ["", "start"]), plain.history.restarted)


def test_a_trace_counts_the_pairs_and_names_a_scheduled_restart():
    options = {"memory": 3, "restart": "periodic", "restart_period": 6, "maxiter": 8}
    trace = cgcore.minimize(rosenbrock, START, jac=True, trace=True, **options).trace
    assert trace.pairs.tolist() == [1, 2, 3, 3, 3, 0, 1, 2]
    assert trace.restart.tolist() == ["start", "", "", "", "", "", "rule", ""]


def test_a_trace_shows_the_grid_metric_winning_on_a_grid():
    trace = cgcore.minimize(membrane, np.zeros((30, 30)), jac=True, trace=True).trace
    on_grid = trace.metric == "grid"
    assert on_grid[-1] and np.all(trace.other_loss[on_grid] < trace.diagonal_loss[on_grid])


def test_a_saved_solve_keeps_its_trace(tmp_path):
    solver = cgcore.Solver(START, trace=True)
    solver.run(rosenbrock, True, maxiter=5)
    solver.save(tmp_path / "solve.npz")
    expected = cgcore.minimize(rosenbrock, START, jac=True, trace=True).trace
    for resumed in cgcore.Solver.load(tmp_path / "solve.npz"), copy.deepcopy(solver):
        np.testing.assert_equal(resumed.run(rosenbrock, True, maxiter=None).trace, expected)


def test_the_command_prints_a_row_for_each_iteration(capsys):
    main(["solve", "ext-rosenbrock", "--n", "10", "--maxiter", "4", "--trace"])
    table, summary = capsys.readouterr().out.split("\n\n")
    assert [line.split()[0] for line in table.splitlines()] == ["nit", "1", "2", "3", "4"]
    assert cgcore.build_info().instruction_set in summary
