"""Where the molecules go that no file places."""

import numpy as np

from ...arrays import Floats
from ...deck import Deck
from ...model.cell import Cell
from ...model.neighbours import lengths
from ...model.species import WaterGeometry
from ..findings import Findings
from ..matching.source import Source
from ..molecules.species import SpeciesSpec
from ..pairs import ShortRange
from .lattices import cut_crystal, nearest_crystals
from .packing import Packer

_RANDOM_STREAM = 0x706C616365  # "place": apart from the seed's other uses


def choose_crystal(
    deck: Deck, specs: list[SpeciesSpec], cell: Cell, findings: Findings
) -> Floats | None:
    """The points of the lattice that the deck asks for, if any, and if its molecules fill it."""
    name = deck.system.lattice
    if name is None:
        return None
    counts = [spec.count for spec in specs]
    if name == "rocksalt" and (len(counts) != 2 or counts[0] != counts[1]):
        listed = " and ".join(f"{spec.count:,} {spec.name}" for spec in specs)
        findings.refuse(
            "system.lattice",
            f"rocksalt needs two species of equal count, but the deck has {listed}. "
            "Change the species, or the lattice.",
        )
        return None
    if not cell.is_box:
        if (points := cut_crystal(name, cell, sum(counts))) is None:
            findings.refuse(
                "system.lattice",
                f"no {name} crystal of {sum(counts):,} points, with its cubes along x, y and z, "
                f"repeats as the cell {cell} does. Change the count or the cell, or give a file.",
            )
        return points
    crystals = nearest_crystals(name, cell.box, sum(counts))
    if crystals[0].size != sum(counts):
        sizes = " or ".join(
            f"{crystal.size} ({crystal.size // 2} of each)"
            if name == "rocksalt"
            else f"{crystal.size}"
            for crystal in crystals
        )
        findings.refuse(
            "system.lattice",
            f"a count of {sum(counts)} does not fill this box with whole {name} cells. "
            f"Make it {sizes}, or remove the lattice.",
        )
        return None
    if crystals[0].strain > 1e-6:
        findings.notes.append(
            f"The {name} cell is stretched to {Cell(crystals[0].cell)}, to fill the box."
        )
    return crystals[0].points()


def place_molecules(
    deck: Deck,
    specs: list[SpeciesSpec],
    short: ShortRange,
    cell: Cell,
    crystal: Floats | None,
    source: Source | None,
    may_overlap: bool,
) -> dict[str, Floats]:
    """Place each species that is not in the file, as (molecules, atoms in each, 3) positions.

    The same seed gives the same positions. `may_overlap` is as for `Packer`.
    """
    new = [spec for spec in specs if not source or spec.name not in source.atoms_of]
    if not new:
        return {}
    if deck.seed is None:
        raise deck.error("seed", "is needed to place the molecules. Give one.")
    rng = np.random.default_rng([deck.seed, _RANDOM_STREAM])
    packer = Packer(deck, specs, short, cell, rng, may_overlap)
    if crystal is not None:
        # Rocksalt's points come as one sublattice and then the other.
        ordered = len(new) == 1 or deck.system.lattice == "rocksalt"
        packer.share_out(crystal if ordered else rng.permutation(crystal), new, in_order=ordered)
    else:
        packer.pack(new, source)
    placed = packer.placed
    return {
        spec.name: oriented_waters(placed[spec.name][:, 0], spec.water, rng)
        if spec.water
        else placed[spec.name]
        for spec in new
    }


def oriented_waters(oxygens: Floats, geometry: WaterGeometry, rng: np.random.Generator) -> Floats:
    """(waters, 3, 3) positions of O, H and H, in uniformly random orientations."""
    bisector = _normalised(rng.standard_normal(oxygens.shape))
    across = _normalised(np.cross(bisector, rng.standard_normal(oxygens.shape)))
    half_hh = geometry.hh / 2
    midpoint = oxygens + geometry.height * bisector
    return np.stack([oxygens, midpoint + half_hh * across, midpoint - half_hh * across], axis=1)


def _normalised(vectors: Floats) -> Floats:
    return vectors / lengths(vectors)[:, None]
