"""Molecules that span ranks, such as a long polymer or a bonded sheet.

Each rank moves the pieces of them that lie in its brick, and sums the bonded terms whose first
atoms it has.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..kernels import Index
from .bonded import Interactions
from .sites import MasslessSite
from .species import Species
from .topology import Topology

_SMALLEST = 64  # atoms. A smaller molecule lies nearly all in one brick anyway
_FEWEST_WHOLE = 16  # molecules to a rank, with which whole ones share out the work well enough


def spread_over(topology: Topology, ranks: int) -> Topology:
    """Mark the species whose molecules are too large to stay on one rank each."""
    largest = max(_SMALLEST, topology.atoms / ranks / _FEWEST_WHOLE)
    spans = [one.atoms.shape[1] > largest and not one.is_rigid for one in topology.species]
    if ranks == 1 or not any(spans):
        return topology

    def marked(whole: Topology) -> Topology:
        both = zip(whole.species, spans, strict=True)
        return replace(whole, species=tuple(replace(one, spans_ranks=it) for one, it in both))

    sites = topology.with_sites
    return replace(marked(topology), with_sites=sites and marked(sites))


class SpeciesPart:
    """Those of some atoms that belong to one species of the `whole` system."""

    def __init__(self, whole: Topology, species: int, ids: Ints) -> None:
        self._whole, self._species = whole, whole.species[species]
        of_species, molecules = whole.molecule_of_atom[ids].T
        self.rows = np.flatnonzero(of_species == species).astype(np.int32)  # in `ids`
        self.ids, self._molecules = ids[self.rows], molecules[self.rows]

    def terms(self, columns: Ints) -> tuple[Ints, Ints]:
        """From one molecule's (terms, atoms in each) table, find the terms whose first atom is one
        of these. Returns each one's row in the table, and its atoms' ids."""
        atom, row = Index(columns[:, 0]).matches(self._whole.column_of_atom[self.ids])
        return row, self._species.atoms[self._molecules[atom, None], columns[row]]

    def as_species(self) -> Species:
        """All of them as one molecule, which has their constraints and their massless sites."""
        species = self._species
        if not len(self.ids):
            return Species(species.name, np.empty((0, 1), np.int32))
        here = Index(self.ids)
        return replace(
            species,
            atoms=self.rows[None],
            bonded=tuple(self._table(one, here) for one in species.bonded if one.is_constraint),
            sites=tuple(self._sites(here)),
            excluded=self._excluded(here),
            shape=None,
            atom_names=(),
        )

    def _table(self, table: Interactions, here: Index) -> Interactions:
        rows, atoms = self.terms(table.atoms)
        return Interactions(table.form, here.places(atoms), table.parameters[rows])

    def _sites(self, here: Index) -> Iterator[MasslessSite]:
        """In the order of the list, since a site may be the parent of a later one."""
        species, columns = self._species, Index(self._whole.column_of_atom[self.ids])
        listed, atoms = columns.matches([site.column for site in species.sites])
        for row, atom in zip(listed.tolist(), atoms.tolist(), strict=True):
            site = species.sites[row]
            parents = here.places(species.atoms[self._molecules[atom], site.parents])
            yield site._replace(column=atom, parents=tuple(parents.tolist()))

    def _excluded(self, here: Index) -> tuple[tuple[int, int], ...]:
        """Only the look for intrusions reads these. The forces have the whole system's."""
        if not (self._whole.pair_forms and self._species.excluded):
            return ()
        pairs = here.places(self.terms(np.array(self._species.excluded))[1])
        return tuple(map(tuple, pairs[pairs[:, 1] >= 0].tolist()))
