"""The replacement for torch.optim.LBFGS."""

import copy
import io
import warnings

import numpy as np
import pytest
from frameworks import framework
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, lsq_linear

torch = framework("torch")
from cgcore.adapters.torch import Optimizer


class Fit:
    """A small regression, whose closure counts its calls."""

    def __init__(self, dtype=torch.float64, hidden=4, dropout=0.0):
        torch.manual_seed(0)
        self.inputs = torch.randn(40, 3, dtype=dtype)
        self.targets = self.inputs.sum(1, keepdim=True).sin()
        layers = [torch.nn.Linear(3, hidden or 1)]
        if hidden:
            layers += [torch.nn.Tanh(), torch.nn.Dropout(dropout), torch.nn.Linear(hidden, 1)]
        self.model, self.calls = torch.nn.Sequential(*layers).to(dtype), 0
        self.params = list(self.model.parameters())

    def loss(self):
        return (self.model(self.inputs) - self.targets).square().mean()

    def __call__(self):
        self.calls += 1
        loss = self.loss()
        loss.backward()
        return loss

    def vector(self):
        return torch.cat([p.detach().ravel() for p in self.params])

    def least_squares(self, bounds=(-np.inf, np.inf)):
        design = np.column_stack([self.inputs, np.ones(40)])
        return lsq_linear(design, self.targets.ravel().numpy(), bounds, tol=1e-14).x


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_one_step_solves_and_leaves_the_result_in_the_parameters(dtype):
    fit = Fit(dtype, hidden=0)
    optimizer, start = Optimizer(fit.model.parameters()), fit.loss()
    with torch.no_grad():
        assert optimizer.step(fit) == start
    result = optimizer.result
    assert result.success and result.nfev == fit.calls and result.fun == fit.loss().item()
    assert np.allclose(fit.vector(), fit.least_squares(), atol=1e-3)
    for parameter, x, jac in zip(fit.params, result.x, result.jac, strict=True):
        assert torch.equal(parameter, x) and torch.equal(parameter.grad, jac)
    calls = fit.calls
    optimizer.step(fit)
    assert optimizer.result.success and optimizer.result.nfev == fit.calls <= calls + 2


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_several_steps_are_one_solve(dtype):
    whole, parts = Fit(dtype), Fit(dtype)
    Optimizer(whole.params, maxiter=20).step(whole)
    optimizer = Optimizer(parts.params, max_iter=5)
    for step in range(1, 5):
        optimizer.step(parts)
        assert optimizer.result.nit == 5 * step and optimizer.result.reason == "maxiter"
    assert torch.equal(whole.vector(), parts.vector()) and parts.calls == whole.calls + 3


def test_the_options_of_lbfgs_are_taken_and_may_change():
    fit = Fit()
    habits = {"history_size": 50, "tolerance_grad": -1, "tolerance_change": np.finfo(float).eps}
    optimizer = Optimizer(fit.params, 0.1, max_eval=7, line_search_fn="strong_wolfe", **habits)
    scheduler = torch.optim.lr_scheduler.StepLR(optimizer, 1)
    for step in range(1, 4):
        optimizer.step(fit)
        scheduler.step()
        assert fit.calls == 7 * step == optimizer.result.nfev
    optimizer.param_groups[0].update(max_eval=None, tolerance_grad=1e-3)
    optimizer.step(fit)
    assert optimizer.result.reason == "gtol" and 1e-5 < optimizer.result.gnorm <= 1e-3


