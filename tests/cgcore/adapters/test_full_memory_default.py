"""Small models get full memory, and the PyTorch optimiser keeps it when the loss changes."""

import io
import runpy
from pathlib import Path

import numpy as np
import pytest
from frameworks import framework

torch = framework("torch")
from cgcore.adapters._defaults import FULL_MEMORY_LIMIT
from cgcore.adapters.torch import Optimizer, minimize

N = 40
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(N, N)))[0]
DESIGN = np.geomspace(1, 1e3, N)[:, None] * ROTATION


def misfit(x, design, target, weight=1.0):
    return weight * ((design @ (x - target)) ** 2).sum()


def closure_of(x, target, weight=1.0):
    def closure():
        loss = misfit(x, torch.tensor(DESIGN), target, weight)
        loss.backward()
        return loss

    return closure


def zeros(n=N):
    return torch.zeros(n, dtype=torch.float64, requires_grad=True)


def memory_of(n, **options):
    x = zeros(n)
    optimizer = Optimizer([x], max_iter=1, **options)
    optimizer.step(lambda: (loss := (x - 1).square().sum(), loss.backward())[0])
    return optimizer._series.solver._session.settings.values["memory"]


def test_the_default_is_full_memory_up_to_a_size_unless_the_caller_has_chosen():
    assert memory_of(FULL_MEMORY_LIMIT) == memory_of(N, method="auto") == "full"
    assert memory_of(FULL_MEMORY_LIMIT + 1, memory="full") == "full"
    assert memory_of(FULL_MEMORY_LIMIT + 1) != "full"
    choices = {"history_size": 9, "method": "hz", "metric": "grid", "preconditioner": lambda g: g}
    assert "full" not in [memory_of(N, **{name: value}) for name, value in choices.items()]


@pytest.mark.parametrize("name", ["torch", "jax"])
def test_minimize_has_that_default_too(name):
    if name == "jax":
        jax = framework("jax")
        from cgcore.adapters.jax import minimize as solve

        def calls(**options):
            with jax.enable_x64():
                return solve(misfit, np.zeros(N), (DESIGN, 1.0), gtol=1e-5, **options).nfev
    else:

        def calls(**options):
            return minimize(misfit, zeros(), (torch.tensor(DESIGN), 1.0), gtol=1e-5, **options).nfev

    assert calls() == calls(memory="full") != calls(metric="learned")


@pytest.mark.parametrize("bounds", [None, (-5, 5)])
@pytest.mark.parametrize("is_reloaded", [False, True])
def test_the_model_outlasts_a_change_of_the_loss(is_reloaded, bounds):
    x = zeros()
    optimizer = Optimizer([x], tolerance_grad=1e-4, bounds=bounds)
    optimizer.step(closure_of(x, 1.0))
    first = optimizer.result.nfev
    if is_reloaded:
        torch.save(optimizer.state_dict(), file := io.BytesIO())
        optimizer = Optimizer([x])
        optimizer.load_state_dict(torch.load(io.BytesIO(file.getvalue()), weights_only=True))
    target = torch.linspace(-1, 2, N, dtype=torch.float64)
    optimizer.step(closure_of(x, target))
    assert optimizer.result.success and torch.allclose(x, target, atol=1e-3)
    assert optimizer.result.nfev - first < first / 3


@pytest.mark.parametrize("weight", [1e-8, 1e8])
def test_a_kept_model_of_the_wrong_scale_costs_no_more_than_a_new_one(weight):
    x = zeros()
    optimizer = Optimizer([x], grtol=1e-9)
    optimizer.step(closure_of(x, 1.0))
    first = optimizer.result.nfev
    optimizer.step(closure_of(x, 2.0, weight))
    assert optimizer.result.success and optimizer.result.nfev - first <= first


def test_steps_of_one_iteration_add_up_to_a_model_though_the_loss_changes_each_time():
    errors = {}
    for memory in "full", 100:
        x = zeros()
        optimizer = Optimizer([x], max_iter=1, tolerance_grad=0, memory=memory)
        for step in range(200):
            optimizer.step(closure_of(x, 1.0 + 1e-9 * (step % 2)))
        errors[memory] = (x - 1).abs().max().item()
    assert errors["full"] < 1e-3 * errors[100]


def test_parameters_that_the_caller_has_moved_get_a_new_model():
    x, y = zeros(), zeros()
    used, new = Optimizer([x], max_iter=150), Optimizer([y], max_iter=150)
    used.step(closure_of(x, 3.0))
    x.data.zero_()
    used.step(closure_of(x, 1.0))
    new.step(closure_of(y, 1.0))
    assert torch.equal(x, y)


@pytest.fixture(scope="module")
def burgers():
    threads = torch.get_num_threads()
    yield runpy.run_path(str(Path(__file__).parents[3] / "examples" / "burgers.py"))
    torch.set_num_threads(threads)


def test_the_exact_solution_in_the_example_solves_burgers_equation(burgers):
    u, x, h = burgers["exact"], np.linspace(-1, 1, 41), 1e-5
    assert np.allclose(u(x, 0 * x), -np.sin(np.pi * x))
    t = np.full(41, 0.6)
    u_t, u_x = (u(x, t + h) - u(x, t - h)) / (2 * h), (u(x + h, t) - u(x - h, t)) / (2 * h)
    u_xx = (u(x + h, t) - 2 * u(x, t) + u(x - h, t)) / h**2
    assert np.allclose(u_t + u(x, t) * u_x, 0.01 / np.pi * u_xx, atol=1e-5)


def test_the_example_learns_a_smoother_solution_and_plots_its_error(burgers, tmp_path, monkeypatch):
    monkeypatch.setitem(burgers["train"].__globals__, "VISCOSITY", 0.1)  # A shock takes a minute.
    errors = burgers["train"](steps=1, points=200)
    assert np.abs(errors[-1]).max() < 0.01
    burgers["plot"](errors, tmp_path / "error.png")
    assert (tmp_path / "error.png").read_bytes().startswith(b"\x89PNG")
