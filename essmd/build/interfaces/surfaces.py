"""Walls of graphite, or of a face of an fcc metal, cut to fit a box."""

from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...deck import Deck
from ...deck.names import EVERYWHERE

_GRAPHITE = 2.46  # Å
_MOST_STRAIN = 0.05


class _Face(NamedTuple):
    """In lattice constants, but for the points and the shift, which are fractions of the sides."""

    sides: tuple[float, float]  # of a rectangle that repeats
    points: tuple[tuple[float, float], ...]
    spacing: float  # of the layers
    shift: tuple[float, float]  # from one layer to the next
    period: int  # layers, after which the shift starts again


_FACES = {
    "graphite": _Face(
        (1, sqrt(3)), ((0, 0), (0, 1 / 3), (0.5, 0.5), (0.5, 5 / 6)), 3.35 / 2.46, (0, 1 / 3), 2
    ),
    "fcc100": _Face((sqrt(0.5), sqrt(0.5)), ((0, 0),), 0.5, (0.5, 0.5), 2),
    "fcc110": _Face((sqrt(0.5), 1), ((0, 0),), sqrt(1 / 8), (0.5, 0.5), 2),
    "fcc111": _Face((sqrt(0.5), sqrt(1.5)), ((0, 0), (0.5, 0.5)), sqrt(1 / 3), (0, 1 / 3), 3),
}


class Surface:
    """One species' crystal, under each plane of its `positions`.

    Raises InputError if whole cells fit the box only with a strain of over 5%.
    """

    def __init__(self, deck: Deck, name: str) -> None:
        self._table = table = deck.species[name]
        assert table.surface and table.positions and deck.system.box
        self._face, self._box = _FACES[table.surface], np.array(deck.system.box)
        self._constant, self._layers = table.lattice_constant or _GRAPHITE, table.layers or 1
        self.planes = [plane_of(point) for point in table.positions]
        self._inside = {axis: inside_walls(deck, axis) for axis, _ in self.planes}
        self.count, self.strain = 0, 0.0
        for axis, _ in self.planes:
            cells, sides = self._cells(axis), self._constant * np.array(self._face.sides)
            strain = float(np.abs(np.delete(self._box, axis) / (cells * sides) - 1).max())
            if strain > _MOST_STRAIN:
                raise deck.error(
                    "system.box",
                    f"would strain the {table.surface} of species.{name} by {strain:.0%}. Across "
                    f"{'xyz'[axis]}, make it {' by '.join(f'{x:.5g}' for x in cells * sides)}.",
                )
            self.count += int(cells.prod()) * len(self._face.points) * self._layers
            self.strain = max(self.strain, strain)

    def positions(self) -> Floats:
        """Plane by plane, and layer by layer from the liquid outwards."""
        face, parts = self._face, []
        for axis, height in self.planes:
            cells, outwards = self._cells(axis), 1 if height > self._inside[axis] else -1
            corners = np.indices(cells.tolist()).reshape(2, -1).T[:, None] + face.points
            for layer in range(self._layers):
                shifted = corners.reshape(-1, 2) + layer % face.period * np.array(face.shift)
                flat = (shifted + 0.25) / cells % 1 * np.delete(self._box, axis)
                depth = outwards * layer * face.spacing * self._constant
                parts.append(np.insert(flat, axis, height + depth, axis=1))
        return np.concatenate(parts)

    def _cells(self, axis: int) -> Ints:
        fitting = np.delete(self._box, axis) / self._face.sides / self._constant
        return np.asarray(np.maximum(np.rint(fitting), 1), dtype=np.int32)


def plane_of(point: tuple[float | str, ...]) -> tuple[int, float]:
    """The axis and the height of a plane, such as ["*", "*", 10]."""
    return next((axis, float(value)) for axis, value in enumerate(point) if value != EVERYWHERE)


def fixed_planes(deck: Deck) -> list[tuple[str, int, float]]:
    """The species, the axis and the height of each plane of fixed atoms."""
    return [
        (name, *plane_of(point))
        for name, one in deck.species.items()
        for point in one.positions or ()
        if one.fixed and point.count(EVERYWHERE) == 2
    ]


def walls_across(deck: Deck, axis: int) -> list[tuple[float, float]]:
    """The height and the diameter of each such plane and each smooth wall, from the lowest."""
    assert deck.system.box
    planes = (plane for plane in fixed_planes(deck) if plane[1] == axis)
    walls = [(height, deck.species[name].sigma or 0.0) for name, _, height in planes]
    for wall in deck.walls.values():
        face = deck.system.box[axis] * (wall.side == "upper")
        diameter = 2 * wall.cutoff if wall.form == "harmonic" else wall.sigma or 0.0
        walls.append((face if wall.position is None else wall.position, diameter))
    return sorted(walls)


def inside_walls(deck: Deck, axis: int) -> float:
    """A height that the liquid has: the box's middle, unless a slit lies all to one side of that.

    Planes with no room for a layer of atoms between them are one wall.
    """
    assert deck.system.box
    walls, middle = walls_across(deck, axis), deck.system.box[axis] / 2
    if walls and walls[0][0] <= middle < walls[-1][0]:
        return middle
    slits = [
        (high - low, (low + high) / 2)
        for (low, below), (high, above) in pairwise(walls)
        if 0 < below + above < high - low
    ]
    return max(slits)[1] if slits else middle
