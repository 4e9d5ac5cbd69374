"""The points at which forces act: the atoms, then any massless sites, then any virtual sites.

A massless site is an atom to every force term, with its own charge, type and exclusions. A virtual
site is four-site water's M, which needs none of those: it carries its oxygen's charge.
"""

from dataclasses import dataclass
from math import cos, sin
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..kernels import Backend
from ..model import LocalAtoms, Species, Topology
from ..model.sites import SITE_FORMS
from ..model.spanning import SpeciesPart

if TYPE_CHECKING:
    from ..kernels._motion import MasslessSites


@dataclass(eq=False)
class Particles:
    """Any particles of a system, in any order. One may be there more than once."""

    ids: Ints  # each one's atom in the whole system; for a virtual site, its oxygen
    is_virtual: NDArray[np.bool_]
    dipoles: Floats | None = None  # (particles, 3), if there are any. Each evaluation updates them


class LocalParticles(Particles):
    """Those of one rank's atoms."""

    def __init__(
        self,
        atoms: LocalAtoms,
        backend: Backend,
        whole: Topology | None = None,
        dipoles: Floats | None = None,
    ) -> None:
        """`whole` is the whole system with its massless sites, if it has any. `dipoles` are those
        of the state, which turns them in place."""
        self.atoms = atoms.topology.atoms  # those that move
        self.mass_shares = atoms.topology.masses / (whole or atoms.topology).mass  # of the system
        if whole and any(species.sites for species in whole.species):
            atoms = LocalAtoms.of(whole, np.append(atoms.ids, _sites_of(whole, atoms.ids)))
        self.topology, self.backend = atoms.topology, backend  # the topology has only these atoms
        count = self.topology.atoms
        self.charged: list[Ints] = []  # like each species' atoms, with M in the oxygen's place
        waters, weights = [np.empty((0, 3), np.int32)], [np.empty(0)]
        for species in self.topology.species:
            self.charged.append(species.atoms)
            if species.rigid and species.rigid.om:
                self.charged[-1] = species.atoms.copy()
                self.charged[-1][:, 0] = count + np.arange(species.count)
                count += species.count
                waters.append(species.atoms)
                weights.append(np.full(species.count, species.rigid.m_weight))
        parents = np.concatenate(waters)
        self.count = count
        self.ids = np.append(atoms.ids, atoms.ids[parents[:, 0]])
        self.is_virtual = np.arange(count) >= self.topology.atoms
        self._positions = np.empty((count if count > self.atoms else 0, 3))
        self.dipoles = self._atoms_dipoles = dipoles
        if dipoles is not None and count > self.atoms:
            self.dipoles = np.zeros((count, 3))
        self._sites = backend.motion.VirtualSites(
            self.atoms, self.topology.atoms, parents, np.concatenate(weights), backend.threads
        )
        self._massless = [
            _kernel(one, backend) for one in self.topology.species if one.sites and one.count
        ]

    def place(self, positions: Floats) -> Floats:
        """The particles' positions, from the atoms'. The next call reuses the array."""
        if self.count == self.atoms:
            return positions
        if self.dipoles is not None:
            self.dipoles[: self.atoms] = self._atoms_dipoles
        self._sites.place(positions, self._positions)
        for sites in self._massless:
            sites.place(self._positions)
        return self._positions

    def make_room(self) -> tuple[Floats, Floats]:
        """Zeros for the rows of an `Output`, and the array into which `spread` puts them."""
        if self.dipoles is None:
            rows = np.zeros((self.count, 3))
            return rows, rows[: self.atoms]
        return np.zeros((2 * self.count, 3)), np.zeros((2 * self.atoms, 3))

    def spread(self, rows: Floats, on_atoms: Floats, virial: Floats | None = None) -> None:
        """Hand the sites' forces to their atoms, and turn the fields at dipoles into torques.

        A site that is no average of its atoms does not stretch with them. So moving its force
        changes Σ r f, and that change is added to any `virial`.
        """
        forces = rows[: self.count]
        if self.count > self.atoms:
            self._sites.spread(forces)
        before = forces.copy() if self._massless and virial is not None else None
        for sites in self._massless:
            sites.spread(self._positions, forces)
        if before is not None and virial is not None:
            change = np.einsum("ia,ib->ab", self._positions, forces - before)
            virial += ((change + change.T) / 2)[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
        if self.dipoles is not None:
            fields, threads = rows[self.count :], self.backend.threads
            self.backend.motion.join_torques(on_atoms, forces, self.dipoles, fields, threads)


def _sites_of(whole: Topology, ids: Ints) -> Ints:
    """The massless sites that these atoms carry, in the same order."""
    found = []
    for index, species in enumerate(whole.species):
        if species.sites:
            columns = np.array([site.column for site in species.sites])
            hosted = np.column_stack([species.first_column_of_piece[columns], columns])
            found.append(SpeciesPart(whole, index, ids).terms(hosted)[1][:, 1])
    return np.concatenate(found)


def _kernel(species: Species, backend: Backend) -> "MasslessSites":
    rows, parents, numbers = [], list[int](), list[float]()
    for form, column, own, values in species.sites:
        run = len(parents), len(parents) + len(own)
        rows.append((list(SITE_FORMS).index(form), column, *run, len(numbers)))
        parents += own
        numbers += [values[1] * f(values[0]) for f in (cos, sin)] if form == "3fad" else values
    tables = np.array(rows, dtype=np.int32), np.array(parents, dtype=np.int32)
    padded = np.array([*numbers, 0.0, 0.0])  # the kernel reads three for any form
    return backend.motion.MasslessSites(species.atoms, *tables, padded, backend.threads)
