"""The real-space part of the energy of charges and point dipoles.

A pair has u = (q_i + μ_i·∇_i)(q_j + μ_j·∇_j) (1/r − s(r)), for the splitting's smooth part s. Its
force needs three derivatives of s, and all come from one polynomial, so energy is conserved.
"""

from math import pi, sqrt
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import cheb2poly
from numpy.typing import NDArray

from ...arrays import Floats
from ...kernels import Backend
from ..long_range.plan import Plan
from ..pair.exclusions import Partners
from ..pair.pair_term import PairPotential, PairTerm
from ..pair.real_space import FIT_SHARE
from ..particles import Particles
from ..term import Output, Want
from .multipoles import Multipoles

if TYPE_CHECKING:
    from ...kernels._forces import DipolarForm, DipolarTileList

_FIT_STEEPNESS = 12.0  # of a polynomial's error, in 1/r_c; at least
_NOISE = 1e-13  # in the series' last terms, which three derivatives would raise to 1e-6
_ROUNDING = {"mixed": 1e-6, "double": 1e-16}


class DipolarPairs(PairTerm):
    """Every pair of atoms that have a charge or a dipole, in one loop."""

    _tiles: "DipolarTileList"
    early_form = None

    def __init__(self, potential: PairPotential, backend: Backend, ranks: int) -> None:
        super().__init__(potential, backend, ranks)
        self._tiles = backend.forces.DipolarTileList(*backend.share_out(potential.atoms // ranks))

    def take_particles(
        self,
        particles: Particles,
        partners: Partners,
        zones: NDArray[np.uint8] | None = None,
        wanted: NDArray[np.bool_] | bool = True,
    ) -> None:
        super().take_particles(particles, partners, zones, wanted)
        assert particles.dipoles is not None
        self._dipoles = particles.dipoles

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        if self._is_empty:
            return (0.0,)
        arguments = cast("DipolarForm", self.potential.form), self._dipoles, out.forces, out.fields
        if want < Want.EXACT:
            return (self._tiles.add_dipolar(*arguments),)
        out.coulomb_virial -= self._stretch(out)
        energy = self._tiles.add_dipolar(*arguments, out.virial)
        out.coulomb_virial += self._stretch(out)
        return (energy,)

    def _stretch(self, out: Output) -> float:
        """Σ r·f + Σ μ·E, which is the virial if the dipoles grow with the box."""
        return float(out.virial[:3].sum() + np.einsum("ij,ij", self._dipoles, out.fields))


def dipolar_real_space(plan: Plan, backend: Backend, longest_fit: bool) -> PairPotential:
    """The whole short range, with the shortest polynomial that keeps to the tolerance."""
    splitting, cutoff = plan.splitting, plan.splitting.cutoff
    unit = cast(Multipoles, plan.charges).error_unit(plan.modes.cell.volume, cutoff, _FIT_STEEPNESS)
    error = 0.0 if longest_fit else FIT_SHARE * plan.options.tolerance / unit
    x = (np.arange(200) + 0.5) / 200  # r/r_c
    exact = splitting.smooth.trim(_NOISE * abs(splitting.smooth.coef[0]))
    smooth = full = exact.deriv(3)
    for terms in range(2, len(full.coef) + 1):
        smooth = full.truncate(terms)
        missed = (4 * x) ** 3 * (full - smooth)(2 * x**2 - 1) * cutoff / _FIT_STEEPNESS**2
        rest = np.abs(full.coef[terms:]).sum() / np.abs(full.coef).sum()
        if (
            sqrt(np.mean(4 * pi * (x * missed) ** 2)) <= error
            or rest < _ROUNDING[backend.precision]
        ):
            break
    for derivative in (2, 1, 0):
        smooth = smooth.integ()
        smooth += exact.deriv(derivative).coef[0] - smooth.coef[0]
    if plan.options.shift:
        smooth += 1 / cutoff - smooth(1.0)
    return _potential(plan, smooth, cutoff, backend)


def near_dipolar_real_space(plan: Plan, near_cutoff: float, backend: Backend) -> PairPotential:
    """The near part: the potential of a point inside an opposite cloud, whose density goes as
    (1 − r²/r_n²)². Its first three derivatives end with no value and no slope."""
    x2 = Polynomial([0.5, 0.5])  # r²/r_n², in t
    cloud = (35 - 35 * x2 + 21 * x2**2 - 5 * x2**3) / (16 * near_cutoff)
    return _potential(plan, cloud.convert(kind=Chebyshev), near_cutoff, backend)


def _potential(plan: Plan, smooth: Chebyshev, cutoff: float, backend: Backend) -> PairPotential:
    charges, series = cast(Multipoles, plan.charges), np.zeros((len(smooth.coef), 4))
    for n in range(4):  # −(1/r) d/dr = −(4/r_c²) d/dt
        powers = cheb2poly(smooth.deriv(n).coef) * (-4 / cutoff**2) ** n
        series[-len(powers) :, n] = powers[::-1]
    form = backend.forces.DipolarForm(cutoff, sqrt(charges.constant), series)

    def tags(particles: Particles) -> tuple[NDArray[np.bool_], Floats]:
        scaled = charges.scaled_at(particles)
        return (scaled != 0) | (charges.lengths_at(particles) > 0), scaled

    return PairPotential("real", form, cutoff, tags, charges.count, backend.precision == "double")
