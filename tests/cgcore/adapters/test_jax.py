"""minimize on pytrees."""

import collections
import dataclasses
import doctest
import types

import numpy as np
import pytest
from frameworks import framework

import cgcore

jax = framework("jax")
from cgcore.adapters.jax import minimize

jnp = jax.numpy


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class Line:
    slope: object
    offset: object
    label: str = dataclasses.field(default="", metadata={"static": True})


def rosenbrock(x):
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def form(tree):
    return jax.tree.structure(tree), [(a.shape, a.dtype) for a in jax.tree.leaves(tree)]


def test_the_example_runs():
    test = doctest.DocTestParser().get_doctest(
        minimize.__doc__, {"minimize": minimize}, "", None, 0
    )
    assert test.examples and doctest.DocTestRunner().run(test).failed == 0


def test_a_pytree_keeps_its_structure_and_types_and_is_compiled_once():
    with jax.enable_x64(True):
        x0 = {
            "line": Line(np.zeros((2, 2), np.float32), np.zeros(()), "a"),
            "z": [np.zeros(3, np.complex128), None],
            "coarse": (np.zeros(1, jnp.bfloat16), np.zeros(0)),
        }
        seen, events = [], []

        def fun(x):
            assert form(x) == form(x0)
            reals = sum(jnp.sum((a - 2.0) ** 2) for a in jax.tree.leaves((x["line"], x["coarse"])))
            return reals + jnp.sum(jnp.abs(x["z"][0] - (1 + 2j)) ** 2)

        def listen(event, *_, **__):
            events.append(event)

        jax.monitoring.register_event_duration_secs_listener(listen)
        result = minimize(fun, x0, callback=seen.append)
        jax.monitoring.unregister_event_duration_listener(listen)
        assert sum("backend_compile" in event for event in events) == 1
        assert seen and all(form(x) == form(x0) for x in (result.x, result.jac, *seen))
        assert result.success and isinstance(result.x["z"][0], jax.Array)
        assert np.allclose(result.x["z"][0], 1 + 2j, atol=1e-4)


def test_the_complex_gradient_points_uphill():
    z = np.array([[1 + 2j, 3 - 1j]], np.complex64)
    result = minimize(lambda z: jnp.sum(jnp.abs(z) ** 2), z, maxiter=0)
    assert np.allclose(result.jac, 2 * z) and result.x.dtype == np.complex64


def test_float32_converges_without_options_and_args_may_be_anything():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(200, 30)) * np.logspace(0, 1, 30), rng.normal(size=200)

    def fun(x, data, rows, kind):
        assert kind == "sum" and isinstance(data["a"], jax.core.Tracer)
        return jnp.sum((data["a"] @ x - data["b"])[:rows] ** 2)

    result = minimize(fun, np.zeros(30), ({"a": a, "b": b}, 150, "sum"))
    assert result.success and result.nfev < 200 and result.x.dtype == np.float32
    assert np.allclose(result.x, np.linalg.lstsq(a[:150], b[:150])[0], atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"maxfev": 2}, {"method": "dy", "accelerate": True}])
def test_aux_belongs_to_x(options):
    def check(intermediate_result):
        assert np.array_equal(intermediate_result.aux["x"], intermediate_result.x)

    def fun(x):
        return rosenbrock(x), {"x": x}

    result = minimize(fun, np.float32([0.9, 0.8]), has_aux=True, callback=check, **options)
    check(result)
    assert result.nfev <= options.get("maxfev", np.inf)


def test_without_jit_fun_may_branch_on_values():
    result = minimize(lambda x: (x - 1) ** 2 if x > -5 else jnp.inf * x, 3, jit=False)
    assert result.success and result.x.shape == () and result.x == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "bounds",
    [
        Line((0, np.array([0.1, 9.0])), None),
        {"slope": [(None, 0.1), (0, 9)]},
        (Line(0, None), Line(np.array([0.1, 9.0]), np.inf)),
        types.SimpleNamespace(lb=0, ub=Line(np.array([0.1, 9.0]), 9)),
    ],
)
def test_bounds_have_the_structure_of_x0(bounds):
    def fun(x):
        return jnp.sum((x.slope - 2) ** 2) + (x.offset - 2) ** 2

    x = minimize(fun, Line(np.zeros(2), 0.0), bounds=bounds).x
    assert float(np.asarray(x.slope)[0]) <= 0.1
    assert np.allclose(np.append(x.slope, x.offset), [0.1, 2, 2], atol=1e-4)


