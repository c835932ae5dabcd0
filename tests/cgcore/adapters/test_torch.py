"""minimize on tensors."""

import collections
import doctest

import numpy as np
import pytest
from frameworks import framework
from scipy.optimize import Bounds

import cgcore

torch = framework("torch")
from cgcore.adapters import torch as adapter
from cgcore.adapters.torch import minimize

F64 = torch.float64


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def distance_to(target):
    def fun(x):
        leaves = x.values() if isinstance(x, dict) else x
        return sum(((leaf - target).abs() ** 2).sum().double() for leaf in leaves)

    return fun


def test_the_examples_run():
    for public in (minimize, adapter.Optimizer):
        names = vars(adapter).copy()
        test = doctest.DocTestParser().get_doctest(public.__doc__, names, "", None, 0)
        assert test.examples and doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("method", ["auto", "prp+"])
def test_it_takes_the_steps_of_plain_minimize(method):
    def fg(x):
        x = torch.tensor(x, requires_grad=True)
        f = rosenbrock(x)
        return f.item(), torch.autograd.grad(f, x)[0].numpy()

    x0 = torch.full((6,), -1.0, dtype=F64, requires_grad=True)
    ours = minimize(rosenbrock, x0, method=method)
    memory = "full" if method == "auto" else None
    plain = cgcore.minimize(fg, np.full(6, -1.0), jac=True, method=method, memory=memory)
    assert ours.success and ours.nfev == plain.nfev and ours.fun == plain.fun
    assert np.array_equal(ours.x, plain.x) and np.array_equal(ours.jac, plain.jac)
    assert (x0 == -1).all() and x0.grad is None and not ours.x.requires_grad


def test_x_keeps_its_structure_and_types_everywhere():
    Pair = collections.namedtuple("Pair", "scalar half")
    x0 = collections.OrderedDict(
        w=[torch.zeros(3, 2).T, torch.zeros(0)],
        odd=torch.zeros(1, dtype=F64),
        z=torch.zeros(2, dtype=torch.complex128),
        pair=Pair(torch.tensor(0.0), torch.zeros(2, dtype=torch.bfloat16)),
        unused=(torch.ones(2, dtype=torch.complex64),),
    )

    def form(x):
        leaves = [*x["w"], x["odd"], x["z"], *x["pair"], *x["unused"]]
        return [type(part) for part in (x, *x.values())], [(a.shape, a.dtype) for a in leaves]

    def fun(x, target):
        assert form(x) == form(x0)
        return distance_to(target)([*x["w"], x["odd"], x["z"] - 1j, *x["pair"]])

    seen = []
    result = minimize(fun, x0, (2.0,), callback=seen.append, options={"return_all": True})
    assert result.success and seen and result.fun < 1e-8
    assert all(form(x) == form(x0) for x in (result.x, result.jac, *seen, *result.allvecs))
    assert torch.allclose(result.x["z"], torch.tensor(2 + 1j, dtype=torch.complex128), atol=1e-4)
    assert torch.equal(result.x["unused"][0], x0["unused"][0])


def test_a_complex_tensor_solves_least_squares():
    torch.manual_seed(0)
    a, b = torch.randn(9, 4, dtype=torch.complex128), torch.randn(9, 1, dtype=torch.complex128)
    result = minimize(lambda z: (a @ z - b).abs().square().sum(), 0 * b[:4].conj())
    assert torch.allclose(result.x, torch.linalg.lstsq(a, b).solution, atol=1e-5)


@pytest.mark.parametrize("scale", [1e-2, 1.0, 1e4])
def test_float32_converges_without_options(scale):
    torch.manual_seed(0)
    a, b = torch.randn(200, 30) * torch.logspace(0, 1, 30), torch.randn(200)
    result = minimize(lambda x: scale * (a @ x - b).square().mean(), torch.zeros(30))
    best = torch.linalg.lstsq(a.double(), b.double()[:, None]).solution[:, 0]
    assert result.success and result.nfev < 200 and result.x.dtype == torch.float32
    assert torch.allclose(result.x.double(), best, atol=1e-3)


@pytest.mark.parametrize("wrap", [lambda u: u, lambda u: {"u": u}])
def test_the_shape_of_one_tensor_is_its_grid(wrap):
    def membrane(x):
        u = torch.nn.functional.pad(x["u"] if isinstance(x, dict) else x, (1, 1, 1, 1))
        return u.diff(dim=0).square().sum() + u.diff(dim=1).square().sum() - u.sum()

    result = minimize(membrane, wrap(torch.zeros(40, 50, dtype=F64)))
    assert result.success and result.stats.metric == "grid" and result.nfev < 60


def test_double_precision_is_not_copied_on_the_way_in():
    def fun(x):
        assert not x.untyped_storage().resizable()  # It is NumPy's memory.
        return rosenbrock(x)

    with torch.inference_mode():
        assert minimize(fun, torch.zeros(3, dtype=F64)).success


T = torch.tensor
ONE, LIST = torch.zeros(3), [torch.zeros(2), torch.zeros(1)]
DICT = dict(zip("ab", LIST, strict=True))


