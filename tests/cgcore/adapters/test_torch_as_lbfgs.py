"""What programs that were written for torch.optim.LBFGS count on."""

import io
import math

import pytest
from frameworks import framework

torch = framework("torch")
from cgcore.adapters.torch import Optimizer


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def start():
    return torch.tensor([-1.2, 1.0], dtype=torch.float64, requires_grad=True)


def closure_of(loss, *args):
    def closure():
        value = loss(*args)
        value.backward()
        return value

    return closure


def bowl(x, centre=3):
    return (x - centre).square().sum()


@pytest.mark.parametrize("offset", [0, 1e4, -1e6])
def test_a_step_ends_at_the_first_change_below_tolerance_change_whatever_the_offset(offset, capsys):
    x, values = start(), [rosenbrock(start()).item() + offset]

    def record(intermediate_result):
        values.append(intermediate_result.fun)

    optimizer = Optimizer([x], tolerance_change=1e-3, callback=record, disp=True)
    optimizer.step(closure_of(lambda: rosenbrock(x) + offset))
    changes = -torch.tensor(values, dtype=torch.float64).diff()
    assert optimizer.result.reason == "ftol" and changes[-1] < 1e-3 <= changes[:-1].min()
    assert capsys.readouterr().out.count("Converged") == 1


def test_each_step_makes_one_iteration_under_a_huge_tolerance_change():
    optimizer = Optimizer([x := start()], tolerance_change=1e3)
    for step in (1, 2, 3):
        optimizer.step(closure_of(lambda: rosenbrock(x) + 1e6))
        assert (optimizer.result.reason, optimizer.result.nit) == ("ftol", step)


@pytest.mark.parametrize("limit", [{}, {"max_iter": 7}, {"max_eval": 7}])
def test_a_tolerance_change_that_is_not_met_changes_no_bit(limit):
    outcomes = []
    for tolerance in (0, 1e-300):
        optimizer = Optimizer([x := start()], tolerance_change=tolerance, **limit)
        for _ in range(3):
            optimizer.step(closure_of(lambda x: 1e6 * rosenbrock(x), x))
        outcomes.append((x.tolist(), optimizer.result.nfev, optimizer.result.reason))
    assert outcomes[0] == outcomes[1]


def test_steps_go_on_after_tolerance_change():
    x = start()
    optimizer = Optimizer([x], max_iter=100, tolerance_grad=1e-7, tolerance_change=1e-9)
    for _ in range(20):
        optimizer.step(closure_of(lambda: rosenbrock(x) + 1e8))
    assert rosenbrock(x) < 1e-8


def test_a_step_that_was_cut_short_does_not_count_for_tolerance_change():
    x = torch.zeros(1, dtype=torch.float64, requires_grad=True)
    optimizer = Optimizer([x], tolerance_change=1.0, max_step=0.1)
    optimizer.step(closure_of(bowl, x))
    assert x.item() == pytest.approx(3, abs=0.11)


def test_a_callback_still_stops_a_step_under_tolerance_change():
    def stop(x):
        raise StopIteration

    optimizer = Optimizer([x := start()], tolerance_change=1e9, callback=stop)
    optimizer.step(closure_of(rosenbrock, x))
    assert (optimizer.result.reason, optimizer.result.nit) == ("callback", 1)


@pytest.mark.filterwarnings("ignore:The loss is random")
@pytest.mark.parametrize("loaded", [False, True])
def test_a_step_after_a_failure_begins_afresh(loaded):
    x, factors = start(), iter([1, 1, 1])
    optimizer = Optimizer([x])
    optimizer.step(closure_of(lambda: rosenbrock(x) * next(factors, math.nan)))
    assert optimizer.result.status == 2
    if loaded:
        optimizer.load_state_dict(optimizer.state_dict())
    optimizer.step(closure_of(rosenbrock, x))
    assert rosenbrock(x) < 1e-8


@pytest.mark.parametrize("limit", [{"max_eval": 0}, {"max_eval": 1}, {"maxfev": 1}, None])
def test_with_one_evaluation_a_step_still_makes_an_iteration(limit):
    optimizer = Optimizer([x := start()], **limit or {})
    if limit is None:  # It stores max_eval=1.
        optimizer.load_state_dict(torch.optim.LBFGS([x], max_iter=1).state_dict())
    for step in range(1, 6):
        before = rosenbrock(x)
        assert optimizer.step(closure_of(rosenbrock, x)) == before > rosenbrock(x)
        assert optimizer.result.nit == step


def test_batches_make_progress_even_if_each_first_trial_overshoots():
    x = torch.full((2,), 3.001, dtype=torch.float64, requires_grad=True)
    optimizer = Optimizer([x], max_eval=2, initial_step=1.0)
    for batch in range(6):
        optimizer.step(closure_of(lambda batch=batch: bowl(x) + batch))
    assert bowl(x) < 1e-10


@pytest.mark.parametrize(
    ("args", "options"),
    [
        ((1, 100, 200, 1e-7, 1e-12, 10, "strong_wolfe"), {}),
        ((torch.tensor(1.0), 99.5), {"tolerance_grad": torch.tensor(1e-7)}),
        ((), {"history_size": 2000, "max_eval": 125.5}),
        ((), {"max_iter": 1e3, "max_eval": math.inf, "tolerance_change": -1}),
    ],
)
def test_the_arguments_of_lbfgs_are_taken(args, options):
    torch.optim.LBFGS([start()], *args, **options)
    Optimizer([x := start()], *args, **options).step(closure_of(rosenbrock, x))
    assert rosenbrock(x) < 1e-8


