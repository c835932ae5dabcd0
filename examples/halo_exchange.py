"""A nonlinear Poisson problem on a grid whose rows are split over MPI ranks.

The energy is the integral of |grad u|^2 / 2 + u^4 / 4 - s u over the unit square, with u = 0 on
the boundary. The source s is chosen so that the minimiser is sin(pi x) sin(pi y).

    mpiexec -n 3 python examples/halo_exchange.py
"""

import numpy as np
from mpi4py import MPI

import cgcore


class Strip:
    """One rank's rows of a grid of size x size inner points. Each rank needs at least one row."""

    def __init__(self, size, comm):
        self.comm, self.h = comm, 1 / (size + 1)
        wave = np.sin(np.pi * self.h * np.arange(1, size + 1))
        self.exact = np.outer(np.array_split(wave, comm.size)[comm.rank], wave)
        self.source = 2 * np.pi**2 * self.exact + self.exact**3
        self.above = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
        self.below = comm.rank + 1 if comm.rank < comm.size - 1 else MPI.PROC_NULL

    def with_halo(self, u):
        """Frame u with the neighbours' nearest rows, and with zeros on the boundary."""
        framed = np.pad(u, 1)
        self.comm.Sendrecv(framed[1], self.above, recvbuf=framed[-1], source=self.below)
        self.comm.Sendrecv(framed[-2], self.below, recvbuf=framed[0], source=self.above)
        return framed

    def energy(self, u):
        """Return the energy of the whole grid, and this rank's rows of its gradient."""
        v = self.with_halo(u)
        tension = 4 * u - v[:-2, 1:-1] - v[2:, 1:-1] - v[1:-1, :-2] - v[1:-1, 2:]
        cube = u * u * u
        own = np.sum(u * (tension / 2 + self.h**2 * (cube / 4 - self.source)))
        return self.comm.allreduce(own), tension + self.h**2 * (cube - self.source)


def solve(size, comm):
    """Return this rank's result, and the largest error on the whole grid."""
    strip = Strip(size, comm)
    start = np.zeros_like(strip.exact)
    result = cgcore.minimize(strip.energy, start, jac=True, gtol=1e-6 * strip.h**2, comm=comm)
    return result, comm.allreduce(np.max(np.abs(result.x - strip.exact)), MPI.MAX)


if __name__ == "__main__":
    result, error = solve(63, MPI.COMM_WORLD)
    if MPI.COMM_WORLD.rank == 0:
        print(f"{result.reason} after {result.nit} iterations: energy {result.fun:.8f}")
        print(f"largest error {error:.1e}")
