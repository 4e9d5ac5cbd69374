"""Opposite charges with nothing to keep them apart, whose energy falls without limit."""

from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ...deck import Deck
from ...model.species import Species
from ...model.topology import Topology


class _Charge(NamedTuple):
    type: int
    sign: float
    guards: tuple[int, ...]  # the types whose repulsion can keep others off it


def check_collapse(deck: Deck, topology: Topology) -> None:
    """Refuse a run in which two opposite charges could fall onto each other.

    A charge needs no repulsion of its own if it sits beside an atom that has one, as water's
    hydrogens do. A deck that moves nothing, such as a crystal's for its energy, is let through;
    so are two atoms alone, which may orbit.
    """
    topology = topology.particles
    moves = any(stage.steps for stage in deck.stages)
    if not topology.coulomb_constant or not moves or topology.atoms == 2:
        return
    repels = topology.core_diameters > 0
    for i, j in topology.pair_forms:  # a low wall has a warning of its own
        repels[i, j] = repels[j, i] = True
    charged = [(one, _charges(topology, one)) for one in topology.species if one.count]
    for (one, ours), (other, theirs) in combinations_with_replacement(charged, 2):
        if (one.fixed and other.fixed) or (one is other and one.count == 1):
            continue
        for a, b in product(ours, theirs):
            if a.sign != b.sign and not repels[np.ix_(a.guards, b.guards)].any():
                first, second = topology.types[a.type].name, topology.types[b.type].name
                raise deck.error(
                    f"species.{one.name}",
                    f"{first} and {second} have opposite charges and no repulsion, so they would "
                    "fall onto each other. Give both a sigma and an epsilon above 0, with "
                    f"[lennard_jones], or give [pair.{first}-{second}] a repulsion.",
                )


def _charges(topology: Topology, species: Species) -> list[_Charge]:
    """A fixed charge may lie behind a wall of any fixed atoms; a free one has its bonded atoms."""
    atoms = species.atoms[0]
    types = topology.type_of_atom[atoms].tolist()
    guards = [{own} for own in types]
    links = [bond.atoms for bond in species.terms("bond")] + list(species.constraints)
    links += [(site.column, parent) for site in species.sites for parent in site.parents]
    for i, j in links:
        guards[i].add(types[j])
        guards[j].add(types[i])
    if species.is_rigid or species.fixed:
        held = topology.type_of_atom[topology.is_fixed if species.fixed else atoms]
        guards = [set(np.unique(held).tolist())] * len(types)
    signs = np.sign(topology.charges[atoms]).tolist()
    found = map(_Charge, types, signs, (tuple(sorted(one)) for one in guards))
    return sorted({one for one in found if one.sign})
