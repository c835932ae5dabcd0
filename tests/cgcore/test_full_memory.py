"""The ways to ask for full memory, and what it gains."""

import numpy as np
import pytest
from objectives import assert_same_solve, never, rosenbrock

import cgcore
from cgcore import batch
from cgcore._cli import main

STIFF = cgcore.problems.get("tridia", 402)
FULL = cgcore.minimize(STIFF, STIFF.x0, memory="full", metric="scalar")


def memory_of(n, method, **options):
    return cgcore.Solver(np.zeros(n), method, **options)._session.settings.values["memory"]


def test_a_small_network_reaches_a_loss_a_thousand_times_lower():
    rng = np.random.default_rng(0)
    points = np.linspace(-1, 1, 60)[:, None]

    def fg(x):
        slopes, offsets, weights = x.reshape(3, -1)
        hidden = np.tanh(points * slopes + offsets)
        residual = hidden @ weights - np.sin(4 * points[:, 0])
        back = np.outer(residual, weights) * (1 - hidden**2)
        return residual @ residual / 2, np.r_[points[:, 0] @ back, back.sum(0), residual @ hidden]

    start, options = rng.normal(size=60), {"jac": True, "gtol": 0, "maxfev": 1500}
    full, limited = (cgcore.minimize(fg, start, memory=m, **options).fun for m in ("full", 10))
    assert 1e3 * full < limited


def test_the_method_bfgs_is_auto_with_full_memory():
    assert FULL.success and FULL.nit > 100
    assert FULL.nfev != cgcore.minimize(STIFF, STIFF.x0, metric="scalar").nfev
    assert_same_solve(cgcore.minimize(STIFF, STIFF.x0, method="BFGS", metric="scalar"), FULL)
    many = cgcore.minimize_many(STIFF, [STIFF.x0] * 3, method="BFGS", metric="scalar", threads=1)
    assert (many.x == FULL.x).all()


def test_bfgs_keeps_pairs_where_the_matrix_is_too_large_or_the_options_exclude_it():
    assert memory_of(16_000, "bfgs") == "full"
    assert memory_of(16_001, "bfgs") == memory_of(16_001, "auto")
    assert memory_of(10, "bfgs", memory=4) == 4
    assert memory_of(10, "bfgs", preconditioner=lambda g: g) == memory_of(10, "auto")


@pytest.mark.parametrize("words", ["--memory full", "--memory FULL", "--method BFGS"])
def test_a_flag_selects_it(words, capsys):
    assert main(f"solve tridia --n 402 --metric scalar {words}".split()) == 0
    assert repr(FULL.fun) in capsys.readouterr().out


@pytest.mark.parametrize("words", ["memory='full'", "memory='Full '", "method='BFGS'"])
def test_a_deck_selects_it(words, tmp_path):
    deck = tmp_path / "deck.nml"
    deck.write_text(f"&run problem='tridia', n=402, metric='scalar', {words} /\n")
    [row] = batch.run_deck(batch.read_deck(deck))
    assert (row.f, row.nfev) == (FULL.fun, FULL.nfev)


def test_complex_variables_of_any_shape_and_differences_work():
    def value(z):
        return rosenbrock(z.ravel().view(float))[0]

    result = cgcore.minimize(value, np.linspace(-3, 2, 12).reshape(3, 4) + 1j, memory="full")
    assert result.success and result.nit > 50 and np.allclose(result.x, 1 + 1j, atol=1e-4)


def test_a_matrix_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"3000000 variables needs 335\d\d\.\d GiB .* matrix"):
        cgcore.minimize(never, np.zeros(3_000_000), jac=True, memory="full")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"memory": "all"}, "from 0 to 1000, or 'full'"),
        ({"memory": -1}, "from 0 to 1000, or 'full'"),
        ({"memory": "full", "method": "hz"}, "does not use memory"),
        ({"memory": "full", "preconditioner": np.eye(4)}, "only if that is a diagonal"),
        ({"maxiter": "full"}, "maxiter must be"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        cgcore.minimize(never, np.zeros(4), jac=True, **options)
