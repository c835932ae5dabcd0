"""The containers' types tell lower and upper sides from a pair for each of two members."""

import collections
import importlib

import numpy as np
import pytest
from frameworks import framework

P = collections.namedtuple("P", "a b")
Reversed = collections.namedtuple("Reversed", "b a")
Interval = collections.namedtuple("Interval", "lower upper")

# Each puts a in [0, 2] and b in [1, 3].
FORMS = [
    (P, (P(0.0, 1.0), P(2.0, 3.0))),
    (P, [P(0.0, 1.0), P(2.0, 3.0)]),
    (P, (None, P(2.0, 3.0))),
    (P, Interval(P(0.0, 1.0), P(2.0, 3.0))),
    (P, Interval(Reversed(1.0, 0.0), Reversed(3.0, 2.0))),
    (P, P((0.0, 2.0), (1.0, 3.0))),
    (P, ((0.0, 2.0), (1.0, 3.0))),
    (P, (Interval(0.0, 2.0), Interval(1.0, 3.0))),
    (lambda *both: both, Interval((0.0, 1.0), (2.0, 3.0))),
    (lambda *both: both, ((0.0, 2.0), (1.0, 3.0))),
    (lambda *both: list(both), ([0.0, 1.0], [2.0, 3.0])),
    (lambda *both: list(both), [(0.0, 2.0), (1.0, 3.0)]),
]


@pytest.mark.parametrize(("container", "bounds"), FORMS)
@pytest.mark.parametrize(("shape", "nested"), [((), False), ((3,), False), ((), True)])
@pytest.mark.parametrize("name", ["torch", "jax"])
def test_each_member_ends_at_its_own_upper_bound(name, shape, nested, container, bounds):
    ones = getattr(module := framework(name), "numpy", module).ones(shape)
    minimize = importlib.import_module(f"cgcore.adapters.{name}").minimize
    x0, options = container(ones, 1.5 * ones), {"jit": False} if name == "jax" else {}
    wrap, unwrap = (lambda x: {"p": x}, lambda x: x["p"]) if nested else (lambda x: x,) * 2

    def loss(x):
        return -sum(unwrap(x)).sum()

    a, b = unwrap(minimize(loss, wrap(x0), bounds=wrap(bounds), **options).x)
    assert np.all(np.asarray(a) == 2) and np.all(np.asarray(b) == 3)


def test_a_parameter_list_is_a_list():
    torch = framework("torch")
    from cgcore.adapters.torch import minimize

    x0 = torch.nn.ParameterList([torch.tensor(1.0), torch.tensor(1.5)])
    for bounds in ([0.0, 1.0], [2.0, 3.0]), [(0.0, 2.0), (1.0, 3.0)]:
        assert minimize(lambda x: -sum(x), x0, bounds=bounds).x == [2, 3]