@pytest.mark.parametrize("bounds", [None, (-0.6, 0.6), Bounds(-0.6, [0.6] * 21)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_state_dict_or_a_copy_goes_on_with_the_same_bits(dtype, bounds):
    fit, other, file = Fit(dtype), Fit(dtype), io.BytesIO()
    optimizer = Optimizer(fit.params, maxiter=np.int64(6), bounds=bounds, callback=len)
    assert optimizer.state_dict()["state"] == {}
    optimizer.step(fit)
    torch.save([fit.model.state_dict(), optimizer.state_dict()], file)
    twin, twin_optimizer = copy.deepcopy((fit, optimizer))
    optimizer.step(fit)

    weights, state = torch.load(io.BytesIO(file.getvalue()), weights_only=True)
    loaded = Optimizer(other.params)
    loaded.load_state_dict(state)
    other.model.load_state_dict(weights)
    for each, stepper in [(other, loaded), (twin, twin_optimizer)]:
        stepper.step(each)
        assert torch.equal(each.vector(), fit.vector()) and stepper.result.nfev == fit.calls


BAND = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(21, 21))


@pytest.mark.parametrize(
    "options",
    [
        {"hess_sparsity": BAND},
        {"hess_sparsity": sparse.csr_matrix(BAND).todense()},
        {"hess_sparsity": tuple(part.astype(np.uint16) for part in BAND.nonzero())},
        {"x_scale": np.linspace(2, 1, 21, dtype=np.float32)[::-1], "gtol": np.array(1e-9)},
        {"x_scale": list(np.linspace(1, 2, 21)), "memory": np.int64(3)},
        {"x_scale": torch.linspace(1, 2, 21), "grid": np.array([3, 7])},
        {"bounds": np.tile([-0.6, 0.6], (21, 1)), "preconditioner": sparse.eye_array(21)},
        {"constraints": LinearConstraint(sparse.csr_array(np.ones((1, 21))), np.zeros(1), 1)},
        {"hessp": lambda x, v: v},
    ],
    ids="-".join,
)
def test_options_from_numpy_and_scipy_load_as_weights_only_and_keep_the_solve(options):
    def optimizer_of(fit, **options):
        return Optimizer([{"params": fit.params[:1]}, {"params": fit.params[1:]}], **options)

    fit, other, file = Fit(), Fit(), io.BytesIO()
    optimizer = optimizer_of(fit, maxiter=6, **options)
    optimizer.step(fit)
    torch.save([fit.model.state_dict(), optimizer.state_dict()], file)
    optimizer.step(fit)

    weights, state = torch.load(io.BytesIO(file.getvalue()), weights_only=True)
    outside = options.keys() & {"preconditioner", "constraints", "hessp"}
    loaded = optimizer_of(other, **{name: options[name] for name in outside})
    loaded.load_state_dict(state)
    other.model.load_state_dict(weights)
    loaded.step(other)
    assert torch.equal(other.vector(), fit.vector()) and loaded.result.nfev == fit.calls


def test_groups_that_differ_in_one_element_of_an_array_are_refused():
    first, *rest = Fit().params
    groups = [{"params": [first], "x_scale": 1 + 1e-9 * np.eye(21)[10]}, {"params": rest}]
    with pytest.raises(ValueError, match="groups differ in x_scale"):
        Optimizer(groups, x_scale=np.ones(21))


def test_the_state_of_lbfgs_gives_its_options():
    fit = Fit()
    theirs, ours = torch.optim.LBFGS(fit.params, max_iter=3, max_eval=50), Optimizer(fit.params)
    theirs.step(lambda: (theirs.zero_grad(), fit())[1])
    ours.load_state_dict(theirs.state_dict())
    ours.step(fit)
    assert ours.result.nit == 3


@pytest.mark.parametrize("change", ["parameters", "data", "type"])
def test_a_change_between_steps_is_noticed(change):
    fit = Fit(torch.float32, hidden=0)
    optimizer = Optimizer(fit.params)
    optimizer.step(fit)
    if change == "parameters":
        fit.params[0].data += 1
    elif change == "data":
        fit.targets = fit.targets + fit.inputs[:, :1]
    else:
        fit.model, fit.inputs = fit.model.double(), fit.inputs.double()
    start = fit.loss()
    assert optimizer.step(fit) == start and optimizer.result.nfev == fit.calls
    assert optimizer.result.success and np.allclose(fit.vector(), fit.least_squares(), atol=1e-3)


def test_frozen_and_unused_parameters_stay_until_they_are_needed():
    fit, spare = Fit(hidden=0), torch.ones(50, requires_grad=True)
    weight, bias = fit.params
    before = bias.requires_grad_(False).clone()
    optimizer = Optimizer([{"params": [weight, bias], "name": "fit"}])
    optimizer.add_param_group({"params": spare, "lr": 0.1})
    optimizer.step(fit)
    assert optimizer.result.success and torch.equal(bias, before) and bias.grad is None
    assert (spare == 1).all() and spare.grad is None
    bias.requires_grad_(True)
    optimizer.step(fit)
    assert np.allclose(fit.vector(), fit.least_squares(), atol=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda fit: Optimizer(
            [{"params": fit.params[0], "bounds": (0, 0.2)}, {"params": fit.params[1]}]
        ),
        lambda fit: Optimizer([{"params": p} for p in fit.params], bounds=[(0, 0.2), None]),
        lambda fit: Optimizer(fit.params, bounds=([0, None], [0.2, None])),
        lambda fit: Optimizer(fit.model.named_parameters(), bounds={"0.weight": (0, 0.2)}),
    ],
)
def test_bounds_go_by_group_by_place_or_by_name(make):
    fit = Fit(hidden=0)

    def closure():
        assert 0 <= fit.params[0].min() <= fit.params[0].max() <= 0.2
        return fit()

    optimizer = make(fit)
    optimizer.step(closure)
    expected = fit.least_squares(([0, 0, 0, -np.inf], [0.2, 0.2, 0.2, np.inf]))
    assert optimizer.result.stats.nactive and np.allclose(fit.vector(), expected, atol=1e-4)


