"""The force term for all that acts within a molecule."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...model import Cell, Species, Topology
from ...parallel.communicator import Array, Communicator
from ..long_range.charges import Charges
from ..long_range.plan import Plan
from ..particles import LocalParticles
from ..term import ForceTerm, Output, Want
from .blocks import BondedBlocks
from .endless import EndlessSum
from .pairs import excluded_pairs, special_pairs
from .spanning import SpanningSum
from .tables import KernelTable, kernel_tables

if TYPE_CHECKING:
    from ...kernels._motion import BondedSum


class Bonded(ForceTerm):
    """The topology's bonded tables, if `bonds`; and if `plan` is given, the excluded pairs' terms
    that go with that Fourier sum. `sums` are all the system's Fourier sums, which decide whether
    its 1-4 pairs are screened, and whether they are cut off.

    The Coulomb pairs of a rigid molecule have a constant energy, and forces that its constraints
    cancel. So they are worked out only for a configuration as given.
    """

    def __init__(
        self,
        topology: Topology,
        bonds: bool,
        plan: Plan | None,
        sums: Sequence[Plan] = (),
        communicator: Communicator | None = None,
    ) -> None:
        self._whole, self._communicator = topology, communicator or Communicator()
        self._is_electric = plan is not None and plan.options.section == "electrostatics"
        kernels = {one.options.section: one.splitting.bare for one in sums}
        _, kappa, _ = kernels.get("electrostatics", (1, 0.0, 1))
        tables: dict[int, list[KernelTable]] = {}
        for index, species in enumerate(topology.species):
            found = [excluded_pairs(species, plan)] if plan and species.excluded else []
            if bonds:
                found += kernel_tables(species.bonded)
                found += special_pairs(species, topology, kappa, "lennard_jones" not in kernels)
            if found := [table for table in found if len(table.atoms)]:
                tables[index] = found
        self.names = tuple({table.name: None for found in tables.values() for table in found})
        self._charges = plan.charges if plan else None
        if "real" in self.names:
            self._charges = self._charges or Charges.of(topology)
        self._blocks = {
            index: BondedBlocks(found, topology.species[index].atoms.shape[1], self.names)
            for index, found in tables.items()
            if not (topology.species[index].is_endless or topology.species[index].spans_ranks)
        }
        self._other_tables = {index: tables[index] for index in tables if index not in self._blocks}
        self._others: list[EndlessSum | SpanningSum] = []
        self.needs_energy = all(self._is_constant(topology.species[index]) for index in tables)

    @property
    def key(self) -> str:
        return "bonded"

    def bind(self, particles: LocalParticles) -> None:
        self._particles = particles
        self._sums = self._make_sums(constant=False)
        for one in self._others:
            if isinstance(one, SpanningSum):
                one.close()
        self._others = []
        for index, tables in self._other_tables.items():
            if self._whole.species[index].spans_ranks:
                own = self.names, self._charges, particles, self._communicator
                self._others.append(SpanningSum(self._whole, index, tables, *own))
            elif len(atoms := particles.topology.species[index].atoms):
                charges, backend = self._own_charges(), particles.backend
                self._others.append(EndlessSum(tables, atoms, self.names, charges, backend))

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        for one in self._others:
            one.update(positions, cell)
        return []

    def finish(self, positions: Floats, want: Want, out: Output) -> list[float]:
        sums: list[BondedSum | EndlessSum | SpanningSum] = [*self._sums, *self._others]
        if want is Want.AS_GIVEN:
            sums = [*sums, *self._make_sums(constant=True)]
        energies, virial = [0.0] * len(self.names), out.virial if want >= Want.EXACT else None
        for kernel in sums:
            found = kernel.add_forces(positions, out.forces, want is not Want.FORCES, virial)
            for place, (energy, trace) in enumerate(found):
                energies[place] += energy
                if self.names[place] in ("excluded", "real"):
                    out.coulomb_virial += trace
        return energies

    def _is_constant(self, species: Species) -> bool:
        return self._is_electric and species.rigid is not None

    def _make_sums(self, constant: bool) -> list["BondedSum"]:
        """One kernel for all the species; or none, if this rank has no work for it."""
        particles, pieces = self._particles, []
        kernels, threads = particles.backend.motion, particles.backend.threads
        for index, blocks in self._blocks.items():
            species = particles.topology.species[index]
            if self._is_constant(species) == constant:
                atoms = particles.charged[index] if self._is_electric else species.atoms
                pieces += blocks.of(atoms.astype(np.int32, copy=False), kernels)
        if not pieces:
            return []
        return [kernels.BondedSum(pieces, self._own_charges(), len(self.names), threads)]

    def _own_charges(self) -> Floats:
        return self._charges.at(self._particles) if self._charges else np.empty(0)
