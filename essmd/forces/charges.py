"""A system's charges, as the Coulomb sums take them."""

from math import sqrt

import numpy as np

from ..arrays import Floats, Ints
from ..system import System


class Charges:
    def __init__(self, system: System) -> None:
        self.constant = system.coulomb_constant
        self.total_atoms = system.atoms
        self.scaled: Floats = system.charges * sqrt(self.constant)  # so that energy = q q′/r
        self.atoms: Ints = np.flatnonzero(self.scaled).astype(np.int32)
        # In e², e⁴: errors are measured against the force between two unit charges.
        self.sum2 = float((system.charges**2).sum())
        self.sum4 = float((system.charges**4).sum())

    def error_unit(self, volume: float, length: float) -> float:
        """Σq²/√(N V length): how pair errors add up to an rms force error, if uncorrelated."""
        return self.sum2 / sqrt(self.total_atoms * volume * length)
