"""The atoms that one rank moves. A process on its own has them all."""

from dataclasses import dataclass, replace

from ..arrays import Ints
from ..kernels import Index
from .spanning import SpeciesPart
from .topology import Topology


@dataclass(frozen=True, eq=False)
class LocalAtoms:
    """The atoms that one rank holds, in the order of its arrays."""

    ids: Ints  # each of its atoms' place in the whole system
    # With only those atoms, numbered from 0. Those of a species that spans ranks are one molecule.
    topology: Topology

    @classmethod
    def of(cls, whole: Topology, ids: Ints) -> "LocalAtoms":
        """Select atoms of the whole system, in any order. They must make up whole pieces: see
        `Topology.first_atom_of_piece`."""
        if len(ids) == whole.atoms and (ids[1:] > ids[:-1]).all():
            return cls(ids, whole)
        here = Index(ids)
        of_species, rows = whole.molecule_of_atom[ids[whole.first_atom_of_molecule[ids] == ids]].T
        species = tuple(
            SpeciesPart(whole, n, ids).as_species()
            if one.spans_ranks
            else replace(one, atoms=here.places(one.atoms[rows[of_species == n]]))
            for n, one in enumerate(whole.species)
        )
        return cls(ids, whole.select(ids, species))
