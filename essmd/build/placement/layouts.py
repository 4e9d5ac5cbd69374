"""What a species' `positions` and `region` mean in a box."""

from math import isqrt

import numpy as np

from ...arrays import Floats
from ...deck import Deck
from ...deck.names import EVERYWHERE
from ...model.cell import Cell
from ..interfaces.surfaces import Surface
from .gaps import Region

_LARGEST_STRAIN = 0.2  # by which a plane's cell may differ from a square


def given_positions(deck: Deck, name: str, cell: Cell) -> Floats:
    """Expand a species' `positions`. Lines and planes share its count, and span the box evenly."""
    species, parts = deck.species[name], []
    assert species.positions and species.count
    if species.surface:
        return Surface(deck, name).positions()
    for point in species.positions:
        spread = [axis for axis, value in enumerate(point) if value == EVERYWHERE]
        each = species.count // len(species.positions)
        cells = np.ones(3, dtype=int)
        cells[spread] = _plane(deck, name, each, cell.lengths[spread]) if len(spread) == 2 else each
        fixed = [axis for axis in range(3) if axis not in spread]
        if cell.matrix[np.ix_(spread, fixed)].any():
            raise deck.error(
                f"species.{name}.positions",
                f'has "*" along a vector of the cell, {cell}, that leaves its line or plane. '
                "List the points, or choose another cell.",
            )
        steps = (np.indices(tuple(cells)).reshape(3, -1).T + 0.5) * np.isin(range(3), spread)
        grid = steps * cell.box / cells if cell.is_box else cell.cartesian(steps / cells)
        for axis in fixed:
            grid[:, axis] = point[axis]
        parts.append(grid)
    return np.concatenate(parts)


def region_of(deck: Deck, name: str, cell: Cell) -> Region:
    """Give the part of the box in which a species starts: its `region`, or else all of it."""
    box = cell.upright.box
    if not cell.is_upright:
        if deck.species[name].region:
            raise deck.error(
                f"species.{name}.region",
                "needs a cell with a along x, and b in the xy plane. Turn the cell, or remove it.",
            )
        return Region(np.zeros(3), box, cell.frame)
    spans = zip(deck.species[name].region or [EVERYWHERE] * 3, box.tolist(), strict=True)
    low, high = np.array(
        [(0, side) if isinstance(span, str) else span for span, side in spans], float
    ).T
    if (beyond := np.flatnonzero(high > box * (1 + 1e-12))).size:
        axis = beyond[0]
        raise deck.error(
            f"species.{name}.region",
            f"reaches {high[axis]:g} along {'xyz'[axis]}, but the box runs from 0 to "
            f"{box[axis]:g}. Keep it inside.",
        )
    return Region(low, high - low)


def _plane(deck: Deck, name: str, count: int, sides: Floats) -> tuple[int, int]:
    """The numbers of rows and columns that make the squarest grid."""

    def strain(cells: tuple[int, int]) -> float:
        gaps = sides / cells
        return float(gaps.max() / gaps.min() - 1)

    factors = [(n, count // n) for n in range(1, isqrt(count) + 1) if count % n == 0]
    best = min([*factors, *((m, n) for n, m in factors)], key=strain)
    if strain(best) <= _LARGEST_STRAIN:
        return best
    rows, columns = np.maximum(np.rint(sides * np.sqrt(count / sides.prod())), 1).astype(int)
    planes = len(deck.species[name].positions or ())
    raise deck.error(
        f"species.{name}.count",
        f"puts {count:,} atoms on a plane, which make no nearly square grid. "
        f"Make it {planes * rows * columns}, for {rows} × {columns} on each.",
    )
