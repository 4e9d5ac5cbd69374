"""What a system is made of: its atoms, their molecules and their parameters. Nothing here moves.

Every number is in the topology's `units`. Atoms are numbered from 0, in the input's order.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..units import Units
from .cell import Cell
from .interfaces import Conductor, Slab, Slit
from .pair_forms import PairForm, PairTable, core_diameters
from .restraints import Restraint
from .species import Species


@dataclass(frozen=True)
class AtomType:
    """How an atom pairs with others: a row of the pair tables. Mass and charge are the atom's."""

    name: str  # "water.O", or the species' name if it has one type of atom
    element: str  # for viewers; a stand-in for model particles
    sigma: float = 0.0  # Lennard-Jones, as given for mixing. The forces read the pair table
    epsilon: float = 0.0


class Tail(NamedTuple):
    """A force field's own correction for the pairs beyond the cutoff, in a box of volume V."""

    energy: float  # times V
    virial: float  # Σ r·f, times V
    constant: float  # an energy that does not depend on V


@dataclass(frozen=True, eq=False)
class Topology:
    """Every atom's mass, charge and type, the molecules that they form, and how they interact.

    Each atom is in exactly one species. Four ions, made by hand:

        Topology(
            units=LJ,
            masses=np.ones(4),
            charges=np.array([1.0, -1.0, 0.5, -0.5]),
            type_of_atom=np.zeros(4, dtype=np.int32),
            types=(AtomType("ion", "Ar"),),
            species=(Species("ion", np.arange(4, dtype=np.int32)[:, None]),),
            coulomb_constant=1.0,
        )
    """

    units: Units
    masses: Floats  # (atoms,)
    charges: Floats  # (atoms,), in e. A virtual site's counts as its atom's
    type_of_atom: Ints  # (atoms,): its place in `types`
    types: tuple[AtomType, ...]
    species: tuple[Species, ...]
    coulomb_constant: float = 0.0  # energy = this · q q′ / r, in the medium; 0 for no such force
    pair_table: PairTable | None = None  # Lennard-Jones
    # The other pair potentials, by their two types, the lower first.
    pair_forms: Mapping[tuple[int, int], PairForm] = field(default_factory=dict)
    tail: Tail | None = None  # in place of that of the pair table and the other potentials
    core_energy: float = 1.0  # the repulsion at which such a potential's core begins: about kT
    restraints: tuple[Restraint, ...] = ()  # these always number the whole system's atoms
    electrodes: tuple[Conductor, ...] = ()  # and so do these
    slab: Slab | None = None
    slit: Slit | None = None
    is_pushed: bool = False  # by a force of the user's own, which changes the total momentum
    with_sites: "Topology | None" = None  # the atoms and the species of `particles`

    @property
    def particles(self) -> "Topology":
        """The system as the forces see it: its atoms, and then any massless sites."""
        return self._particles or self

    @cached_property
    def _particles(self) -> "Topology | None":
        if (own := self.with_sites) is None:
            return None
        whole = replace(self, masses=own.masses, charges=own.charges, type_of_atom=own.type_of_atom)
        return replace(whole, species=own.species, with_sites=None)

    @property
    def atoms(self) -> int:
        """The number of atoms."""
        return len(self.type_of_atom)

    @property
    def has_dipoles(self) -> bool:
        """Whether any species has a point dipole. See `State` for what that changes."""
        return any(species.dipole for species in self.species)

    @property
    def moments_of_inertia(self) -> Floats:
        """For each atom, that of its point dipole; 0 if it has none."""
        moments = np.zeros(self.atoms)
        for species in self.species:
            moments[species.atoms] = species.moment_of_inertia
        return moments

    @cached_property
    def mass(self) -> float:
        """The mass of all the atoms together."""
        return float(self.masses.sum())

    def charges_on_atoms(self) -> Floats:
        """A copy of the charges that gives four-site water its dipole with no M. `charges` has all
        of M's on the oxygen."""
        charges = self.charges.copy()
        for one in self.species:
            if one.rigid and (weight := one.rigid.m_weight):
                charges[one.atoms] += charges[one.atoms[:, :1]] * weight * np.array([-2, 1, 1])
        return charges

    def volume_in(self, cell: Cell) -> float:
        """The volume that densities and pressures refer to: the slit's, or else the cell's."""
        return self.slit.volume(cell) if self.slit else cell.volume

    @property
    def periodic(self) -> Floats:
        """1 for each of x, y and z along which there are images, and 0 for a slab's axis."""
        return 1 - np.eye(3)[self.slab.axis] if self.slab else np.ones(3)

    def summed_in(self, cell: Cell) -> Cell:
        """The cell in which the forces are summed. A slab's has a gap."""
        return self.slab.padded(cell) if self.slab else cell

    def density(self, volume: float) -> float:
        """Atoms per σ³ in lj units, and g/cm³ in real units. A slit's leaves out its walls."""
        if self.slit:
            mass = float(self.masses[~self.is_fixed].sum())
            return self.units.density(self.free_atoms, mass, volume)
        return self.units.density(self.atoms, self.mass, volume)

    def select(self, atoms: Ints, species: tuple[Species, ...]) -> "Topology":
        """The topology of these atoms, in this order, which may repeat. `species` numbers them."""
        masses, charges, types = self.masses[atoms], self.charges[atoms], self.type_of_atom[atoms]
        own = replace(self, masses=masses, charges=charges, type_of_atom=types)
        return replace(own, species=species, with_sites=None)

    def fill_lookups(self) -> None:
        """Work out now the arrays by atom that a step reads, so that a machine's ranks can share
        one copy of them."""
        lookups = "molecule_of_atom", "column_of_atom", "first_atom_of_molecule", "is_fixed"
        for name in (*lookups, "first_atom_of_piece"):
            getattr(self, name)
        for name in (*lookups, "excluded_partners", "is_endless"):
            getattr(self.particles, name)

    def by_type(self, values: Floats) -> Floats:
        """From a value for each atom, such as `charges`, the largest in size of each type."""
        lowest, highest = np.zeros((2, len(self.types)))
        np.minimum.at(lowest, self.type_of_atom, values)
        np.maximum.at(highest, self.type_of_atom, values)
        return np.where(highest < -lowest, lowest, highest)

    def describe_atom(self, atom: int) -> dict[str, Any]:
        """An atom's parameters as plain data, as `check --json` and the summary publish them."""
        own = self.types[self.type_of_atom[atom]]
        return {
            "name": own.name,
            "element": own.element,
            "mass": float(self.masses[atom]),
            "charge": float(self.charges[atom]),
            "sigma": own.sigma,
            "epsilon": own.epsilon,
        } | self._describe_dipole(atom)

    def _describe_dipole(self, atom: int) -> dict[str, float]:
        if not self.has_dipoles:
            return {}
        species = self.species[self.molecule_of_atom[atom, 0]]
        return {"dipole": species.dipole, "moment_of_inertia": species.moment_of_inertia}

    def describe_molecule(self, species: Species) -> list[dict[str, Any]]:
        """The same for each atom of one molecule, under its own name if it has one."""
        atoms = [self.describe_atom(atom) for atom in species.atoms[0]]
        for atom, name in zip(atoms, species.atom_names, strict=False):
            own = f"{species.name}.{name}" if len(atoms) > 1 else species.name
            atom |= {"name": own, "type": atom["name"]}
        return atoms

    def describe_types(self) -> list[dict[str, Any]]:
        """The same for each type that has atoms, with the mass and the charge of its first."""
        _, firsts = np.unique(self.type_of_atom, return_index=True)
        return [self.describe_atom(atom) for atom in firsts]

    @cached_property
    def core_diameters(self) -> Floats:
        """(types, types): σ, or where another potential repels by `core_energy`; else 0."""
        return core_diameters(len(self.types), self.pair_table, self.pair_forms, self.core_energy)

    @property
    def longest_cutoff(self) -> float:
        """That of Lennard-Jones and the other pair potentials; 0 if there are none."""
        table, cutoffs = self.pair_table, [form.cutoff for form in self.pair_forms.values()]
        return max([*cutoffs, float(table.cutoff.max()) if table else 0.0])

    @cached_property
    def first_atom_of_molecule(self) -> Ints:
        """For each atom, the first atom of its molecule: the oxygen of a water."""
        first = np.empty(self.atoms, dtype=np.int32)
        for species in self.species:
            first[species.atoms] = species.atoms[:, :1]
        return first

    @cached_property
    def first_atom_of_piece(self) -> Ints:
        """The same for the pieces that stay whole on one rank. A piece is a molecule; or, in one
        that spans ranks, the atoms that constraints and massless sites tie together."""
        if not any(species.spans_ranks for species in self.species):
            return self.first_atom_of_molecule
        first = np.empty(self.particles.atoms, dtype=np.int32)
        for species in self.particles.species:
            first[species.atoms] = species.atoms[:, species.first_column_of_piece]
        return first[: self.atoms]

    @cached_property
    def column_of_atom(self) -> Ints:
        """For each atom, its place in its molecule."""
        columns = np.empty(self.atoms, dtype=np.int32)
        for species in self.species:
            columns[species.atoms] = np.arange(species.atoms.shape[1])
        return columns

    @cached_property
    def molecule_of_atom(self) -> Ints:
        """For each atom, its species' place in `species`, and its row in that one's `atoms`."""
        places = np.empty((self.atoms, 2), dtype=np.int32)
        for index, species in enumerate(self.species):
            places[species.atoms, 0] = index
            places[species.atoms, 1] = np.arange(species.count)[:, None]
        return places

    @property
    def exclusions(self) -> Ints:
        """The (pairs, 2) atoms of one molecule that do not interact, except through bonds."""
        pairs = [
            species.atoms[:, np.array(species.excluded)].transpose(1, 0, 2).reshape(-1, 2)
            for species in self.species
            if species.excluded
        ]
        return np.concatenate([np.empty((0, 2), dtype=np.int32), *pairs])

    @cached_property
    def excluded_partners(self) -> tuple[Ints, Ints]:
        """The same, atom by atom: where each one's run of partners starts, and all the runs."""
        pairs, starts = self.exclusions, np.zeros(self.atoms + 1, dtype=np.int32)
        atom, partner = np.concatenate([pairs, pairs[:, ::-1]]).T
        np.cumsum(np.bincount(atom, minlength=self.atoms), out=starts[1:])
        return starts, partner[np.argsort(atom, kind="stable")]

    @cached_property
    def fene_bonds(self) -> tuple[Ints, Floats]:
        """The (bonds, 2) atoms that each FENE bond joins, and the length r0 at which it breaks."""
        ends, limits = [np.empty((0, 2), dtype=np.int32)], [np.empty(0)]
        for species in self.species:
            for table in species.bonded:
                if table.form == "fene_bond":
                    ends.append(species.atoms[:, table.atoms].reshape(-1, 2))
                    limits.append(np.tile(table.column("r0"), species.count))
        return np.concatenate(ends), np.concatenate(limits)

    @cached_property
    def is_fixed(self) -> NDArray[np.bool_]:
        """For each atom, whether it is held in place."""
        fixed = np.zeros(self.atoms, dtype=bool)
        for species in self.species:
            fixed[species.atoms] = species.fixed
        return fixed

    @cached_property
    def is_endless(self) -> NDArray[np.bool_]:
        """For each atom, whether its molecule is bonded to its own image."""
        endless = np.zeros(self.atoms, dtype=bool)
        for species in self.species:
            endless[species.atoms] = species.is_endless
        return endless

    @cached_property
    def free_atoms(self) -> int:
        """The number of atoms that move."""
        return sum(one.count * len(one.massive) for one in self.species if not one.fixed)

    @property
    def conserves_momentum(self) -> bool:
        """Whether no atom is fixed or tied to a place. Either takes up momentum, as a wall does."""
        is_walled = self.slab and self.slab.walls
        is_held = is_walled or any(one.is_external for one in self.restraints)
        return not is_held and self.is_untied_in("")

    def is_untied_in(self, stage: str) -> bool:
        """The same, in one stage. A restraint may act in others only."""
        acting = (one for one in self.restraints if one.stages is None or stage in one.stages)
        is_tied = self.is_pushed or any(restraint.is_external for restraint in acting)
        return not (is_tied or any(species.fixed for species in self.species))

    @cached_property
    def degrees_of_freedom(self) -> int:
        """Three for each free atom, less the constraints and any conserved total momentum."""
        return sum(one.degrees_of_freedom for one in self.species) - 3 * self.conserves_momentum
