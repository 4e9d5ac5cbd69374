"""Molecules that are bonded to their own images, as a sheet, a tube or an infinite chain is."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...model import Cell, Species, State, Topology
from ...model.massless import place_sites
from ..findings import Findings

_CHAINS = ("bond", "angle", "dihedral")  # in which each atom lies beside the one before


def mark_endless(topology: Topology, state: State) -> Topology:
    """Mark each species whose molecules, though made as whole as they can be, have a link that
    reaches across the cell."""
    marked = []
    for species in topology.species:
        chains = [one.atoms for one in species.bonded if one.kind in _CHAINS]
        is_endless = any(
            _crosses(state.positions[species.atoms[:, rows]], state) for rows in chains
        )
        marked.append(replace(species, is_endless=True) if is_endless else species)
    return replace(topology, species=tuple(marked))


def can_be_endless(species: Species, state: State, findings: Findings) -> bool:
    """Refuse a species whose constraints or massless sites would have to reach across the cell,
    since those take no images."""
    molecules = place_sites(species, state.positions[species.atoms])
    held = (molecules[:, one.atoms] for one in species.bonded if one.is_constraint)
    if not species.fixed and (species.is_rigid or any(_crosses(one, state) for one in held)):
        link = "a rigid body or a constraint"
        fix = 'Leave those bonds flexible, as constraints = "h-bonds" does.'
    elif site := next((s for s in species.sites if _crosses(molecules[:, s.parents], state)), None):
        link = f"the parents {[n + 1 for n in site.parents]} of a massless site"
        fix = "Remove that site, or make it an atom."
    else:
        return True
    findings.refuse(
        "system.file", f"has {species.name} bonded to its own image through {link}. {fix}"
    )
    return False


def stitched(
    species: Species, positions: Floats, cell: Cell, copies: tuple[int, ...], stride: int
) -> Species:
    """An endless species in several copies of its cell, whose atoms are numbered `stride` apart.

    Each molecule's copies become one molecule. Raises ValueError if that cannot be.
    """
    places, size = np.indices(copies).reshape(3, -1).T, species.atoms.shape[1]

    def across_copies(rows: Ints) -> Ints:
        images = cell.chain_images(positions[species.atoms[:, rows]]).astype(np.int32)
        if (images != images[0]).any():
            raise ValueError("its molecules cross the boundary in different ways")
        reached = np.moveaxis(places[:, None, None] + images[0], -1, 0)
        copy = np.ravel_multi_index(tuple(reached), copies, mode="wrap")
        return np.asarray((size * copy + rows).reshape(-1, rows.shape[1]), dtype=np.int32)

    bonded = tuple(
        table._replace(
            atoms=across_copies(table.atoms), parameters=np.tile(table.parameters, (len(places), 1))
        )
        for table in species.bonded
    )
    excluded = np.sort(across_copies(np.array(species.excluded, dtype=np.int32).reshape(-1, 2)))
    atoms = species.atoms[:, None] + stride * np.arange(len(places), dtype=np.int32)[:, None]
    return replace(
        species,
        atoms=atoms.reshape(species.count, -1),
        bonded=bonded,
        excluded=tuple((i, j) for i, j in excluded.tolist()),
        atom_names=species.atom_names * len(places),
    )


def _crosses(chains: Floats, state: State) -> bool:
    return bool(state.cell.chain_images(chains).any())
