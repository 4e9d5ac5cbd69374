"""What a system is: parameters and topology by atom, in the deck's units. Nothing here moves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..units import Units


@dataclass(frozen=True)
class Site:
    """One kind of atom."""

    name: str  # "water.O", or the species' name if it has one atom
    element: str  # for viewers; a stand-in for model particles
    mass: float
    charge: float
    sigma: float
    epsilon: float


@dataclass(frozen=True)
class WaterGeometry:
    """The fixed distances of a rigid three-site water."""

    oh: float
    hh: float


@dataclass(frozen=True, eq=False)
class Species:
    """One kind of molecule, and where its atoms are."""

    name: str
    atoms: Ints  # (molecules, atoms in each); O, H, H for water
    rigid: WaterGeometry | None = None

    @property
    def count(self) -> int:
        return len(self.atoms)


@dataclass(frozen=True, eq=False)
class PairTable:
    """Lennard-Jones parameters after mixing, each (sites, sites). ε = 0 means no interaction."""

    sigma: Floats
    epsilon: Floats
    cutoff: Floats  # 0 where ε is 0
    shift: bool
    tail: bool


@dataclass(frozen=True, eq=False)
class System:
    units: Units
    sites: tuple[Site, ...]
    species: tuple[Species, ...]
    site_of_atom: Ints
    pair_table: PairTable | None  # None without Lennard-Jones
    coulomb_constant: float  # energy = this · q q′ / r in the deck's medium; 0 without charges

    @property
    def atoms(self) -> int:
        return len(self.site_of_atom)

    def density(self, volume: float) -> float:
        return self.units.density(self.atoms, float(self.masses.sum()), volume)

    @cached_property
    def masses(self) -> Floats:
        return np.array([site.mass for site in self.sites], dtype=float)[self.site_of_atom]

    @cached_property
    def charges(self) -> Floats:
        return np.array([site.charge for site in self.sites], dtype=float)[self.site_of_atom]

    @cached_property
    def first_atom_of_molecule(self) -> Ints:
        """For each atom, the first atom of its molecule: the oxygen of a water."""
        first = np.empty(self.atoms, dtype=np.int32)
        for species in self.species:
            first[species.atoms] = species.atoms[:, :1]
        return first

    @cached_property
    def exclusions(self) -> Ints:
        """The (pairs, 2) atoms that share a rigid molecule, and so do not interact."""
        pairs = [
            species.atoms[:, pair]
            for species in self.species
            if species.rigid
            for pair in ([0, 1], [0, 2], [1, 2])
        ]
        return np.concatenate([np.empty((0, 2), dtype=np.int32), *pairs])

    @cached_property
    def degrees_of_freedom(self) -> int:
        """Three for each atom, less the constraints and the total momentum."""
        constraints = sum(3 * species.count for species in self.species if species.rigid)
        return 3 * self.atoms - constraints - 3
