"""The mean energy and pressure from beyond a cutoff, where LAMMPS's own style lacks them."""

from math import exp, pi

import numpy as np

from ...arrays import Floats
from .styles import Exclusions, PairStyle, StyleTerm

_NOWHERE = 0.001  # a cutoff that no pair is ever inside


def tail_alone(energy: float, virial: float, excluded: Exclusions) -> StyleTerm:
    """A potential that acts on no pair, and whose tail correction has these integrals.

    LAMMPS allows no tail on a shifted potential. Beyond a cutoff t, −c/r⁶ + d/r⁸ has the energy
    2π (−c/3t³ + d/5t⁵) and the virial 2π (−2c/t³ + 8d/5t⁵), which fix c and d.
    """
    eighth = 2.5 * (virial - 6 * energy) / (2 * pi)
    sixth = 3 * energy / (2 * pi) - 0.6 * eighth
    purpose = "acts on no pair: it carries the mean energy and pressure from beyond the cutoffs"
    style = PairStyle("born", (_NOWHERE,), excluded, tail=True, purpose=purpose)
    return style, (0, 1, 0, -sixth * _NOWHERE**3, eighth * _NOWHERE**5)


def screened_tail(length: float, cutoff: float) -> Floats:
    """2π ∫ u r² dr and 2π ∫ f r³ dr beyond the cutoff, for u = exp(−r/λ)/r."""
    x = cutoff / length
    return np.asarray(2 * pi * length**2 * exp(-x) * np.array([1 + x, 3 + 3 * x + x**2]))
