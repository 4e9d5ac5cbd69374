"""The constants of the forces between sites, and how close those forces let two sites come."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..deck import Deck, DynamicStage
from ..units import UNITS
from .model import PairTable, Site

_WCA_CUTOFF = 2 ** (1 / 6)  # in σ: the potential's minimum
_USUAL_TEMPERATURE = {"lj": 1.0, "real": 300.0}


def mix_pairs(deck: Deck, sites: Sequence[Site]) -> PairTable | None:
    """ε_ij = √(ε_i ε_j); σ_ij is the arithmetic mean (Lorentz–Berthelot) or the geometric one."""
    settings = deck.lennard_jones
    if settings is None:
        return None
    sigmas = np.array([site.sigma for site in sites], dtype=float)
    epsilons = np.array([site.epsilon for site in sites], dtype=float)
    if settings.mixing == "geometric":
        sigma = np.sqrt(sigmas[:, None] * sigmas)
    else:
        sigma = (sigmas[:, None] + sigmas) / 2
    epsilon = np.sqrt(epsilons[:, None] * epsilons)
    reach = _WCA_CUTOFF * sigma if settings.cutoff == "wca" else settings.cutoff
    cutoff = np.where(epsilon > 0, reach, 0.0)
    return PairTable(sigma, epsilon, cutoff, shift=settings.shift, tail=settings.tail)


def coulomb_constant(deck: Deck) -> float:
    settings = deck.electrostatics
    if settings.method == "none":
        return 0.0
    if settings.bjerrum_length is not None:
        return settings.bjerrum_length
    return UNITS[deck.units].coulomb / settings.permittivity


def thermal_energy(deck: Deck) -> float:
    """kT in the hottest stage, and no less than at the units' usual temperature."""
    given = [stage.temperature or 0.0 for stage in deck.stages if isinstance(stage, DynamicStage)]
    return UNITS[deck.units].boltzmann * max([_USUAL_TEMPERATURE[deck.units], *given])


def repulsion_distance(sigma: Floats, epsilon: Floats, energy: Floats) -> Floats:
    """The r at which 4ε[(σ/r)¹² − (σ/r)⁶] = energy; 0 where ε is 0."""
    # With x = (σ/r)⁶, 4ε(x² − x) = energy gives 1/x = 2√ε / (√ε + √(ε + energy)).
    root = np.sqrt(epsilon)
    distance: Floats = sigma * (2 * root / (root + np.sqrt(epsilon + energy))) ** (1 / 6)
    return distance
