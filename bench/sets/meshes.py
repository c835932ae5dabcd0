"""Finite elements on triangles and tetrahedra, from scikit-fem's meshes and bases.

Each function returns a `Sparse` problem. Most take about how many points the mesh should have.
"""

from typing import NamedTuple

import numpy as np
import skfem
from counting import Box
from scipy import sparse
from scipy.spatial import Delaunay
from skfem.helpers import dd, ddot
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.poisson import laplace, unit_load


class Sparse(NamedTuple):
    """A problem, the pattern of its Hessian, and the factor by which to cut its gradient."""

    fg: object
    x0: np.ndarray
    pattern: object
    bounds: Box | None = None
    cut: float = 1e-5


def triangles(points, grading=1.0, width=1.0):
    """Return an irregular mesh of [0, width] x [0, 1], finer near the origin if grading > 1."""
    rows = round((points / width) ** 0.5)
    shape = np.array([round(rows * width), rows])
    lattice = np.indices(shape).reshape(2, -1).T
    inside = (lattice > 0) & (lattice < shape - 1)
    moved = lattice + inside * np.random.default_rng(0).uniform(-0.3, 0.3, lattice.shape)
    cells = Delaunay(moved).simplices
    unit = moved / (shape - 1)
    unit *= unit.max(axis=1, keepdims=True) ** (grading - 1)
    return skfem.MeshTri(np.ascontiguousarray((unit * [width, 1]).T), np.ascontiguousarray(cells.T))


def tetrahedra(*counts):
    """Return a box of cubic cells, each cut in six, with its inner points displaced."""
    spacing = 1 / (counts[-1] - 1)
    mesh = skfem.MeshTet.init_tensor(*(spacing * np.arange(count) for count in counts))
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += spacing * np.random.default_rng(0).uniform(-0.15, 0.15, (3, inner.size))
    return skfem.MeshTet(points, mesh.t)


class Linear:
    """Linear elements, of which the points `fixed` have given values."""

    def __init__(self, mesh, fixed):
        basis = skfem.Basis(mesh, mesh.elem(), intorder=1)
        self.free = np.setdiff1d(np.arange(mesh.nvertices), fixed)
        self.points, self.centres = mesh.p[:, self.free], mesh.p[:, mesh.t].mean(axis=1)
        self.volume, self.mass = basis.dx.sum(axis=1), unit_load.assemble(basis)[self.free]
        slopes = np.array([shape[0].grad[..., 0] for shape in basis.basis])  # Corner, axis, cell.
        rows = np.arange(slopes[0].size).reshape(slopes[0].shape)
        rows, columns = np.broadcast_arrays(rows, mesh.t[:, None])
        self.whole = sparse.csr_array((slopes.ravel(), (rows.ravel(), columns.ravel())))
        self.gradient = self.whole[:, self.free]
        self.divergence = self.gradient.T.tocsr()
        self.pattern = abs(self.divergence) @ abs(self.gradient)

    def energy(self, density, potential, edge=None):
        """Return fg of the integral of density(|grad u|^2) + potential(u), each with its slope."""
        offset = 0 if edge is None else self.whole @ edge - self.gradient @ edge[self.free]

        def fg(u):
            slope = (self.gradient @ u + offset).reshape(-1, self.volume.size)
            stored, stiffness = density((slope * slope).sum(axis=0))
            value, force = potential(u)
            flux = 2 * self.volume * stiffness * slope
            g = self.divergence @ flux.ravel() + self.mass * force
            return self.volume @ stored + self.mass @ value, g

        return fg

    def problem(self, density, potential, edge=None, **rest):
        fg = self.energy(density, potential, edge)
        return Sparse(fg, np.zeros(self.free.size), self.pattern, **rest)


def _clamped(mesh):
    return Linear(mesh, mesh.boundary_nodes())


def _dirichlet(q):
    return q / 2, 0.5


def _area(q):
    root = np.sqrt(1 + q)
    return root, 0.5 / root


def p_laplacian(points=10_000):
    """The exponent is 3, on a graded mesh."""

    def density(q):
        root = np.sqrt(q + 1e-4)
        return (q + 1e-4) * root / 3, root / 2

    return _clamped(triangles(points, 2.0)).problem(density, lambda u: (-u, -1.0))


def soap_film(points=10_000):
    mesh = triangles(points, 1.5)
    x, y = mesh.p
    wire = 0.2 * np.sin(5 * x) * np.cos(4 * y)
    return _clamped(mesh).problem(_area, lambda u: (0 * u, 0.0), wire)


def inclusions(points=10_000):
    """A conductor with a quartic sink, and patches that conduct 1,000 times better."""
    space = _clamped(triangles(points))
    x, y = space.centres
    conductivity = np.where(np.sin(11 * x) * np.sin(14 * y) > 0.4, 1000.0, 1.0)
    return space.problem(
        lambda q: (conductivity * q / 2, conductivity / 2),
        lambda u: (u * (u * u * u / 4 - 50), u * u * u - 50),
        cut=1e-3,
    )


def phase_field(points=8000):
    """Allen and Cahn's double well, with free edges, from a start where it is not convex."""
    space = Linear(triangles(points, 1.5), [])

    def well(u):
        return 100 * (u * u - 1) ** 2, 400 * u * (u * u - 1)

    x, y = space.points
    start = 0.3 * np.cos(3.3 * x) + 0.05 * np.sin(7 * y)
    return space.problem(_dirichlet, well)._replace(x0=start)


