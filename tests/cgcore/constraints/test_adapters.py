"""PyTorch and JAX differentiate the constraints themselves."""

import numpy as np
import pytest
from frameworks import framework
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint

# The point of the unit sphere that is nearest to (1, 2, 2), with its first two coordinates equal.
NEAREST = np.array([1.5, 1.5, 2.0]) / np.sqrt(8.5)
EQUAL = LinearConstraint([1.0, -1.0, 0.0], 0.0, 0.0)


def loss(x):
    return (x["a"][0] - 1) ** 2 + (x["a"][1] - 2) ** 2 + (x["b"] - 2) ** 2


def square(x, radius=1.0):
    return (x["a"] ** 2).sum() + x["b"] ** 2 - radius**2


def check(result, tolerance):
    assert result.success
    assert_allclose([*result.x["a"].tolist(), float(result.x["b"])], NEAREST, atol=tolerance)
    assert 0 < result.stats.constr_njev <= result.stats.constr_nfev


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-5), ("float32", 2e-3)])
def test_torch_takes_constraints_on_the_structure_of_x0(precision, tolerance):
    torch = framework("torch")
    from cgcore.adapters.torch import minimize

    dtype = getattr(torch, precision)
    x0 = {"a": torch.tensor([1.0, 0.0], dtype=dtype), "b": torch.tensor(0.0, dtype=dtype)}
    rows = [{"type": "eq", "fun": square, "args": (1.0,)}, EQUAL]
    check(minimize(loss, x0, constraints=rows), tolerance)
    with pytest.raises(ValueError, match=r"no path from x to the value of constraints\[1\]"):
        minimize(loss, x0, constraints=[EQUAL, {"type": "eq", "fun": lambda x: x["b"].item()}])


def test_a_torch_optimizer_keeps_its_constraints_through_a_state_dict():
    torch = framework("torch")
    from cgcore.adapters.torch import Optimizer

    x = torch.tensor([1.0, 0.0, 0.0], dtype=torch.float64, requires_grad=True)
    rows = [NonlinearConstraint(lambda params: params[0].square().sum(), 1.0, 1.0), EQUAL]

    def closure():
        value = loss({"a": x[:2], "b": x[2]})
        value.backward()
        return value

    first, second = (Optimizer([x], max_iter=2, constraints=rows) for _ in range(2))
    first.step(closure)
    second.load_state_dict(first.state_dict())
    for _ in range(6):
        second.step(closure)
    assert second.result.success
    assert_allclose(x.detach(), NEAREST, atol=1e-5)


@pytest.mark.parametrize("jit", [True, False])
def test_jax_takes_constraints_on_a_pytree(jit):
    jax = framework("jax")
    from cgcore.adapters.jax import minimize

    x0 = {"a": jax.numpy.array([1.0, 0.0]), "b": 0.0}
    rows = [NonlinearConstraint(square, -np.inf, 0.0), EQUAL]
    check(minimize(loss, x0, jit=jit, constraints=rows), 2e-3)
