"""The number density of each type of atom along one axis of the box, or around a rod."""

import re
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...formats.trajectory import Frame
from ...model.cell import Cell
from ..estimators.estimates import BlockSums, pool_blocks
from ..options import Options
from ..reading.geometry import heights, layers_at, slab_floor
from ..reading.groups import AtomGroup, chosen_names, shown_species, site_names
from ..reading.recording import Recording
from ..result import Axis, Curve, Result, few_frames

DENSITY, DILUTE = "number density", "dilute number density"


def profile(replicas: Sequence[Recording], options: Options) -> Result:
    """The number density of each type of atom, in slices along an axis or shells around a rod.

    In 1/Å³ or 1/σ³: ⟨atoms in a bin⟩ over its volume. Slices are fractions of the side, so they
    follow a box that changes. In a tilted cell x, y and z stand for a, b and c: slices lie parallel
    to the other two, and a rod lies along its own. Massless sites, such as a four-site water's M,
    have curves of their own.
    """
    if options.around:
        return _radial_profile(replicas, options, options.around)
    axis, bins = "xyz".index(options.axis or "z"), options.bins or 50
    names, blocks, sides = _names(replicas[0], options), [], []
    floor = slab_floor(replicas[0], axis)
    for replica in replicas:
        groups, sums = [AtomGroup(replica, name) for name in names], BlockSums()
        for frame in replica.frames(options.stride):
            cell, positions = Cell(frame.cell), frame.unwrapped
            places = (heights(replica, frame, one.at(positions), axis) for one in groups)
            slices = (layers_at(one, bins, floor is None) for one in places)
            counts = np.array([np.bincount(one, minlength=bins) for one in slices])
            sums.add(counts * bins / cell.volume)
            sides.append(cell.widths[axis])
        blocks.append(sums.blocks())
    found, length = pool_blocks(blocks), replicas[0].units.length_unit
    curves = [
        Curve(name, DENSITY, f"1/{length}³", values, errors)
        for name, values, errors in zip(names, found.value, found.error, strict=True)
    ]
    return Result(
        Axis("xyz"[axis], length, (floor or 0) + (np.arange(bins) + 0.5) * np.mean(sides) / bins),
        _in_panels(curves, [AtomGroup(replicas[0], name) for name in names]),
        warnings=few_frames(len(sides)),
    )


def _in_panels(curves: Sequence[Curve], groups: Sequence[AtomGroup]) -> list[Curve]:
    """So that a plot is flattened neither by a wall's spike nor, for the ions, by their solvent."""
    most = max((len(group) for group in groups if not group.is_fixed), default=0)

    def placed(curve: Curve, group: AtomGroup) -> Curve:
        if group.is_fixed and most:
            return curve._replace(shown_below=0)
        return curve._replace(quantity=DILUTE) if len(group) < most / 10 else curve

    return list(map(placed, curves, groups))


def _names(recording: Recording, options: Options) -> list[str]:
    atoms = {atom["name"] for one in recording.species for atom in one.atoms}
    sites = [name for name in site_names(recording, shown_species(recording)) if name not in atoms]
    return chosen_names(recording, options, [*recording.atom_types, *sites])


def _radial_profile(replicas: Sequence[Recording], options: Options, around: str) -> Result:
    """By the distance from a line along the axis, through the centre of a species."""
    first, bins = replicas[0], options.bins or 50
    axis = "xyz".index(options.axis or "z")
    rod = [species for species in first.species if species.name == around]
    if not rod:
        choices = ", ".join(species.name for species in first.species)
        raise InputError(f"--around: there is no species {around!r}. Choose from {choices}.")
    first.require_in_frames(rod)
    names = [name for name in _names(first, options) if re.split("[.:]", name)[0] != around]
    if not names:
        raise first.lacks(f"nothing but {around} in its frames", "output.trajectory_species")
    edges = np.linspace(0, _seen_along(first.first_frame, axis)[0].narrowest / 2, bins + 1)
    blocks = []
    for replica in replicas:
        sums, atoms = BlockSums(), replica.molecules(rod[0]).ravel()
        groups = [AtomGroup(replica, name) for name in names]
        totals = np.array([[len(group)] for group in groups])
        for frame in replica.frames(options.stride):
            cell, flatten = _seen_along(frame, axis)
            positions = frame.positions[atoms] @ flatten
            centre = positions[0] + cell.minimum_image(positions - positions[0]).mean(axis=0)
            arms = (cell.minimum_image(g.at(frame.positions) @ flatten - centre) for g in groups)
            counts = np.array([np.histogram(np.linalg.norm(one, axis=1), edges)[0] for one in arms])
            shells = np.pi * np.diff(edges**2) * Cell(frame.cell).lengths[axis]
            sums.add(np.array([counts / shells, (counts.cumsum(axis=1) - counts / 2) / totals]))
        blocks.append(sums.blocks())
    found, length = pool_blocks(blocks), first.units.length_unit
    quantities = (("", DENSITY, f"1/{length}³"), ("within.", "fraction within r", "1"))
    return Result(
        Axis("r", length, (edges[1:] + edges[:-1]) / 2),
        [
            Curve(prefix + name, quantity, unit, found.value[part, row], found.error[part, row])
            for part, (prefix, quantity, unit) in enumerate(quantities)
            for row, name in enumerate(names)
        ],
        warnings=few_frames(found.weight),
    )


def _seen_along(frame: Frame, axis: int) -> tuple[Cell, Floats]:
    """The cell projected along one of its vectors, which is made long; and that projection."""
    cell = Cell(frame.cell)
    along = cell.matrix[axis] / cell.lengths[axis]
    flatten = np.eye(3) - np.outer(along, along)
    vectors = cell.matrix @ flatten
    vectors[axis] = along * cell.lengths.sum()
    return Cell(vectors), flatten
