"""Constraints and rigid molecules, as LAMMPS's `fix shake` and `fix rigid/small` find them."""

from itertools import groupby

import numpy as np

from ...formats.structure import Structure
from ...model.species import Species
from ...model.topology import Topology
from .text import Inexpressible, command

_MOST_IN_A_STAR = 3  # bonds, in one of SHAKE's clusters


def shake_arguments(topology: Topology, structure: Structure) -> str:
    """The types of the bonds and the angles that are held, in rigid water and in other molecules.

    Raises Inexpressible for massless sites, and for constraints beyond SHAKE.
    """
    held: dict[str, set[int]] = {"bonds": set(), "angles": set()}
    for species in topology.particles.species:
        if species.count and species.sites:
            raise Inexpressible(f"the massless sites of {species.name}")
        if not species.count or species.fixed or not (species.rigid or species.constraints):
            continue
        if not _is_for_shake(species):
            raise Inexpressible(
                f"the constraints of {species.name}, since its SHAKE holds only an atom with up to "
                "three others, or three atoms with their angle"
            )
        for kind in held.keys() & structure.links.keys():
            links = structure.links[kind]
            types = links.types[np.isin(links.atoms[:, 0], species.atoms[0])]
            is_held = [term.style == "constrained" for term in species.terms(kind[:-1])]
            held[kind].update((types if species.rigid else types[is_held]).tolist())
    return " ".join(f"{kind[0]} {' '.join(map(str, sorted(n)))}" for kind, n in held.items() if n)


def rigid_groups(topology: Topology, structure: Structure, free: str) -> list[str]:
    """Make a group `bodies` of rigid molecules but water, and `rest` of all else in `free`."""
    rigid = [one.atoms[:, 0] for one in topology.species if one.rotations and not one.fixed]
    if not rigid:
        return []
    assert structure.molecules is not None
    numbers = np.sort(structure.molecules[np.concatenate(rigid)]).tolist()
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return [
        command("group", "bodies molecule", *(f"{run[0]}:{run[-1]}" for run in runs)),
        command("group", "rest subtract", free, "bodies"),
    ]


def _is_for_shake(species: Species) -> bool:
    bonds = [term.atoms for term in species.terms("bond") if term.style == "constrained"]
    angles = [term.atoms for term in species.terms("angle") if term.style == "constrained"]
    degrees = np.bincount(np.ravel(bonds).astype(int))
    return (
        not species.terms("distance")
        and all(min(degrees[i], degrees[j]) == 1 for i, j in bonds)
        and degrees.max(initial=0) <= _MOST_IN_A_STAR
        and all(degrees[vertex] == 2 for _, vertex, _ in angles)
    )