def two_materials(points=6000):
    """The optimal design of MINPACK-2 on an irregular mesh. Its curvature jumps, and can be 0."""
    low, high = 0.008**0.5, 0.032**0.5

    def density(q):
        length = np.sqrt(q)
        middle = np.clip(length, low, high)
        stored = np.minimum(q, low * low) + 2 * low * (middle - low)
        stored += np.maximum(q - high * high, 0) / 2
        return stored, low / middle

    return _clamped(triangles(points)).problem(density, lambda u: (u, 1.0), cut=1e-3)


def obstacle(points=10_000):
    """A loaded membrane that rests on a wavy floor."""
    space = _clamped(triangles(points, 1.5))
    x, y = space.points
    floor = -0.25 + 0.1 * np.sin(9 * x) * np.sin(7 * y)
    return space.problem(_area, lambda u: (5 * u, 5.0), bounds=Box(floor, np.inf))


def reaction_in_a_cube(side=22):
    def potential(u):
        return np.cosh(u) - 40 * u, np.sinh(u) - 40

    return _clamped(tetrahedra(side, side, side)).problem(_dirichlet, potential)


def rubber_beam(points=2500):
    """A neo-Hookean cantilever on a graded mesh, which sags by a third of its length."""
    mesh = triangles(points, 1.3, width=5.0)
    space = Linear(mesh, np.flatnonzero(mesh.p[0] == 0))
    weight = np.outer(space.mass, [0, 0.003])

    def fg(x):
        u = x.reshape(-1, 2)
        (a, c), (b, d) = (space.gradient @ u).reshape(2, -1, 2).transpose(0, 2, 1)
        a, d = a + 1, d + 1
        volume = a * d - b * c
        pressure = 4 * (volume - 1) - 1
        stored = (a * a + b * b + c * c + d * d) / 2 - volume + 2 * (volume - 1) ** 2
        stress = [[a + pressure * d, c - pressure * b], [b - pressure * c, d + pressure * a]]
        flux = (space.volume * np.array(stress)).transpose(0, 2, 1).reshape(-1, 2)
        return space.volume @ stored + np.vdot(weight, u), (
            space.divergence @ flux + weight
        ).ravel()

    return Sparse(fg, np.zeros(weight.size), sparse.kron(space.pattern, np.ones((2, 2))), cut=1e-3)


def _assembled(stiffness, load, fixed, cut=1e-3):
    """Return the problem of u'Ku/2 - load'u, and the numbers of its unknowns."""
    free = np.setdiff1d(np.arange(load.size), fixed)
    matrix, force = sparse.csr_array(stiffness)[free][:, free], load[free]

    def fg(u):
        g = matrix @ u - force
        return u @ (g - force) / 2, g

    return Sparse(fg, np.zeros(free.size), matrix, cut=cut), free


def _elastic(mesh, fixed, weight):
    """Return a linear solid under its own weight, and which unknowns are vertical, and where."""
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()))
    stiffness = linear_elasticity(*lame_parameters(1.0, 0.3)).assemble(basis)
    load = skfem.LinearForm(lambda v, _: -weight * v[-1]).assemble(basis)
    problem, free = _assembled(stiffness, load, basis.nodal_dofs[:, fixed(mesh.p)].ravel())
    return problem, np.isin(free, basis.nodal_dofs[-1]), basis.doflocs[:, free]


def bracket(side=8):
    """A linear cantilever of tetrahedra: 45 entries in a row."""
    return _elastic(tetrahedra(4 * side, side, side), lambda p: p[0] == 0, 1e-3)[0]


def _over_ground(points):
    """Return a cantilever, and the least displacement that a curved ground allows each unknown."""
    problem, vertical, (x, y) = _elastic(triangles(points, width=3.0), lambda p: p[0] == 0, 0.01)
    return problem, np.where(vertical & (y == 0), -0.02 - 0.01 * (x - 2) ** 2, -np.inf)


def signorini(points=3000):
    problem, ground = _over_ground(points)
    return problem._replace(bounds=Box(ground, np.inf))


def penalty_contact(points=3000):
    problem, ground = _over_ground(points)

    def fg(u):
        f, g = problem.fg(u)
        depth = np.maximum(ground - u, 0)
        return f + 50 * depth @ depth, g - 100 * depth

    return problem._replace(fg=fg)


def quadratic_elements():
    """Poisson's equation on an L, refined at the corner. Edge values have their slopes zeroed."""
    mesh = skfem.MeshTri.init_lshaped().refined(4)
    for radius in (0.4, 0.2, 0.1, 0.05):
        mesh = mesh.refined(np.flatnonzero(np.hypot(*mesh.p[:, mesh.t].mean(axis=1)) < radius))
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    problem, _ = _assembled(laplace.assemble(basis), unit_load.assemble(basis), [], 1e-5)
    edge = basis.get_dofs().all()

    def fg(u):
        f, g = problem.fg(u)
        g[edge] = 0
        return f, g

    return problem._replace(fg=fg)


def plate(points=700):
    """A clamped Kirchhoff plate of Morley's elements, whose unknowns are heights and slopes."""
    basis = skfem.Basis(triangles(points), skfem.ElementTriMorley())
    stiffness = skfem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))).assemble(basis)
    return _assembled(stiffness, unit_load.assemble(basis), basis.get_dofs().all())[0]


ALL = [
    p_laplacian,
    soap_film,
    inclusions,
    phase_field,
    two_materials,
    obstacle,
    reaction_in_a_cube,
    rubber_beam,
    bracket,
    signorini,
    penalty_contact,
    quadratic_elements,
    plate,
]
