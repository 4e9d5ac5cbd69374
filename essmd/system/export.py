"""A built system in the terms of a structure file."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from ..arrays import Ints
from ..formats.pdb import format_pdb
from ..formats.structure import AtomType, LennardJones, Links, Structure
from .model import System
from .state import State


def to_structure(system: System, state: State, name: str) -> Structure:
    """One type for each site. Molecules are whole, and waters have their bonds and angle."""
    rigid = [species.atoms for species in system.species if species.rigid]
    waters = np.concatenate([np.empty((0, 3), dtype=np.int32), *rigid])
    linked = {"bonds": waters[:, [0, 1, 0, 2]].reshape(-1, 2), "angles": waters[:, [1, 0, 2]]}
    pairs = {}
    if table := system.pair_table:
        for pair in combinations_with_replacement(range(len(system.sites)), 2):
            pairs[pair] = LennardJones(float(table.epsilon[pair]), float(table.sigma[pair]))
    leaders = system.first_atom_of_molecule
    return Structure(
        name=name,
        types=tuple(AtomType(site.name, site.element) for site in system.sites),
        type_of_atom=system.site_of_atom,
        positions=state.positions,
        cell=np.diag(state.box),
        images=np.floor(state.positions[leaders] / state.box),
        units=system.units.name,
        velocities=state.velocities if state.has_velocities else None,
        masses=system.masses,
        charges=system.charges,
        molecules=1 + np.unique(leaders, return_inverse=True)[1].astype(np.int32),
        links={
            kind: Links(np.ones_like(atoms[:, 0]), atoms)
            for kind, atoms in linked.items()
            if len(atoms)
        },
        pair_style="lj/cut/coul/long" if system.charges.any() else "lj/cut",
        pairs=pairs,
    )


def topology_pdb(system: System, state: State, atoms: Ints | Sequence[int]) -> bytes:
    """A PDB file that names these atoms, in this order, for a trajectory that does not."""
    whole = to_structure(system, state, "topology")
    assert whole.molecules is not None
    chosen = np.asarray(atoms)
    part = replace(
        whole,
        type_of_atom=whole.type_of_atom[chosen],
        positions=whole.written_positions[chosen],
        molecules=whole.molecules[chosen],
        links={},
    )
    return format_pdb(part).encode()