def test_positional_arguments_have_the_meanings_of_lbfgs():
    args = 0.5, 3, 40, 1e-3, 1e-4, 7, "strong_wolfe"
    theirs = torch.optim.LBFGS([start()], *args).defaults
    theirs.pop("maximize", None)  # A keyword alone, from PyTorch 2.14.
    assert theirs.items() <= Optimizer([start()], *args).defaults.items()


def test_the_counts_are_where_lbfgs_has_them_and_outlive_loading():
    optimizer = Optimizer([x := start()], max_iter=3)
    for step in (1, 2):
        optimizer.step(closure_of(rosenbrock, x))
        assert optimizer.state_dict()["state"][0]["n_iter"] == 3 * step
        optimizer.state[x]["mine"], nfev = 5, optimizer.result.nfev
        optimizer.load_state_dict(optimizer.state_dict())
        assert optimizer.state[x] == {"n_iter": 3 * step, "func_evals": nfev, "mine": 5}


def test_a_loop_like_that_of_deepxde_ends_at_convergence():
    optimizer, counts = Optimizer([x := start()], max_iter=1000, tolerance_change=0), [0]
    while len(counts) < 2 or counts[-1] != counts[-2] + 1:
        optimizer.step(closure_of(rosenbrock, x))
        counts.append(optimizer.state_dict()["state"][0]["n_iter"])
        assert len(counts) <= 3


@pytest.mark.parametrize("other", [torch.optim.LBFGS, torch.optim.SGD, Optimizer])
def test_a_state_without_bounds_leaves_them_in_force(other):
    x = torch.zeros(2, requires_grad=True)
    optimizer = Optimizer([x], bounds=(0, 1))
    optimizer.load_state_dict(other([x]).state_dict())
    optimizer.step(closure_of(bowl, x))
    assert x.tolist() == [1, 1]


def test_the_state_of_lbfgs_leaves_the_options_that_it_does_not_have():
    optimizer = Optimizer([x := start()], method="fr", history=True, maxiter=50)
    optimizer.load_state_dict(torch.optim.LBFGS([x], max_iter=4, max_eval=99).state_dict())
    optimizer.step(closure_of(rosenbrock, x))
    assert optimizer.result.nit == 4 and optimizer.result.history.beta.any()


def test_hooks_see_the_solve_and_may_replace_it():
    optimizer, seen = Optimizer([x := start()], max_iter=3), []
    optimizer.step(closure_of(rosenbrock, x))
    optimizer.register_state_dict_post_hook(lambda _, stored: {"wrapped": stored}, prepend=True)
    optimizer.register_load_state_dict_pre_hook(lambda _, stored: stored["wrapped"])
    optimizer.register_load_state_dict_post_hook(lambda own: seen.append(own.state_dict()))
    optimizer.load_state_dict(optimizer.state_dict())
    optimizer.step(closure_of(rosenbrock, x))
    assert "cgcore" in seen[0]["wrapped"]["state"][0] and optimizer.result.nit == 6


def test_a_distributed_checkpoint_holds_the_solve():
    from torch.distributed.checkpoint import state_dict as distributed

    model = torch.nn.Linear(2, 1, bias=False)
    optimizer = Optimizer(model.parameters(), max_iter=2)
    closure = closure_of(lambda: rosenbrock(model.weight[0]))
    optimizer.step(closure)
    optimizer.zero_grad()
    stored = distributed.get_optimizer_state_dict(model, optimizer)
    distributed.set_optimizer_state_dict(model, optimizer, stored)
    optimizer.step(closure)
    assert optimizer.result.nit == 4


@pytest.mark.parametrize("way", ["zero_", "copy_", "data"])
def test_a_closure_may_use_a_gradient_that_the_caller_allocated(way):
    x, unused = torch.zeros(2, requires_grad=True), torch.full((1,), 9.0, requires_grad=True)
    x.grad, unused.grad = (buffer := torch.ones(2)), torch.ones(1)

    def closure():
        if way == "zero_":
            x.grad.zero_()
            return closure_of(bowl, x)()
        (buffer.data if way == "data" else buffer).copy_(2 * (x.detach() - 3))
        return bowl(x)

    optimizer = Optimizer([x, unused])
    for _ in range(2):
        optimizer.step(closure)
    assert x.grad is buffer and torch.allclose(x, torch.tensor(3.0)) and unused == 9


def test_an_allocated_gradient_does_not_hide_a_missing_backward():
    (x := start()).grad = torch.ones(2, dtype=torch.float64)
    with pytest.raises(ValueError, match="backward"):
        Optimizer([x]).step(lambda: rosenbrock(x))


@pytest.mark.parametrize("bounds", [None, (-2, 2)])
def test_a_lazy_module_is_trained_from_its_first_call(bounds):
    model, calls = torch.nn.LazyLinear(2), []
    optimizer = Optimizer(model.parameters(), bounds=bounds)
    torch.save(optimizer.state_dict(), io.BytesIO())
    optimizer.step(closure_of(lambda: calls.append(None) or bowl(model(torch.ones(3)))))
    assert optimizer.result.fun < 1e-8 and optimizer.result.nfev == len(calls)
