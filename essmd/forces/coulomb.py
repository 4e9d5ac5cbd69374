"""The parts of the Coulomb energy that are not in the Fourier sum."""

from math import pi, sqrt

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import cheb2poly

from ..arrays import Floats, Ints
from ..kernels import Backend
from ..system import State, System
from .charges import Charges
from .pair_list import PairList, PairTerm
from .splittings import Splitting

_ROUNDING = {"mixed": 1e-8, "double": 1e-16}


def real_space_term(
    system: System, charges: Charges, splitting: Splitting, smooth: Chebyshev, backend: Backend
) -> PairTerm:
    """q q′ (1/r − smooth) inside the cutoff. The force is this energy's exact derivative."""
    slope = smooth.deriv() * (4 / splitting.cutoff**2)  # (1/r) d/dr = (4/r_c²) d/dt
    form = backend.forces.CoulombForm(splitting.cutoff, _powers(slope), _powers(smooth))
    pairs = PairList(system, charges.atoms, charges.scaled, splitting.cutoff, False, backend)
    return PairTerm("real", pairs, form)


def _powers(series: Chebyshev) -> Floats:
    """Highest first, for Horner's rule."""
    return np.array(cheb2poly(series.coef)[::-1], dtype=float)


def fit_smooth_part(splitting: Splitting, shift: bool, error: float, precision: str) -> Chebyshev:
    """The shortest polynomial for φ/r whose force error is under `error`, in units of
    Σq²/√(N V r_c). An error of 0 gives the longest that the precision can use."""
    full = splitting.smooth.deriv()
    x = (np.arange(200) + 0.5) / 200  # r/r_c
    for terms in range(2, len(full.coef) + 1):
        missed = 4 * splitting.cutoff * x * (full - full.truncate(terms))(2 * x**2 - 1)
        rest = np.abs(full.coef[terms:]).sum() / np.abs(full.coef).sum()
        if sqrt(np.mean(4 * pi * (x * missed) ** 2)) <= error or rest < _ROUNDING[precision]:
            full = full.truncate(terms)
            break
    at_cutoff = 1 / splitting.cutoff if shift else float(splitting.smooth(1.0))
    return full.integ(k=[at_cutoff], lbnd=1)


def self_energy(charges: Charges, splitting: Splitting) -> float:
    """−½ φ′(0) Σq²: the Fourier sum includes each charge with itself."""
    return -0.5 * float(splitting.smooth(-1.0)) * charges.constant * charges.sum2


def background_energy(charges: Charges, splitting: Splitting, volume: float) -> float:
    """−(Σq)²/2V × ∫(1 − φ)/r d³r, of the uniform charge that neutralises the box. Each diagonal
    element of its virial equals it."""
    net = float(charges.scaled.sum())
    is_rounding = abs(net) < 1e-12 * float(np.abs(charges.scaled).sum())
    return 0.0 if is_rounding else -(net**2) / (2 * volume) * splitting.short_range_volume


def add_excluded(
    pairs: Ints, charges: Charges, splitting: Splitting, state: State, forces: Floats
) -> tuple[float, float]:
    """−q q′ φ/r for each excluded pair, which the Fourier sum includes. Adds the forces, and
    returns the energy and Σ r·f."""
    first, second = pairs.T
    apart = state.positions[first] - state.positions[second]
    r2 = (apart**2).sum(axis=1)
    t = 2 * r2 / splitting.cutoff**2 - 1
    product = charges.scaled[first] * charges.scaled[second]
    force_over_r = product * splitting.smooth.deriv()(t) * 4 / splitting.cutoff**2
    for axis in range(3):
        push = force_over_r * apart[:, axis]
        forces[:, axis] += np.bincount(first, push, len(forces))
        forces[:, axis] -= np.bincount(second, push, len(forces))
    return -float((product * splitting.smooth(t)).sum()), float((force_over_r * r2).sum())


def rigid_excluded_energy(system: System, charges: Charges, splitting: Splitting) -> float:
    """The same energy, when every molecule has its model's shape."""
    energy = 0.0
    for species in system.species:
        if shape := species.rigid:
            oxygen, hydrogen, _ = charges.scaled[species.atoms[0]]
            oh, hh = splitting.smooth(
                2 * (np.array([shape.oh, shape.hh]) / splitting.cutoff) ** 2 - 1
            )
            energy -= species.count * float(2 * oxygen * hydrogen * oh + hydrogen**2 * hh)
    return energy