def test_the_shape_of_one_array_is_its_grid():
    def membrane(u):
        u = jnp.pad(u, 1)
        return jnp.sum(jnp.diff(u, axis=0) ** 2) + jnp.sum(jnp.diff(u, axis=1) ** 2) - u.sum()

    result = minimize(membrane, np.zeros((40, 50)))
    assert result.success and result.stats.metric == "grid"


@pytest.mark.parametrize(
    "outer",
    [
        jax.jit(lambda a: minimize(rosenbrock, a).x),
        jax.jit(lambda a: minimize(rosenbrock, np.zeros(2)).x + a),
        jax.vmap(lambda a: minimize(lambda x, a: (x - a) ** 2, 0.0, a).x),
        jax.grad(lambda a: minimize(lambda x: jnp.sum((x - a) ** 2), 0.0).x),
    ],
)
def test_an_outer_transformation_is_refused(outer):
    with pytest.raises(TypeError, match="cannot be traced by jit"):
        outer(np.ones(2, np.float32))


@pytest.mark.parametrize(
    ("fun", "x0", "options", "words"),
    [
        (rosenbrock, {"n": np.arange(3)}, {}, r"x0\['n'\] holds int"),
        (rosenbrock, [1.0, "relu"], {}, r"x0\[1\] must be an array"),
        (rosenbrock, None, {}, "empty"),
        (lambda x: (x, x), 1.0, {}, "has_aux=True"),
        (lambda x: x, 1.0, {"has_aux": True}, "must return a pair"),
        (lambda x: x, np.ones(2), {}, "real scalar"),
        (lambda x: x, 1j, {}, "real scalar"),
    ],
)
def test_bad_input_is_named(fun, x0, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        minimize(fun, x0, **options)


def test_plain_minimize_points_here():
    for x0 in ({"a": jnp.ones(2)}, [jnp.ones(2), jnp.ones(3)], Line(jnp.ones(2), 0.0)):
        with pytest.raises((TypeError, ValueError), match=r"cgcore\.adapters\.jax"):
            cgcore.minimize(rosenbrock, x0)


def test_without_jit_args_are_passed_as_they_are():
    seconds = 1.7e9 + np.arange(5.0)  # float32 makes them all the same.

    def loss(slope, given):
        assert given is seconds
        return jnp.sum((slope * (given - given[0]) - 2 * np.arange(5.0)) ** 2)

    assert minimize(loss, 0.0, (seconds,), jit=False).x == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("jit", [True, False])
@pytest.mark.parametrize("kind", [dict, lambda pairs: collections.defaultdict(float, pairs)])
@pytest.mark.parametrize("keys", [["z", "a"], ["b", 1]])
def test_dicts_keep_their_order_whether_or_not_their_keys_sort(keys, kind, jit):
    x0, table = (kind(zip(keys, values, strict=True)) for values in ([0.0, 0.0], np.eye(2)))
    seen = []

    def loss(x, nested):
        (first, second), (row, _) = x.values(), nested[0].slope.values()
        return (first - row[0]) ** 2 + (second - row[1]) ** 2, x

    result = minimize(loss, x0, ([Line(table, None)],), True, jit, callback=seen.append)
    for tree in (result.x, result.aux, seen[-1]):
        assert type(tree) is type(x0) and list(tree) == keys
        assert np.allclose(list(tree.values()), [1, 0], atol=1e-3)


def test_bounds_over_all_variables_follow_the_leaves_in_the_order_of_jax():
    x = minimize(lambda p: p["z"] + p["a"], {"z": 5.0, "a": 5.0}, bounds=[(1, 9), (2, 9)]).x
    assert (x["a"], x["z"]) == (1, 2)


@pytest.mark.parametrize("jit", [True, False])
def test_strict_promotion_and_the_guard_on_transfers_are_respected(jit):
    target, x0 = jnp.full(2, 1j, jnp.complex64), (jnp.zeros(2, jnp.complex64), jnp.ones(1))

    def loss(x):
        return jnp.sum(jnp.abs(x[0] - target) ** 2) + jnp.sum(x[1] * x[1]), x[1]

    with jax.numpy_dtype_promotion("strict"), jax.transfer_guard("disallow"):
        result = minimize(loss, x0, has_aux=True, jit=jit, callback=len)
    assert result.success and np.allclose(result.x[0], 1j, atol=1e-3)