def test_complex_sparse_and_mixed_parameters():
    z = torch.zeros(2, dtype=torch.complex64, requires_grad=True)
    table = torch.nn.Embedding(4, 1, sparse=True, dtype=torch.float64)
    before = table.weight.detach().clone()

    def closure():
        loss = (z - (1 + 2j)).abs().square().sum() + (table(torch.tensor([1])) - 3).square().sum()
        loss.backward()
        return loss.item()

    optimizer = Optimizer([z, table.weight])
    optimizer.step(closure)
    before[1] = 3
    assert optimizer.result.success and torch.allclose(table.weight, before, atol=1e-4)
    assert torch.allclose(z, torch.tensor(1 + 2j), atol=1e-4)


@pytest.mark.parametrize("at", [0, 1, 9])
def test_ctrl_c_leaves_the_iterate_and_the_solve_goes_on(at):
    whole, fit = Fit(), Fit()
    Optimizer(whole.params, gtol=1e-3).step(whole)

    def interrupted():
        if fit.calls == at:
            raise KeyboardInterrupt
        return fit()

    optimizer, start = Optimizer(fit.params, gtol=1e-3), fit.loss()
    with pytest.raises(KeyboardInterrupt):
        optimizer.step(interrupted)
    assert fit.loss() <= start and (at == 0 or fit.loss() == optimizer.result.fun)
    optimizer.step(fit)
    assert torch.equal(fit.vector(), whole.vector())


def test_a_failure_leaves_the_best_point_and_is_not_blamed_on_chance():
    fit = Fit()

    def wrong():
        (-fit.loss()).backward()
        return fit.loss()

    optimizer, start = Optimizer(fit.params), fit.loss()
    optimizer.step(wrong)
    assert optimizer.result.reason == "gradient_mismatch"
    assert fit.loss() == optimizer.result.fun <= start


@pytest.mark.parametrize("options", [{}, {"max_iter": 3}, {"max_eval": 5}, {"gtol": 1e-6}])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_dropout_is_named(dtype, options):
    fit = Fit(dtype, dropout=0.2)
    optimizer = Optimizer(fit.params, **options)
    with pytest.warns(RuntimeWarning, match="dropout"):
        optimizer.step(fit)
    assert not optimizer.result.success and "random" in optimizer.result.message
    assert optimizer.result.nfev == fit.calls < 2000


def test_a_closure_that_clamps_is_named():
    fit = Fit(hidden=0)

    def closure():
        fit.params[0].data.clamp_(0, 0.2)
        return fit()

    with pytest.warns(RuntimeWarning, match="give bounds"):
        Optimizer(fit.params).step(closure)


def test_batches_drawn_without_torch_are_named():
    fit, rng = Fit(hidden=0), np.random.default_rng(0)
    inputs, targets = fit.inputs, fit.targets

    def closure():
        rows = rng.choice(40, 20)
        fit.inputs, fit.targets = inputs[rows], targets[rows]
        return fit()

    with pytest.warns(RuntimeWarning, match="random"):
        Optimizer(fit.params).step(closure)


@pytest.mark.parametrize("draw", [lambda: torch.manual_seed(1), lambda: torch.rand(1)])
def test_random_numbers_that_leave_the_loss_fixed_are_not_blamed(draw):
    fit = Fit(hidden=0)
    optimizer = Optimizer(fit.params)
    with warnings.catch_warnings(action="error"):
        optimizer.step(lambda: (draw(), fit())[1])
    assert optimizer.result.success


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda fit: Optimizer(fit.params, max_iters=3), "max_iter"),
        (lambda fit: Optimizer(fit.params, max_iter=-1), "maxiter"),
        (lambda fit: Optimizer(fit.params, max_iter=1, maxiter=2), "twice"),
        (lambda fit: Optimizer(fit.params, line_search_fn="armijo"), "strong_wolfe"),
        (lambda fit: Optimizer(fit.params, bounds=[(0, 1)] * 3), "members"),
        (lambda fit: Optimizer([{"params": fit.params, "weight_decay": 0.1}]), "weight_decay"),
        (lambda fit: Optimizer([{"params": p, "gtol": p.ndim} for p in fit.params]), "differ"),
        (lambda fit: Optimizer(fit.params).step(), "closure"),
        (lambda fit: Optimizer(fit.params).step(fit.loss), "backward"),
        (lambda fit: Optimizer(fit.params).step(lambda: fit.loss().backward()), "return the loss"),
        (lambda fit: Optimizer(fit.model.requires_grad_(False).parameters()).step(fit), "No param"),
    ],
)
def test_bad_input_is_named_and_moves_nothing(act, words):
    fit = Fit()
    with pytest.raises((TypeError, ValueError), match=words):
        act(fit)
    assert torch.equal(fit.vector(), Fit().vector())
