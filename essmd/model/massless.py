"""Takes the massless sites out of a topology, so that only the forces see them."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from .bonded import Interactions
from .restraints import CentreRestraint, Restraint
from .species import Species
from .state import State
from .topology import Topology


def hide_sites(topology: Topology, state: State) -> tuple[Topology, State]:
    """From a system in which sites are atoms of no mass, make one of the true atoms, in order.

    Its `particles` are the first system, with the sites numbered after the atoms. Its own atoms
    share the sites' charges, so that each molecule keeps its charge and its dipole. Each species
    with sites must have its `shape`.
    """
    if not any(species.sites for species in topology.species):
        return topology, state
    is_site = np.zeros(topology.atoms, dtype=bool)
    charges = topology.charges.copy()
    for species in topology.species:
        is_site[np.delete(species.atoms, species.massive, axis=1)] = True
        charges[species.atoms] = species.share_out(charges[species.atoms])
    order = np.argsort(is_site, kind="stable").astype(np.int32)
    number, kept = np.argsort(order).astype(np.int32), order[: -int(is_site.sum())]

    restraints = tuple(_renumbered(one, number) for one in topology.restraints)
    topology = replace(topology, restraints=restraints)
    renumbered = [replace(one, atoms=number[one.atoms]) for one in topology.species]
    # The forces take a water's shape to mean three atoms and no more.
    whole = tuple(
        replace(one, rigid=None, rotations=3) if one.rigid and one.sites else one
        for one in renumbered
    )
    atoms = topology.select(kept, tuple(map(_without_sites, renumbered)))
    return (
        replace(atoms, charges=charges[kept], with_sites=topology.select(order, whole)),
        replace(state, positions=state.positions[kept], velocities=state.velocities[kept]),
    )


def place_sites(species: Species, molecules: Floats) -> Floats:
    """Copy the (molecules, columns, 3) positions of a species, with its sites in their places."""
    molecules = molecules.copy()
    for site in species.sites:
        molecules[:, site.column] = site.position(molecules)
    return molecules


def _renumbered(restraint: Restraint, number: Ints) -> Restraint:
    if isinstance(restraint, CentreRestraint):
        return replace(restraint, atoms=number[restraint.atoms], origin=number[restraint.origin])
    return replace(restraint, atoms=number[restraint.atoms])


def _without_sites(species: Species) -> Species:
    if not species.sites:
        return species
    assert species.shape is not None
    kept = species.massive
    column = np.full(species.atoms.shape[1], -1, dtype=np.int32)
    column[kept] = np.arange(len(kept))
    tables = []
    for table in species.bonded:
        if (rows := (column[table.atoms] >= 0).all(axis=1)).any():
            tables.append(
                Interactions(table.form, column[table.atoms[rows]], table.parameters[rows])
            )
    pairs = column[np.array(species.excluded, dtype=int).reshape(-1, 2)].tolist()
    return replace(
        species,
        atoms=np.ascontiguousarray(species.atoms[:, kept]),
        bonded=tuple(tables),
        excluded=tuple((i, j) for i, j in pairs if min(i, j) >= 0),
        sites=(),
        shape=species.shape[kept],
    )
