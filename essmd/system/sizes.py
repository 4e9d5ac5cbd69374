"""How much room a molecule needs, judged by its repulsion from another of its kind."""

import numpy as np

from .interactions import repulsion_distance
from .recipes import Recipe

# Repulsions, in units of the larger of kT and ε. For kT = ε they are met at 0.91 σ and 0.80 σ.
_ROOMY = 5.0
_SQUEEZED = 40.0

# The gap, in Å, between the hydrogens of two waters that point at each other.
_ROOMY_HYDROGENS = 1.4
_SQUEEZED_HYDROGENS = 0.5


def roomy_diameter(recipe: Recipe, kt: float) -> float:
    """Molecules this far apart can start dynamics without minimising."""
    return _diameter(recipe, kt, _ROOMY, _ROOMY_HYDROGENS)


def core_diameter(recipe: Recipe, kt: float) -> float:
    """No liquid or crystal has its molecules closer than this."""
    return _diameter(recipe, kt, _SQUEEZED, _SQUEEZED_HYDROGENS)


def _diameter(recipe: Recipe, kt: float, repulsion: float, hydrogen_gap: float) -> float:
    site = recipe.sites[0]
    energy = repulsion * max(kt, site.epsilon)
    core = repulsion_distance(np.array(site.sigma), np.array(site.epsilon), np.array(energy))
    return max(float(core), 2 * recipe.rigid.oh + hydrogen_gap if recipe.rigid else 0.0)
