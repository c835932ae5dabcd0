"""Calls and time to the same loss, against torch.optim.LBFGS with strong Wolfe and optax's L-BFGS.

The loss to reach is the lowest that torch's LBFGS finds in a set number of calls, with 10 pairs or
100. A miss counts as the whole budget. For JAX the time leaves out compilation, and optax runs
inside one compiled loop.
"""

import contextlib
import functools
from time import perf_counter

import numpy as np
import pytest
from sets.learning import ALL, Jax, Torch
from store import sampled, scaled

torch, jax, optax = map(pytest.importorskip, ("torch", "jax", "optax"))
from cgcore.adapters.jax import minimize  # noqa: E402
from cgcore.adapters.torch import Optimizer  # noqa: E402
from cgcore.adapters.torch import minimize as minimize_torch  # noqa: E402

DTYPE = "float32"  # The frameworks' default.
BUDGET = scaled(1500, 20)
MEMORIES = {"cgcore": None, "peer, 10 pairs": 10, "peer, 100 pairs": 100}


class Over(Exception):
    pass


@functools.cache
def problem(name, framework):
    on = framework(DTYPE)
    return on, *ALL[name](on, np.random.default_rng(0))


def run_torch(name, memory, start, target, budget=BUDGET):
    """Return the losses up to the target, and the seconds that they took."""
    on, loss, *_ = problem(name, Torch)
    params, losses = [on.array(array).requires_grad_() for array in start], []
    limits = {"max_iter": budget, "max_eval": budget, "tolerance_grad": 0, "tolerance_change": 0}
    make = torch.optim.LBFGS if memory else Optimizer
    optimizer = make(params, history_size=memory, line_search_fn="strong_wolfe", **limits)

    def closure():
        optimizer.zero_grad()
        value = loss(params)
        value.backward()
        losses.append(value.item())
        if losses[-1] <= target or len(losses) == budget:
            raise Over
        return value

    began = perf_counter()
    with contextlib.suppress(Over):
        optimizer.step(closure)
    return losses, perf_counter() - began


@functools.cache
def goals(name):
    *_, starts, calls = problem(name, Torch)
    calls = scaled(calls, 5)
    return [
        (start, min(min(run_torch(name, m, start, -np.inf, calls)[0]) for m in (10, 100)))
        for start in sampled(starts)
    ]


def on_torch(name, memory, start, target):
    losses, seconds = run_torch(name, memory, start, target)
    return losses[-1] <= target, len(losses), seconds


@functools.cache
def optax_loop(name, memory):
    on, loss, starts, _ = problem(name, Jax)
    optimizer, reuse = optax.lbfgs(memory_size=memory), optax.value_and_grad_from_state(loss)

    def iterate(carry):
        params, state, calls = carry
        value, grad = reuse(params, state=state)
        updates, state = optimizer.update(
            grad, state, params, value=value, grad=grad, value_fn=loss
        )
        calls += optax.tree.get(state, "num_linesearch_steps")
        return optax.apply_updates(params, updates), state, calls

    def solve(params, target):
        def goes_on(carry):
            return (optax.tree.get(carry[1], "value") > target) & (carry[2] < BUDGET)

        _, state, calls = jax.lax.while_loop(goes_on, iterate, (params, optimizer.init(params), 1))
        return optax.tree.get(state, "value") <= target, calls

    return jax.jit(solve).lower(list(map(on.array, starts[0])), 0.0).compile()


def on_jax(name, memory, start, target):
    with jax.enable_x64(DTYPE == "float64"):
        on, loss, *_ = problem(name, Jax)
        params = list(map(on.array, start))
        if memory:
            solve, began = optax_loop(name, memory), perf_counter()
            reached, calls = map(int, solve(params, target))
            return reached, calls, perf_counter() - began
        traced = []

        def traced_loss(params):
            traced.append(perf_counter())
            return loss(params)

        def compiled(event, *_, **__):
            if event.endswith("backend_compile_duration"):
                traced.append(perf_counter())

        jax.monitoring.register_event_duration_secs_listener(compiled)
        began = perf_counter()
        result = minimize(traced_loss, params, f_target=target, gtol=0, maxfev=BUDGET)
        seconds = perf_counter() - began - (traced[-1] - traced[0])
        jax.monitoring.unregister_event_duration_listener(compiled)
        return result.fun <= target, result.nfev, seconds


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("run", [on_torch, on_jax])
def test_to_the_same_loss(record, run, name):
    torch.set_num_threads(1)  # These tensors are too small to share out.
    figures = {}
    for who, memory in MEMORIES.items():
        outcomes = [run(name, memory, *goal) for goal in goals(name)]
        figures[who] = {
            "calls": [calls if reached else BUDGET for reached, calls, _ in outcomes],
            "seconds": [seconds for *_, seconds in outcomes],
            "misses": sum(not reached for reached, *_ in outcomes),
        }
    record(figures)


@pytest.mark.parametrize("who", ["pairs", "full"])
def test_full_memory_in_a_short_solve(take_turns, who):
    torch.set_num_threads(1)
    on, loss, *_ = problem("classifier", Torch)

    def seconds(**options):
        began = perf_counter()
        for start, target in goals("classifier"):
            limits = {"f_target": target, "gtol": 0, "maxfev": BUDGET, "threads": 1}
            minimize_torch(loss, list(map(on.array, start)), **limits, **options)
        return perf_counter() - began

    measures = {"pairs": lambda: seconds(metric="learned"), "full": lambda: seconds(memory="full")}
    take_turns("the classifier, with pairs and with full memory", measures, who, 2)
