"""Run under mpiexec: whatever one rank alone notices, the adapters' ranks must decide together."""

import pytest
import torch
from mpi4py import MPI

from cgcore.adapters.torch import Optimizer, minimize

COMM = MPI.COMM_WORLD
FIRST = COMM.rank == 0


class Fit:
    """A sum over the ranks, whose parts differ in size."""

    def __init__(self, **options):
        self.x = torch.zeros(3 if FIRST else 80, dtype=torch.float64, requires_grad=True)
        self.optimizer, self.extra = Optimizer([self.x], comm=COMM, **options), lambda: None

    def loss(self, x):
        if FIRST:
            self.extra()
        own = (torch.arange(1.0, len(x) + 1) * ((x - 1) ** 4 + (x - 1) ** 2)).sum()
        return COMM.allreduce(own.item()) + (own - own.detach())

    def closure(self):
        loss = self.loss(self.x)
        loss.backward()
        return loss

    def step(self):
        self.optimizer.step(self.closure)
        result = self.optimizer.result
        assert len(set(COMM.allgather((result.fun, result.reason)))) == 1
        return result


def move(fit):
    fit.x.data[0] = 0.5


def draw(fit):
    fit.extra = lambda: torch.rand(1)


def bound(fit):
    fit.optimizer.param_groups[0]["bounds"] = (-5, 5)


def reload(fit):
    fit.optimizer.load_state_dict(fit.optimizer.state_dict())


for change in (move, draw, bound, reload):
    for options in ({}, {"max_eval": 1}, {"max_time": 100.0}, {"tolerance_change": 1.0}):
        fit = Fit(max_iter=3, **options)
        before = fit.step()
        if FIRST:
            change(fit)
        fit.step()
        assert fit.step().fun < before.fun, (change, options)

fit = Fit()
draw(fit)
assert fit.step().success
assert minimize(fit.loss, torch.zeros_like(fit.x), comm=COMM).success

fit.x.requires_grad_(not FIRST)
with pytest.raises(ValueError, match="No parameter requires a gradient"):
    fit.step()

COMM.allgather(None)
if FIRST:
    print("all passed")
