"""Smooth particle-mesh Ewald, as a fast way to the densities and forces of a whole mode set."""

from dataclasses import dataclass
from math import comb, factorial, pi, prod, sqrt

import numpy as np
from numpy.polynomial import Polynomial

from ..arrays import Complexes, Floats, Ints
from ..kernels import Backend
from ..limits import MAX_MESH_POINTS
from .charges import Charges
from .modes import SIGNS, ModeSet

# The time to spread and gather one atom at each order, in units of one mesh point's transforms.
_COST_OF_ORDER = {4: 6.0, 6: 14.0, 8: 22.0}
_THREADED_POINTS = 200_000  # below this, a pool of threads slows the transforms


@dataclass(frozen=True)
class Mesh:
    points: tuple[int, ...]  # along x, y and z
    order: int  # of the B-splines

    def cost(self, atoms: int) -> float:
        return prod(self.points) + _COST_OF_ORDER[self.order] * atoms


def choose_mesh(modes: ModeSet, charges: Charges, error: float) -> Mesh:
    """The cheapest mesh whose rms force error is under `error`, in units of the tolerance."""
    highest = modes.quartets.max(axis=0, initial=0)
    found = []
    for order in _COST_OF_ORDER:
        for oversampling in 1.05 ** np.arange(45):
            reach = oversampling * modes.splitting.k_cutoff * modes.box / pi
            mesh = Mesh(tuple(map(_fast_size, np.maximum(reach, 2 * highest + 1))), order)
            if prod(mesh.points) > MAX_MESH_POINTS:
                break
            finest = mesh
            if aliasing_error(mesh, modes, charges) <= error:
                found.append(mesh)
                break
    return min(found or [finest], key=lambda mesh: mesh.cost(len(charges.atoms)))


def aliasing_error(mesh: Mesh, modes: ModeSet, charges: Charges) -> float:
    """The rms force error for uncorrelated charges. A spline of order p on K points turns mode m
    into its aliases m ± K, with amplitudes (m/(m ± K))^p."""
    field = 2 * modes.multiplicity * modes.g * modes.coulomb  # summed over k and −k
    between = on_itself = 0.0
    for m, points, side in zip(modes.quartets.T, mesh.points, modes.box, strict=True):
        k, wrap = 2 * pi * m / side, 2 * pi * points / side
        below, above = (m / (points - m)) ** mesh.order, (m / (points + m)) ** mesh.order
        gradient2 = sum(
            alias**2 * (2 * modes.k**2 + wrap**2 + 2 * sign * k * wrap)
            for alias, sign in ((below, -1), (above, 1))
        )
        between += float((field**2 / (2 * modes.multiplicity) * gradient2).sum())
        on_itself += float(wrap * (field * (below + above)).sum()) ** 2 / 2
    return sqrt((charges.sum2**2 * between + charges.sum4 * on_itself) / charges.total_atoms)


def _fast_size(least: float) -> int:
    """The first even size from `least` on, and from 8 on, with no prime factor above 5."""
    size = max(8, 2 * int(np.ceil(least / 2)))
    while 30**40 % size:
        size += 2
    return size


def spline_polynomials(order: int) -> Floats:
    """[power, highest first][point]: the B-spline's weight on each point of a stencil, as a
    polynomial in the atom's fraction of a spacing."""
    table = np.zeros((order, order))
    for point in range(order):
        piece = order - 1 - point
        for knot in range(piece + 1):
            term = (-1) ** knot * comb(order, knot) * Polynomial([piece - knot, 1]) ** (order - 1)
            table[:, point] += term.coef[::-1]
    return table / factorial(order - 1)


class MeshSum:
    """The same two calls as the direct sum's, for the whole set of modes only."""

    def __init__(
        self, mesh: Mesh, modes: ModeSet, charges: Charges, masses: Floats, backend: Backend
    ) -> None:
        from scipy import fft  # slow to import, and small systems never need it

        self._fft, self.mesh = fft, mesh
        self._workers = backend.threads if prod(mesh.points) > _THREADED_POINTS else 1
        spline = spline_polynomials(mesh.order)
        self._kernel = backend.forces.ChargeMesh(
            charges.atoms,
            charges.scaled,
            masses,
            mesh.points,
            spline,
            *backend.share_out(len(charges.atoms)),
        )
        nx, ny, nz = mesh.points
        m = modes.quartets[:, None, :].astype(np.intp) * SIGNS
        self._index = (m[..., 2] % nz * ny + m[..., 1] % ny) * (nx // 2 + 1) + m[..., 0]
        self._spectrum = np.zeros((nz, ny, nx // 2 + 1), np.result_type(self._kernel.values, 1j))
        # Dividing by the spline's transform undoes its smoothing.
        self._sharpen = np.sinc(modes.quartets / mesh.points).prod(axis=1)[:, None] ** -mesh.order
        self._to_potential = self._sharpen * 4 / modes.multiplicity[:, None]

    def densities(self, positions: Floats, box: Floats, orders: Ints, width: int) -> Complexes:
        self._kernel.spread(positions, box)
        spectrum = self._fft.rfftn(self._kernel.values, workers=self._workers)
        return np.asarray(spectrum.take(self._index).conj() * self._sharpen)

    def add_forces(self, densities: Complexes, strengths: Floats, forces: Floats) -> float:
        weighted = densities.conj() * strengths
        self._spectrum.reshape(-1)[self._index] = weighted * self._to_potential
        self._kernel.values[...] = self._fft.irfftn(
            self._spectrum, self._kernel.values.shape, norm="forward", workers=self._workers
        )
        self._kernel.add_forces(forces)
        return float((weighted * densities).real.sum())
