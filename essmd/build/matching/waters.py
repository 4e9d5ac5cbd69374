"""Finding the waters among a file's atoms, and measuring their shape."""

from dataclasses import dataclass, replace
from math import asin, degrees, sqrt

import numpy as np

from ...arrays import Floats, Ints
from ...formats.structure import Structure
from ...model.cell import Cell
from ...model.neighbours import close_pairs, lengths
from ...model.species import WaterGeometry

# Flexible and ab initio waters stay within this fraction of a rigid model's distances.
_FARTHEST_FROM_MODEL = 0.25
_FARTHEST_IF_BONDED = 0.6  # bonds leave no doubt about a water, only about the unit
_MOST_TRIED = 64  # types tried as water's, each of which costs a pass over the atoms
_TYPED_SHAPE = 0.001  # Å: between 109.47° and 109.5°, or 0.9572 and 0.957
_WATERS_TO_JUDGE_BY = 1000

LONGEST_OH_BOND = 1.25  # Å
ROUGH_FIT = 0.025  # Å: what GRO's rounding can do to one distance, and a little more
WATER_RESIDUES = ("SOL", "HOH", "WAT", "H2O", "TIP3", "TIP4", "TIP5", "SPC", "SPCE", "WATER")


def find_waters(
    structure: Structure, oxygens: Ints, hydrogens: Ints, cell: Cell, geometry: WaterGeometry
) -> Ints:
    """These atoms as (waters, 3) rows of O, H, H. Raises a ValueError if they are not."""
    if len(hydrogens) != 2 * len(oxygens):
        raise ValueError(
            f"its {len(oxygens):,} oxygens and {len(hydrogens):,} hydrogens are not whole waters. "
            "Complete the molecules, or label the other atoms and give them a species."
        )
    stated = _waters_as_stated(structure, oxygens, hydrogens)
    if stated is not None and "bonds" in structure.links:
        if misshapen := _first_misshapen(structure, stated, cell, geometry, _FARTHEST_IF_BONDED):
            raise ValueError(misshapen)
        return stated
    if stated is not None and not _first_misshapen(structure, stated, cell, geometry):
        return stated
    in_order = np.column_stack([oxygens, hydrogens.reshape(-1, 2)])
    misshapen = _first_misshapen(structure, in_order, cell, geometry)
    if misshapen is None:
        return in_order
    if (np.ptp(in_order, axis=1) == 2).all():
        # Runs of three are almost surely the molecules, so their fault is the one to report.
        try:
            return _waters_by_distance(structure, oxygens, hydrogens, cell, geometry)
        except ValueError:
            raise ValueError(misshapen) from None
    return _waters_by_distance(structure, oxygens, hydrogens, cell, geometry)


def make_whole(positions: Floats, waters: Ints, cell: Cell) -> None:
    """Move each hydrogen to its image beside its oxygen."""
    bonds = positions[waters[:, 1:]] - positions[waters[:, :1]]
    positions[waters[:, 1:]] -= cell.cartesian(cell.nearest_images(bonds))


@dataclass(frozen=True)
class MeasuredShape:
    """The mean O–H and H–H distances of some waters, in Å."""

    oh: float
    hh: float
    error: float  # how far rounding may have moved these means
    is_uniform: bool  # whether each water has this shape, as rigid ones do

    def distance_to(self, geometry: WaterGeometry) -> float:
        """The larger of the two differences from a model's distances."""
        return max(abs(self.oh - geometry.oh), abs(self.hh - geometry.hh))

    def fits(self, geometry: WaterGeometry, leeway: float = 0.0) -> bool:
        """Whether it is that shape, to its own error or to `leeway` Å."""
        return self.distance_to(geometry) <= max(self.error, leeway)

    def as_keys(self) -> dict[str, float]:
        """The deck's keys that give a water this shape."""
        angle = degrees(2 * asin(min(self.hh / (2 * self.oh), 1))) if self.oh else 0.0
        return {"oh_distance": round(self.oh, 5), "hoh_angle": round(angle, 3)}


def measure_shape(positions: Floats, waters: Ints, cell: Cell) -> MeasuredShape:
    """The shape of these (waters, 3) atoms. Many waters give it more finely than a file rounds."""
    sides = _sides(positions, waters, cell)
    oh, hh = float(sides[:, :2].mean()), float(sides[:, 2].mean())
    sample = positions[waters[:_WATERS_TO_JUDGE_BY]]
    steps = (
        step for step in (0.01, 0.001) if np.allclose(np.rint(sample / step) * step, sample, 0)
    )
    orientations = len(np.unique(np.round(sample[:, 1:] - sample[:, :1], 4), axis=0))
    rounding = sqrt(3 / orientations) * next(steps, 0.0)
    scatter = 4 * float(sides[:, 2].std()) / sqrt(len(waters))
    is_uniform = bool(np.abs(sides - [oh, oh, hh]).max() < ROUGH_FIT)
    return MeasuredShape(oh, hh, _TYPED_SHAPE + min(max(rounding, scatter), ROUGH_FIT), is_uniform)