@pytest.mark.parametrize(
    ("x0", "bounds"),
    [
        (ONE, [(0, 0.5), (None, 1), (None, None)]),
        (ONE, T([[0, 0.5], [0, 1], [0, 9]])),
        (ONE, (None, T([0.5, 1, 9], requires_grad=True))),
        (ONE, (torch.zeros(3), T([0.5, 1, 9]))),
        (ONE, Bounds(0, [0.5, 1, 9])),
        (LIST, [(torch.zeros(2), T([0.5, 1])), None]),
        (LIST, [[(0, 0.5), (0, 1)], (0, 9)]),
        (LIST, ([0, None], [T([0.5, 1]), None])),
        (LIST, (0, [T([0.5, 1]), 9])),
        (LIST, [(0, 0.5), (0, 1), (0, None)]),
        (LIST, Bounds([0, 0, 0], [0.5, 1, 9])),
        (DICT, {"a": (0, T([0.5, 1]))}),
        (DICT, ({"b": 0, "a": 0}, {"b": 9, "a": T([0.5, 1])})),
        (DICT, np.array([[0, 0.5], [0, 1], [0, 9]])),
    ],
)
def test_each_form_of_bounds_means_the_same(x0, bounds):
    x = minimize(distance_to(2.0), x0, bounds=bounds).x
    flat = torch.hstack(list(x.values() if isinstance(x, dict) else x))
    assert flat[:2].tolist() == [0.5, 1] and flat[2].item() == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize("dtype", [torch.float16, torch.float32, F64])
def test_rounding_does_not_leave_the_box(dtype):
    def fun(x):
        assert 1e-50 <= x[0].item() <= 0.1 and 0.7 <= x[1].item() <= 0.9
        return (x[0] - 1) ** 2 + x[1] ** 2 + x[2] ** 2

    bounds = [(1e-50, 0.1), (0.7, 0.9), (0.3, 0.3)]
    result = minimize(fun, torch.zeros(3, dtype=dtype), bounds=bounds)
    assert result.success and result.stats.nactive == 3 and result.x[2] == 0.3
    assert result.x.tolist() == pytest.approx([0.1, 0.7, 0.3], rel=torch.finfo(dtype).eps)


def test_a_preconditioner_has_the_structure_of_x():
    weights = {"a": T([1.0, 1e3], dtype=F64), "z": T([30.0], dtype=F64)}
    x0 = {"a": torch.ones(2, dtype=F64), "z": torch.full((1,), 1 + 1j, dtype=torch.complex128)}

    def fun(x):
        return sum((weights[key] * x[key].abs() ** 2).sum() for key in x) / 2

    diagonal = {key: 1 / value for key, value in weights.items()}
    for given in (diagonal, lambda g: {key: g[key] * diagonal[key] for key in g}):
        assert minimize(fun, x0, preconditioner=given, gtol=1e-9).nfev == 2


def test_fun_may_close_over_a_graph_and_leaves_its_gradients_alone():
    weight = torch.ones(3, requires_grad=True)
    target = weight.exp()
    result = minimize(lambda x: (x - target * target).square().sum(), ONE)
    assert torch.allclose(result.x, target**2) and weight.grad is None


def test_a_random_loss_is_named():
    torch.manual_seed(0)
    with pytest.warns(RuntimeWarning, match="random"):
        result = minimize(lambda x: (x - torch.randn(3)).square().sum(), ONE)
    assert not result.success and "random" in result.message


@pytest.mark.parametrize(
    ("fun", "x0", "options", "words"),
    [
        (rosenbrock, {"a": [ONE.long()]}, {}, r"x0\['a'\]\[0\] holds torch.int64"),
        (rosenbrock, [1.0, 2.0], {}, r"x0\[0\] must be a tensor"),
        (rosenbrock, [], {}, "empty"),
        (rosenbrock, ONE, {"jac": True}, "no jac"),
        (rosenbrock, ONE, {"gtoll": 1}, "gtol"),
        (lambda x: x * x, ONE, {}, "scalar"),
        (lambda x: (x.sum(), x), ONE, {}, "loss alone"),
        (lambda x: x.detach().sum(), ONE, {}, "no path"),
        (lambda x: x.sum().item(), ONE, {}, "no path"),
        (distance_to(0), DICT, {"bounds": {"c": (0, 1)}}, r"\['c'\] where x0 has"),
        (distance_to(0), DICT, {"bounds": {"b": (1, 0)}}, r"x0\['b'\].*greater"),
        (distance_to(0), DICT, {"bounds": {"a": (0, ONE)}}, r"x0\['a'\].*shape"),
        (distance_to(0), [ONE, ONE + 1j], {"bounds": (0, 1)}, r"x0\[1\].*real"),
    ],
)
def test_bad_input_is_named(fun, x0, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        minimize(fun, x0, **options)


@pytest.mark.parametrize("x0", [torch.ones(2, requires_grad=True), DICT, LIST])
def test_plain_minimize_points_here(x0):
    with pytest.raises((TypeError, ValueError), match=r"cgcore\.adapters\.torch"):
        cgcore.minimize(rosenbrock, x0)


def test_plain_minimize_points_here_from_an_objective_that_keeps_its_graph():
    weight = torch.ones(2, requires_grad=True)
    with pytest.raises((TypeError, ValueError), match=r"cgcore\.adapters\.torch"):
        cgcore.minimize(lambda x: (weight * torch.tensor(x)).sum(), [1.0, 2.0])
