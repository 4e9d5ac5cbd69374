"""Finding the deck's own molecules among a file's atoms, whole and with possible bonds."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Ints
from ...deck import Deck
from ...formats.structure import LINK_SIZES, Structure
from ...model.cell import Cell
from ...model.neighbours import lengths
from ..findings import Findings
from ..molecules.from_file import molecule_type_from_file
from ..molecules.molecule_type import MoleculeType
from .molecule_kinds import find_molecule_kinds


def claim_molecules(
    deck: Deck, structure: Structure, findings: Findings
) -> dict[str, tuple[Ints, MoleculeType]]:
    """The atoms and the molecule type of each species that has the key `molecule`."""
    wanted = {name: one.molecule for name, one in deck.species.items() if one.molecule}
    kinds = find_molecule_kinds(structure) if structure.atom_style else []
    for name, number in wanted.items():
        if number > len(kinds):
            fix = "`essmd info` lists them."
            if not kinds:
                fix = "Name a LAMMPS data file with bonds, as system.file or system.topology."
            findings.refuse(
                f"species.{name}.molecule",
                f"is {number}, but {structure.name} has {len(kinds)} kinds of molecule. {fix}",
            )
    for section, kind in (("site", "atoms"), *((kind[:-1], kind) for kind in LINK_SIZES)):
        present = {one.number for one in structure.types}
        if kind != "atoms":
            present = set(structure.links[kind].types.tolist() if kind in structure.links else ())
        for name, table in deck.named_tables[section].items():
            if kinds and (number := dict(table)["type"]) and number not in present:
                findings.refuse(
                    f"{section}.{name}.type",
                    f"is {number}, but {structure.name} has no {kind} of that type. Correct it.",
                )
    findings.raise_problems()
    chosen = {name: kinds[number - 1] for name, number in wanted.items()}
    return {
        name: (kind.atoms, molecule_type_from_file(deck, name, structure, kind, findings))
        for name, kind in chosen.items()
    }


def group_molecules(structure: Structure, atoms: Ints, molecule_type: MoleculeType) -> Ints:
    """One species' atoms as (molecules, atoms in each): by the file's molecule ids, or in runs.

    Raises a ValueError if they do not make its molecules.
    """
    size = len(molecule_type.labels)
    if len(atoms) % size:
        raise ValueError(f"its {len(atoms):,} atoms are not whole molecules of {size:,}.")
    molecules = atoms.reshape(-1, size)
    if (ids := structure.molecules) is not None:
        by_id = atoms[np.argsort(ids[atoms], kind="stable")].reshape(-1, size)
        if not np.ptp(ids[by_id], axis=1).any():
            molecules = by_id
    found = np.array([atom_type.label.rpartition(".")[2] for atom_type in structure.types])
    found = found[structure.type_of_atom[molecules]]
    if (
        wrong := np.argwhere(np.isin(found, molecule_type.labels) & (found != molecule_type.labels))
    ).size:
        row, column = wrong[0]
        raise ValueError(
            f"{structure.locate(molecules[row, column])} is {found[row, column]}, where the "
            f"molecule has {molecule_type.labels[column]}. "
            "List each one's atoms in the deck's order."
        )
    return molecules


def join_molecules(
    positions: Floats, molecules: Ints, molecule_type: MoleculeType, cell: Cell
) -> None:
    """Move each atom to its image beside the one that it is bonded to."""
    for reached, following in molecule_type.tree():
        bonds = positions[molecules[:, following]] - positions[molecules[:, reached]]
        positions[molecules[:, following]] -= cell.cartesian(cell.nearest_images(bonds))


def impossible_bond(
    positions: Floats,
    molecules: Ints,
    molecule_type: MoleculeType,
    cell: Cell,
    locate: Callable[[int], str],
) -> str | None:
    """Describe the first bond of these whole molecules that no run could start from, if any."""
    ends = molecules[
        :, np.array([bond.atoms for bond in molecule_type.bonds], dtype=int).reshape(-1, 2)
    ]
    length = lengths(cell.minimum_image(positions[ends[..., 1]] - positions[ends[..., 0]]))
    longest = np.array(
        [bond.parameters["r0"] if bond.style == "fene" else np.inf for bond in molecule_type.bonds]
    )
    problems = {
        "is not under its FENE limit, r0 = {:g}. Check the box and r0": length >= longest,
        "leaves it no direction. Move them apart": length == 0,
    }
    for problem, is_wrong in problems.items():
        for row, bond in np.argwhere(is_wrong)[:1]:
            first, second = map(locate, ends[row, bond].tolist())
            return (
                f"the bond from {first} to {second} is {length[row, bond]:.4g} long, which "
                f"{problem.format(longest[bond])}."
            )
    return None