def identify_water(structure: Structure, unclaimed: list[int], cell: Cell) -> Structure:
    """Give O and H to the two of these types that make waters, if no label or mass has.

    One has twice the other's atoms, and two of them lie a bond's length from the other's first.
    """
    elements = {index: structure.types[index].element for index in unclaimed}
    if {"O", "H"} <= set(elements.values()) or len(unclaimed) > _MOST_TRIED:
        return structure
    counts = np.bincount(structure.type_of_atom)
    for oxygen in (index for index in unclaimed if elements[index] in ("O", None)):
        first = structure.positions[np.argmax(structure.type_of_atom == oxygen)]
        is_near = lengths(cell.minimum_image(structure.positions - first)) < LONGEST_OH_BOND
        near = np.bincount(structure.type_of_atom[is_near], minlength=len(counts))
        for hydrogen in (index for index in unclaimed if elements[index] in ("H", None)):
            if counts[hydrogen] == 2 * counts[oxygen] and near[hydrogen] >= 2:
                types = list(structure.types)
                types[oxygen] = replace(types[oxygen], element="O")
                types[hydrogen] = replace(types[hydrogen], element="H")
                return replace(structure, types=tuple(types))
    return structure


def _waters_as_stated(structure: Structure, oxygens: Ints, hydrogens: Ints) -> Ints | None:
    """By the file's bonds or else its molecule ids, if they give each oxygen two hydrogens."""
    groups = structure.molecules
    if "bonds" in structure.links:
        bonds = structure.linked("bonds")
        arms = np.concatenate([bonds, bonds[:, ::-1]])
        centres, ends = arms[np.isin(arms[:, 0], oxygens)].T
        groups = np.arange(structure.atoms, dtype=np.int32)
        groups[ends] = centres
    if groups is None:
        return None
    by_group = [atoms[np.argsort(groups[atoms], kind="stable")] for atoms in (oxygens, hydrogens)]
    waters = np.column_stack([by_group[0], by_group[1].reshape(-1, 2)])
    return None if np.ptp(groups[waters], axis=1).any() else waters[np.argsort(waters[:, 0])]


def _waters_by_distance(
    structure: Structure, oxygens: Ints, hydrogens: Ints, cell: Cell, geometry: WaterGeometry
) -> Ints:
    """Give each hydrogen to the nearest oxygen."""
    positions = structure.positions
    reach = geometry.oh * (1 + _FARTHEST_FROM_MODEL)
    nearest = np.full(len(hydrogens), np.inf)
    owner = np.zeros(len(hydrogens), dtype=np.intp)
    pairs_seen = 0
    for pairs in close_pairs(positions[hydrogens], positions[oxygens], cell, reach):
        np.minimum.at(nearest, pairs.point, pairs.distance)
        best = pairs.distance == nearest[pairs.point]
        owner[pairs.point[best]] = pairs.other[best]
        pairs_seen += len(pairs.point)
        if pairs_seen > 10 * len(hydrogens):
            raise ValueError("its waters lie on top of each other. Check its box and its unit, Å.")
    if (stray := np.flatnonzero(np.isinf(nearest))).size:
        raise ValueError(
            f"the hydrogen that is {structure.locate(hydrogens[stray[0]])} has no oxygen within "
            f"{reach:g} Å. Check the file's box, and that its lengths are in its format's unit."
        )
    bonded = np.bincount(owner, minlength=len(oxygens))
    if (odd := np.flatnonzero(bonded != 2)).size:
        raise ValueError(
            f"the oxygen that is {structure.locate(oxygens[odd[0]])} is nearest to "
            f"{bonded[odd[0]]} hydrogens, not 2. List each water's three atoms together."
        )
    waters = np.column_stack([oxygens, hydrogens[np.argsort(owner, kind="stable")].reshape(-1, 2)])
    if misshapen := _first_misshapen(structure, waters, cell, geometry):
        raise ValueError(misshapen)
    return waters


def _first_misshapen(
    structure: Structure,
    waters: Ints,
    cell: Cell,
    geometry: WaterGeometry,
    limit: float = _FARTHEST_FROM_MODEL,
) -> str | None:
    sides = _sides(structure.positions, waters, cell)
    far = (np.abs(sides / _model_sides(geometry) - 1) > limit).any(axis=1)
    if not far.any():
        return None
    water = far.argmax()
    first, second, hh = sides[water]
    return (
        f"the water at {structure.locate(waters[water, 0])} has O–H distances of {first:.3g} and "
        f"{second:.3g} Å and H–H of {hh:.3g} Å, far from the model's {geometry.oh:.3g} and "
        f"{geometry.hh:.3g} Å. Check the file's box, and that its lengths are in its format's unit."
    )


def _sides(positions: Floats, waters: Ints, cell: Cell) -> Floats:
    """Each water's O–H, O–H and H–H distances."""
    offsets = positions[waters[:, [1, 2, 2]]] - positions[waters[:, [0, 0, 1]]]
    return lengths(cell.minimum_image(offsets))


def _model_sides(geometry: WaterGeometry) -> Floats:
    return np.array([geometry.oh, geometry.oh, geometry.hh])
