"""Solve Burgers' equation with a small network, and plot its error.

    u_t + u u_x = 0.01 / pi u_xx,    u(x, 0) = -sin(pi x),    u(-1, t) = u(1, t) = 0.

The loss is the equation's mean squared residual at random points, which are drawn again for each
step of the optimiser. For a model this small, cgcore keeps a dense estimate of the inverse Hessian
(memory="full"), and carries it over when the points change.
"""

import itertools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from numpy.typing import NDArray

from cgcore.adapters.torch import Optimizer

Array = NDArray[np.float64]

VISCOSITY = 0.01 / np.pi
X, T = np.meshgrid(np.linspace(-1, 1, 401), np.linspace(0, 1, 51))


def exact(x: Array, t: Array) -> Array:
    """Return the solution by the Cole-Hopf transform, whose integrals are Gauss-Hermite sums."""
    nodes, weights = np.polynomial.hermite.hermgauss(150)
    origins = np.pi * (x[..., None] - 2 * np.sqrt(VISCOSITY * t[..., None]) * nodes)
    heat = weights * np.exp(-np.cos(origins) / (2 * np.pi * VISCOSITY))
    return np.asarray(-(np.sin(origins) * heat).sum(-1) / heat.sum(-1))


class Solution(torch.nn.Module):
    """A network of 921 weights, in a form that meets the initial and boundary conditions."""

    def __init__(self) -> None:
        super().__init__()
        layers: list[torch.nn.Module] = []
        for inputs, outputs in itertools.pairwise([2, 20, 20, 20, 1]):
            layers += [torch.nn.Linear(inputs, outputs, dtype=torch.float64), torch.nn.Tanh()]
        self.network = torch.nn.Sequential(*layers[:-1])

    def forward(self, x: torch.Tensor, t: torch.Tensor) -> torch.Tensor:
        learned: torch.Tensor = self.network(torch.stack([x, t], -1))[..., 0]
        return t * (1 - x**2) * learned - torch.sin(torch.pi * x)

    def residual(self, points: torch.Tensor) -> torch.Tensor:
        x, t = (column.clone().requires_grad_() for column in points.T)
        u: torch.Tensor = self(x, t)
        u_x, u_t = torch.autograd.grad(u.sum(), (x, t), create_graph=True)
        [u_xx] = torch.autograd.grad(u_x.sum(), x, create_graph=True)
        return u_t + u * u_x - VISCOSITY * u_xx

    def error(self) -> Array:
        return np.asarray(self(torch.tensor(X), torch.tensor(T)).detach().numpy() - exact(X, T))


def closure_on_new_points(u: Solution, count: int) -> Callable[[], torch.Tensor]:
    """Return the loss on new points: half of them uniform, and half where the residual is large."""
    points = torch.rand(10 * count, 2, dtype=torch.float64)
    points[:, 0] = 2 * points[:, 0] - 1
    sizes = u.residual(points).detach().abs()
    points = points[torch.multinomial(sizes + sizes.mean(), count)]

    def closure() -> torch.Tensor:
        loss = u.residual(points).square().mean()
        loss.backward()  # type: ignore[no-untyped-call]
        return loss

    return closure


def train(steps: int = 12, points: int = 2000, **options: Any) -> list[Array]:
    """Return the error on a grid after each step of 250 calls."""
    torch.manual_seed(0)
    torch.set_num_threads(1)  # More threads only slow down tensors this small.
    u, errors = Solution(), []
    optimizer = Optimizer(u.parameters(), max_eval=250, tolerance_grad=0, **options)
    for step in range(steps):
        optimizer.step(closure_on_new_points(u, points))
        errors.append(u.error())
        print(f"{250 * (step + 1)} calls: rms error {np.sqrt(np.mean(errors[-1] ** 2)):.1e}")
    return errors


def plot(errors: list[Array], path: str) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    progress, last = figure.subplots(1, 2)
    progress.semilogy(250 * np.arange(1, len(errors) + 1), np.sqrt(np.square(errors).mean((1, 2))))
    progress.set(xlabel="calls", ylabel="rms error")
    picture = last.pcolormesh(T, X, np.abs(errors[-1]))
    last.set(xlabel="t", ylabel="x")
    figure.colorbar(picture, label="final error")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    plot(train(), sys.argv[1] if len(sys.argv) > 1 else "burgers.png")
