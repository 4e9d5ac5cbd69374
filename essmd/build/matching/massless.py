"""A water's massless sites among a file's atoms. A model places its own, so these are left out."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...formats.structure import Structure
from ...model.cell import Cell
from ...model.neighbours import close_pairs, lengths
from .waters import LONGEST_OH_BOND, WATER_RESIDUES

_LABEL = re.compile(r"(M|MW|OM|EP|EPW|LP)[0-9]*", re.IGNORECASE)
_MOST_SUSPECTS = 64  # types, each of which costs a search
_HEAVIEST = 0.05  # g/mol: LAMMPS needs some mass, and a Drude particle has more
_FARTHEST = 0.8  # Å from its oxygen: past TIP5P's sites, and closer than any true atom


class MasslessSites(NamedTuple):
    """All those of one type."""

    oxygen: int | None  # the type of atom that they sit on, if they have been placed
    distance: float | None  # from it, in Å


def find_massless_sites(
    structure: Structure, cell: Cell, spared: Collection[str] = (), trust_labels: bool = False
) -> dict[int, MasslessSites]:
    """The types of a file that are a water's massless sites. The labels in `spared` are atoms.

    A label or a tiny mass is not enough, since M may be methane and OM a true oxygen. Unless labels
    are trusted, the sites must also lie on a water's oxygen, or in its residue.
    """
    is_suspect = np.array(
        [bool(_LABEL.fullmatch(atom_type.label)) for atom_type in structure.types]
    )
    if structure.masses is not None and not trust_labels:
        is_suspect[structure.type_of_atom[structure.masses < _HEAVIEST]] = True
    is_suspect &= [atom_type.label not in spared for atom_type in structure.types]
    found = {}
    for index in np.flatnonzero(is_suspect)[: 0 if is_suspect.all() else _MOST_SUSPECTS].tolist():
        if sites := _on_water(structure, index, is_suspect.tolist(), cell):
            found[index] = sites
        elif trust_labels or (structure.types[index].residue or "").upper() in WATER_RESIDUES:
            found[index] = MasslessSites(None, None)
    return found


def without_massless_sites(structure: Structure, sites: dict[int, MasslessSites]) -> Structure:
    """The other atoms. Each oxygen takes its sites' charge, as it does in a water model."""
    if not sites:
        return structure
    if structure.charges is not None:
        charges = structure.charges.copy()
        for index, (oxygen, _) in sites.items():
            is_site, is_oxygen = structure.type_of_atom == index, structure.type_of_atom == oxygen
            charges[is_oxygen] += charges[is_site].sum() / max(is_oxygen.sum(), 1)
        structure = replace(structure, charges=charges)
    return structure.without_types(np.isin(np.arange(len(structure.types)), list(sites)))


def _on_water(
    structure: Structure, index: int, is_suspect: list[bool], cell: Cell
) -> MasslessSites | None:
    def atoms_that_may_be(element: str) -> list[int]:
        kinds = zip(structure.types, is_suspect, strict=True)
        fits = np.array(
            [atom_type.element in (element, None) and not odd for atom_type, odd in kinds]
        )
        atoms: list[int] = np.flatnonzero(fits[structure.type_of_atom]).tolist()
        return atoms

    sites, oxygens = structure.positions[structure.type_of_atom == index], atoms_that_may_be("O")
    nearest, owner = np.full(len(sites), np.inf), np.zeros(len(sites), dtype=np.intp)
    for pairs in close_pairs(sites, structure.positions[oxygens], cell, _FARTHEST):
        if len(pairs.point) > 10 * len(set(pairs.point.tolist())):  # piled up, so not waters
            return None
        np.minimum.at(nearest, pairs.point, pairs.distance)
        best = pairs.distance == nearest[pairs.point]
        owner[pairs.point[best]] = pairs.other[best]
    if np.isinf(nearest).any():
        return None
    oxygen = oxygens[owner[0]]
    offsets = structure.positions[atoms_that_may_be("H")] - structure.positions[oxygen]
    bonds = lengths(cell.minimum_image(offsets))
    if np.count_nonzero((bonds > 0) & (bonds < LONGEST_OH_BOND)) < 2:
        return None
    return MasslessSites(int(structure.type_of_atom[oxygen]), float(nearest.mean()))
