"""A file's bonds that no species has. They are refused, since a run would silently drop them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...formats.structure import Structure
from ..findings import Findings
from ..molecules.molecule_type import MoleculeType
from .molecule_kinds import find_molecule_kinds
from .types import ADD_WATER


def has_unknown_bond(
    structure: Structure, taken: Mapping[str, Ints], molecule_types: Mapping[str, MoleculeType]
) -> NDArray[np.bool_]:
    """For each atom, whether the file gives it a bond that its species lacks."""
    bonds = structure.linked("bonds")
    molecule, column = np.arange(structure.atoms), np.zeros(structure.atoms, dtype=np.int64)
    is_known = np.ones(len(bonds), dtype=bool)
    for name, atoms in taken.items():
        size = atoms.shape[1]
        molecule[atoms], column[atoms] = atoms[:, :1], np.arange(size)
        if name in molecule_types:
            own = np.isin(bonds[:, 0], atoms)
            known = np.sort([bond.atoms for bond in molecule_types[name].bonds]) @ [size, 1]
            is_known[own] = np.isin(np.sort(column[bonds[own]]) @ [size, 1], known)
    is_known &= molecule[bonds[:, 0]] == molecule[bonds[:, 1]]
    return np.isin(np.arange(structure.atoms), bonds[~is_known])


def refuse_loose_bonds(
    structure: Structure, is_loose: NDArray[np.bool_], findings: Findings
) -> None:
    """Refuse the first bond of an atom that `is_loose` marks, and say how to take it."""
    bonded = structure.linked("bonds").ravel()
    if not is_loose[bonded].any():
        return
    atom = int(bonded[is_loose[bonded]].min())
    kinds = enumerate(find_molecule_kinds(structure), start=1)
    number, kind = next((number, kind) for number, kind in kinds if atom in kind.atoms)
    fix = "Give its species these bonds."
    if structure.atom_style:
        fix = f"Add a species with molecule = {number}; `essmd info` lists the kinds of molecule."
    findings.refuse(
        "system.file",
        f"{structure.name} has bonds that no species takes, as at {structure.locate(atom)}. {fix}"
        + f" {ADD_WATER}" * (kind.atoms.shape[1] == 3),
    )
