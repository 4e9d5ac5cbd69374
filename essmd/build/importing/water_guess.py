"""A file's waters, as far as they can be told without a deck."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...formats.structure import Coefficients, Structure
from ...model.cell import Cell
from ..matching.massless import find_massless_sites, without_massless_sites
from ..matching.molecule_kinds import find_molecule_kinds
from ..matching.waters import ROUGH_FIT, WATER_RESIDUES, find_waters, identify_water, measure_shape
from ..molecules.presets import WATER_MODELS

_NO_WATERS = np.empty((0, 3), dtype=np.int32)


@dataclass(frozen=True, eq=False)
class FileWaters:
    """The molecules that a water model should take."""

    structure: Structure  # as a water model reads it: without massless sites
    atoms: Ints  # (waters, 3): O, H, H
    site_distances: tuple[float | None, ...] = ()  # in Å from O, for each type of massless site

    def coefficients(self, kind: str) -> list[Coefficients]:
        """The file's for their "bonds" or "angles": one for each type in use."""
        links, given = self.structure.links.get(kind), self.structure.coefficients.get(kind, {})
        if links is None:
            return []
        numbers = np.unique(links.types[np.isin(links.atoms[:, 1], self.atoms)])
        return [given[number] for number in numbers.tolist() if number in given]


def guess_waters(structure: Structure, cell: Cell) -> FileWaters:
    """Find the waters by their elements and shape, whatever their residue is called."""
    none = FileWaters(structure, _NO_WATERS)
    if structure.units == "lj":
        return none
    sites = find_massless_sites(structure, cell)
    structure = without_massless_sites(structure, sites)
    if structure.atom_style and _may_be_real(structure):
        structure = identify_water(structure, list(range(len(structure.types))), cell)
    elements = np.array([kind.element or "" for kind in structure.types])[structure.type_of_atom]
    if structure.atom_style:
        for kind in find_molecule_kinds(structure):
            if sorted(elements[kind.atoms[0]]) != ["H", "H", "O"]:
                elements[kind.atoms] = ""
    residue_of_type = np.array([kind.residue or "" for kind in structure.types])
    found = [_NO_WATERS]
    for residue in dict.fromkeys(residue_of_type.tolist()):
        inside = np.where((residue_of_type == residue)[structure.type_of_atom], elements, "-")
        found.append(_waters_among(structure, inside, residue, cell))
    distances = tuple(one.distance for one in sites.values())
    waters = FileWaters(structure, np.concatenate(found), distances)
    return waters if len(waters.atoms) and not _is_flexible_molecule(waters, cell) else none


def _may_be_real(structure: Structure) -> bool:
    """Beads in lj units lie as close as a water's atoms, but have no element's mass."""
    masses = structure.masses
    return masses is None or bool(structure.units) or any(k.element for k in structure.types)


def _waters_among(structure: Structure, elements: Ints, residue: str, cell: Cell) -> Ints:
    """All of one residue's O and H as waters, or none. The other atoms have the element "-"."""
    oxygens, hydrogens = (np.flatnonzero(elements == one).astype(np.int32) for one in "OH")
    if not len(oxygens) or len(hydrogens) != 2 * len(oxygens):
        return _NO_WATERS
    try:
        return find_waters(structure, oxygens, hydrogens, cell, WATER_MODELS["spce"].geometry)
    except ValueError:
        # If it can be nothing else, the deck's check says what is wrong with it.
        is_plain = not structure.atom_style and not np.isin(elements, ("", "C", "N")).any()
        if is_plain or residue.upper() in WATER_RESIDUES:
            return np.column_stack([oxygens, hydrogens.reshape(-1, 2)])
        return _NO_WATERS


def _is_flexible_molecule(waters: FileWaters, cell: Cell) -> bool:
    """Whether the file's springs are meant, and not merely there for LAMMPS's fix shake."""
    structure = waters.structure
    bonds = [row for row in waters.coefficients("bonds") if row.style != "zero"]
    if "tip4p" in (structure.pair_style or "") or waters.site_distances:
        return False
    if not any(not row.values or row.values[0] for row in bonds):
        return False
    shape = measure_shape(structure.positions, waters.atoms, cell)
    like = [model for model in WATER_MODELS.values() if shape.fits(model.geometry, ROUGH_FIT)]
    if not shape.is_uniform or any(m.springs and shape.fits(m.geometry) for m in like):
        return True
    return not like and not structure.is_moving  # only a run shows that a new shape is held
