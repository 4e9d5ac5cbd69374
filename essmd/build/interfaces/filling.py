"""The counts and regions that a deck leaves to its surfaces and its [liquid.NAME] tables."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...deck import Deck, tables
from ...deck.names import EVERYWHERE
from ...errors import InputError
from ...model import Cell
from ...units import UNITS
from ..findings import Findings
from ..matching.source import Source
from ..placement.layouts import region_of
from .surfaces import Surface, fixed_planes, inside_walls, walls_across

if TYPE_CHECKING:
    from ..molecules.species import SpeciesSpec

_WATER_DENSITY = 0.997  # g/cm³, at 298 K
_Spans = tuple[tuple[float, float] | str, ...]


def with_layouts(deck: Deck, findings: Findings) -> Deck:
    """The deck as the builder takes it. A surface has its count, and no force among its own atoms
    unless a [pair] gives one. A liquid's species have its region. A file's atoms stay."""
    species, pairs = dict(deck.species), dict(deck.pairs)
    for name, given in deck.species.items():
        if given.surface and given.fixed:
            pairs.setdefault(f"{name}-{name}", tables.Pair.model_construct(form="none"))
        if given.surface and not deck.system.file:
            surface, is_carbon = Surface(deck, name), given.surface == "graphite"
            element = given.element or ("C" if is_carbon else None)
            species[name] = given.model_copy(update={"count": surface.count, "element": element})
            findings.notes.append(
                f"Species {name} is {surface.count:,} atoms of {given.surface}, strained by "
                f"{surface.strain:.1%} to fit the box."
            )
    for name, liquid in deck.liquids.items():
        region = liquid.region or (None if deck.system.file else _between_walls(deck, name))
        for one in liquid.species:
            species[one] = species[one].model_copy(update={"region": region})
    return replace(deck, species=tables.ByName(species), pairs=tables.ByName(pairs))


def fill_liquids(
    deck: Deck, specs: list["SpeciesSpec"], source: Source | None, findings: Findings
) -> list["SpeciesSpec"]:
    """Give each liquid's species the counts that make its density. `specs` has no salts yet."""
    by_name, units = {spec.name: spec for spec in specs}, UNITS[deck.units]
    for name, liquid in deck.liquids.items():
        formula, cell = (
            Counter(liquid.species),
            source.cell if source else Cell(deck.system.box or ()),
        )
        if source and any(one in source.atoms_of for one in formula):
            continue  # as in a run's final.xyz
        if source and not liquid.region:
            raise deck.error(
                f"liquid.{name}.region", "is missing. Say which part of the file's box is empty."
            )
        try:
            volume = float(region_of(deck, liquid.species[0], cell).sides.prod())
        except InputError:
            raise deck.error(
                f"liquid.{name}.region", "reaches outside the box. Keep it inside."
            ) from None
        atoms = [site for one in liquid.species for site in by_name[one].sites]
        of_one = units.density(len(atoms), sum(site.mass for site in atoms), volume)
        if not np.isfinite(of_one):
            continue  # a missing mass is refused already
        density = liquid.density or _WATER_DENSITY
        units_wanted = density / of_one
        if waters := [one for one in formula if by_name[one].water]:
            mass = sum(site.mass for site in by_name[waters[0]].sites)
            per_water = sum(salt.molality or 0.0 for salt in deck.salts.values()) * mass / 1000
            counted = sum(salt.count or 0 for salt in deck.salts.values())
            units_wanted = (units_wanted - counted / formula[waters[0]]) / (1 + per_water)
        if (count := round(units_wanted)) < 1:
            raise deck.error(
                f"liquid.{name}", "holds no molecule at this density. Give it a larger region."
            )
        for one, each in formula.items():
            by_name[one] = replace(by_name[one], count=count * each)
        parts = " and ".join(f"{count * each:,} {one}" for one, each in formula.items())
        findings.notes.append(
            f"Liquid {name} is {parts}, for {density:g} {units.density_unit} in "
            f"{volume:.6g} {units.length_unit}³."
        )
    return list(by_name.values())


def _between_walls(deck: Deck, name: str) -> _Spans:
    """A liquid's bulk density holds up to about half a diameter from a wall's atoms."""
    assert deck.system.box
    axis = "xyz".find(deck.electrostatics.slab) % 3  # z, unless the deck names another
    for species, axis, height in fixed_planes(deck):
        if not 0 <= height <= deck.system.box[axis]:
            raise deck.error(
                f"species.{species}.positions",
                f"has a plane at {'xyz'[axis]} = {height:g}, but the box runs from 0 to "
                f"{deck.system.box[axis]:g}. Move the plane, or lengthen system.box.",
            )
    side, walls, inside = deck.system.box[axis], walls_across(deck, axis), inside_walls(deck, axis)
    low = max((z + size / 2 for z, size in walls if z <= inside), default=0.0)
    high = min((z - size / 2 for z, size in walls if z > inside), default=side)
    if not 0 <= low < high <= side:
        raise deck.error(f"liquid.{name}", "has no room between the walls. Give it a region.")
    return tuple((low, high) if n == axis else EVERYWHERE for n in range(3))
