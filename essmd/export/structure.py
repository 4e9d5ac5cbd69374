"""A built system in the terms of a structure file."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from math import asin

import numpy as np

from ..arrays import Ints
from ..formats.pdb.writer import format_pdb
from ..formats.structure import (
    LINK_SIZES,
    Coefficients,
    FileAtomType,
    Links,
    PairCoefficients,
    Structure,
)
from ..model.bonded import BondedTerm
from ..model.species import Species
from ..model.state import State
from ..model.topology import Topology
from .lammps.bonded import Link, lammps_links
from .upright import stand_upright


def to_structure(topology: Topology, state: State, name: str) -> Structure:
    """Describe a system as a file would, in its own units, with whole molecules."""
    links, coefficients = _links(topology)
    pairs, cutoffs = {}, {}
    if (table := topology.pair_table) and not topology.pair_forms:
        for pair in combinations_with_replacement(range(len(topology.types)), 2):
            pairs[pair] = PairCoefficients(float(table.epsilon[pair]), float(table.sigma[pair]))
        cutoffs = {pair: float(table.cutoff[pair]) for pair in pairs if table.epsilon[pair]}
    leaders = topology.first_atom_of_molecule
    return Structure(
        name=name,
        types=tuple(FileAtomType(site.name, site.element) for site in topology.types),
        type_of_atom=topology.type_of_atom,
        positions=state.positions,
        cell=state.cell.matrix,
        images=state.cell.images(state.positions[leaders]),
        units=topology.units.name,
        velocities=state.velocities[: topology.atoms] if state.has_velocities else None,
        dipoles=state.dipoles,
        spins=state.spins if state.has_velocities else None,
        diameters=np.sqrt(10 * topology.moments_of_inertia / topology.masses)
        if topology.has_dipoles
        else None,
        masses=topology.masses,
        charges=topology.charges,
        molecules=1 + np.unique(leaders, return_inverse=True)[1].astype(np.int32),
        links=links,
        coefficients=coefficients,
        pair_style=_pair_style(topology) if pairs else None,
        pairs=pairs,
        stated_cutoffs=cutoffs if len(set(cutoffs.values())) > 1 else {},
    )


def _pair_style(topology: Topology) -> str:
    if any(species.rigid and species.rigid.om for species in topology.species):
        return "lj/cut/tip4p/long"
    if topology.has_dipoles:
        return "lj/cut/dipole/long"
    return "lj/cut/coul/long" if topology.charges.any() else "lj/cut"


def _links(topology: Topology) -> tuple[dict[str, Links], dict[str, dict[int, Coefficients]]]:
    """Links with the same coefficients are one type, but `fix shake` needs types of its own."""
    links, coefficients = {}, {}
    found = [(species, _species_links(species)) for species in topology.species if species.count]
    for kind in LINK_SIZES:
        numbers: dict[tuple[Coefficients, object], int] = {}
        types, atoms = [], []
        for species, every in found:
            if rows := [(link, holder) for link, holder in every if link[0] == kind]:
                own = [numbers.setdefault((x[2], holder), len(numbers) + 1) for x, holder in rows]
                types.append(np.tile(np.array(own, dtype=np.int32), species.count))
                columns = np.array([link[1] for link, _ in rows])
                atoms.append(species.atoms[:, columns].reshape(-1, columns.shape[1]))
        if numbers:
            links[kind] = Links(np.concatenate(types), np.concatenate(atoms))
            coefficients[kind] = {number: row for (row, _), number in numbers.items()}
    return links, coefficients


def _species_links(species: Species) -> list[tuple[Link, object]]:
    """Each with what holds it, if anything. A rigid water's have its lengths, and no stiffness."""
    if shape := species.rigid:
        bonds = [BondedTerm("constrained_bond", (0, h), {"r0": shape.oh}) for h in (1, 2)]
        bend = {"theta0": 2 * asin(shape.hh / (2 * shape.oh))}
        terms = [*bonds, BondedTerm("constrained_angle", (1, 0, 2), bend)]
        return [(link, shape) for link in lammps_links(terms)]
    return [
        (link, table.is_constraint and bool(species.constraints))
        for table in species.bonded
        if f"{table.kind}s" in LINK_SIZES
        for link in lammps_links(table.terms())
    ]


def with_own_names(topology: Topology, structure: Structure) -> Structure:
    """For GRO and PDB: where atoms have names of their own, these label them, and their species
    names their residue."""
    if not all(species.atom_names for species in topology.species):
        return structure
    return replace(_under_own_names(topology, structure), pairs={}, pair_style=None)


def _under_own_names(topology: Topology, whole: Structure) -> Structure:
    """A type for each atom that has a name of its own. The old ones stay, for massless sites."""
    types, type_of_atom = list(whole.types), whole.type_of_atom.copy()
    for species in topology.species:
        for name, atoms in zip(species.atom_names, species.atoms.T, strict=False):
            type_of_atom[atoms] = len(types)
            element = whole.types[whole.type_of_atom[atoms[0]]].element
            types.append(FileAtomType(name, element, species.name))
    return replace(whole, types=tuple(types), type_of_atom=type_of_atom)


def topology_pdb(topology: Topology, state: State, atoms: Ints | Sequence[int]) -> bytes:
    """Write a PDB file of these atoms, in this order, and their bonds, which a trajectory lacks."""
    whole = _under_own_names(topology, stand_upright(to_structure(topology, state, "topology")))
    assert whole.molecules is not None
    chosen = np.asarray(atoms)
    place = np.full(whole.atoms, -1, dtype=np.int32)
    place[chosen] = np.arange(len(chosen))
    bonds = place[whole.linked("bonds")]
    kept = (bonds >= 0).all(axis=1)
    part = replace(
        whole,
        type_of_atom=whole.type_of_atom[chosen],
        positions=whole.written_positions[chosen],
        molecules=whole.molecules[chosen],
        links={"bonds": Links(whole.links["bonds"].types[kept], bonds[kept])} if kept.any() else {},
    )
    return format_pdb(part).encode()
