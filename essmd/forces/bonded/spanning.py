"""Bonded sums for molecules that span ranks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...kernels import Index
from ...model import Cell, Topology
from ...model.spanning import SpeciesPart
from ...parallel.communicator import Communicator
from ...parallel.directory import wanted_exports
from ...parallel.halo import Halo
from ..long_range.charges import Charges
from ..particles import LocalParticles, Particles
from .blocks import one_molecule_sum
from .endless import EndlessSum
from .tables import KernelTable

if TYPE_CHECKING:
    from ...kernels._motion import BondedSum


class SpanningSum:
    """The same as the kernels' `BondedSum`, for those terms of one species whose first atoms this
    rank has. A halo of its own brings their other atoms. Every rank must make the same calls."""

    def __init__(
        self,
        whole: Topology,
        species: int,
        tables: Sequence[KernelTable],
        names: Sequence[str],
        charges: Charges | None,
        particles: LocalParticles,
        communicator: Communicator,
    ) -> None:
        backend = particles.backend
        part = SpeciesPart(whole, species, particles.ids[: particles.topology.atoms])
        terms = [part.terms(table.atoms) for table in tables]
        needed = np.unique(np.concatenate([atoms.ravel() for _, atoms in terms]))
        exports = wanted_exports(communicator, part.ids, needed)
        exports = replace(exports, rows=part.rows[exports.rows])
        self._halo = halo = Halo(communicator, exports, particles.ids, backend)

        ids, window = halo.labels, Index(halo.labels)
        own = [
            table._replace(atoms=window.places(atoms), parameters=table.parameters[rows])
            for table, (rows, atoms) in zip(tables, terms, strict=True)
            if len(rows)
        ]
        values = charges.at(Particles(ids, np.zeros(len(ids), bool))) if charges else np.empty(0)
        self._sum: BondedSum | EndlessSum | None = None
        if own and whole.species[species].is_endless:
            atoms = np.arange(len(ids), dtype=np.int32)[None]
            self._sum = EndlessSum(own, atoms, names, values, backend)
        elif own:
            self._sum = one_molecule_sum(own, len(ids), names, values, backend)

    def update(self, positions: Floats, cell: Cell) -> None:
        """Start to send the positions that other ranks need."""
        self._halo.send_positions(positions)
        self._cell = cell

    def add_forces(
        self, positions: Floats, forces: Floats, with_energy: bool, virial: Floats | None
    ) -> list[tuple[float, float]]:
        """Add to the forces, and to any virial. Returns each sum's energy and its Σ r·f."""
        halo, found = self._halo, []
        halo.wait_for_positions()
        halo.forces.fill(0)
        if isinstance(self._sum, EndlessSum):
            self._sum.update(halo.positions, self._cell)
        if self._sum:
            found = self._sum.add_forces(halo.positions, halo.forces, with_energy, virial)
        halo.send_forces()
        halo.collect_forces(forces)
        return found

    def close(self) -> None:
        """Free the halo."""
        self._halo.close()
