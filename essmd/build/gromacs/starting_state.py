"""A structure file's rows as the starting state of a GROMACS topology's molecules."""

from math import prod

import numpy as np

from ...arrays import Ints
from ...deck import Deck
from ...formats.gromacs.topology import GromacsTopology
from ...formats.read import format_by_name, read_structure
from ...formats.structure import Structure
from ...model.state import State
from ..findings import Findings
from ..matching.box import fit_to_cell
from .species import Blueprint
from .whole_molecules import make_whole


def rows_of_molecules(topology: GromacsTopology) -> list[Ints]:
    """For each of its molecules, the (molecules, atoms and sites in each) rows of a GRO file."""
    blocks: dict[object, list[Ints]] = {}
    start = 0
    for molecule, count in topology.blocks:
        end = start + count * len(molecule.atoms)
        rows = np.arange(start, end, dtype=np.int32).reshape(count, -1)
        blocks.setdefault(molecule, []).append(rows)
        start = end
    return [np.concatenate(rows) for rows in blocks.values()]


def starting_state(
    deck: Deck,
    topology: GromacsTopology,
    blueprints: list[Blueprint],
    rows: list[Ints],
    findings: Findings,
) -> State:
    """Whole molecules, with a row for each virtual site, in every copy of the box.

    The file may have the sites' rows, as GROMACS writes it, or lack them, as essmd does.
    """
    assert deck.system.file
    structure = read_structure(deck.system.file)
    findings.notes += structure.notes
    structure, own_cell, cell = fit_to_cell(deck, structure, findings)
    names = np.empty(topology.rows, dtype=object)
    in_file = np.ones(topology.rows, dtype=bool)
    for one, own in zip(blueprints, rows, strict=True):
        names[own] = [atom.name for atom in one.definition.atoms]
        in_file[own] = (one.masses > 0) | (structure.atoms == topology.rows)
    if structure.atoms != in_file.sum():
        parts = ", ".join(f"{n:,} {one.name} of {len(one.atoms)}" for one, n in topology.blocks[:9])
        raise deck.error(
            "system.file",
            f"{structure.name} has {structure.atoms:,} atoms, but {topology.name} has "
            f"{topology.rows:,} ({parts}). Correct its [ molecules ], or name its own structure.",
        )
    if format_by_name(deck.system.file) in (".gro", ".pdb"):
        _compare_names(structure, names[in_file].tolist(), topology.name, findings)

    positions, velocities = np.full((topology.rows, 3), np.nan), np.zeros((topology.rows, 3))
    positions[in_file] = structure.positions
    if structure.is_moving:  # GROMACS writes zeros where it has none
        velocities[in_file] = structure.velocities
    for one, own in zip(blueprints, rows, strict=True):
        molecules = positions[own]
        is_endless = not make_whole(molecules, one.definition, own_cell)
        columns = one.species.atoms[0]
        for site in one.species.sites:
            molecules[:, columns[site.column]] = site.position(molecules[:, columns])
        positions[own] = molecules
        if is_endless and prod(deck.system.replicate) > 1:
            raise deck.error(
                "system.replicate",
                f"cannot join the copies of {one.species.name}, which is bonded to its own image. "
                "Give a topology of the whole system.",
            )
    shifts = cell.cartesian(np.indices(deck.system.replicate, dtype=float).reshape(3, -1).T)[
        :, None
    ]
    return State(
        cell.scaled(deck.system.replicate),
        (positions + shifts).reshape(-1, 3),
        np.tile(velocities, (len(shifts), 1)),
        structure.is_moving,
    )


def _compare_names(structure: Structure, names: list[str], source: str, findings: Findings) -> None:
    """Rows are matched by their order alone, so other names may mean another order.

    Only the first letters are compared, since programs number atoms as they like.
    """
    labels = structure.labels
    initials = {name: name.lstrip("0123456789")[:1].upper() for name in {*labels, *names}}
    odd = [
        i for i, (a, b) in enumerate(zip(labels, names, strict=True)) if initials[a] != initials[b]
    ]
    if odd:
        findings.warnings.append(
            f"{len(odd):,} atoms of {structure.name} have other names in {source}: "
            f"{structure.locate(odd[0])} is {labels[odd[0]]}, and there {names[odd[0]]}. The "
            "topology's hold. Check that its [ molecules ] are in the structure's order."
        )
