"""Where to cut the cell, so that the ranks have equal work and need few atoms from one another."""

from collections.abc import Iterator, Sequence
from functools import cache
from math import prod

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..model.cell import Cell
from .decomposition import Decomposition

_BINS = 1024  # along each vector
_EVEN_SHARE = 0.02  # of the work is taken to be spread evenly, so that no brick has no width
_SAMPLE = 30_000  # atoms, about, from which the first cuts are chosen
_FIXED = 0.3  # what a fixed atom costs, over a free one: it has few pairs, and does not move
_GHOST = 0.3  # what an atom past a rank's brick costs it, over one inside


def histograms(positions: Floats, is_fixed: NDArray[np.bool_], cell: Cell) -> Floats:
    """Add up the atoms' work in thin slices across each of the cell's vectors. Ranks' sums add."""
    slices = np.floor(cell.reduced.fractional(positions) * _BINS).astype(np.int64) % _BINS
    work = _work(is_fixed)
    return np.array([np.bincount(along, work, _BINS) for along in slices.T], dtype=float)


def even_cuts(counts: Floats, shape: Sequence[int]) -> list[Floats]:
    """Cut each vector so that its bricks share out the work of these `histograms` equally."""
    cuts = []
    for along, bricks in zip(counts, shape, strict=True):
        below = np.append(0, np.cumsum(along + _EVEN_SHARE * max(along.sum(), 1) / _BINS))
        shares = np.linspace(0, 1, bricks + 1)
        cuts.append(np.interp(shares, below / below[-1], np.linspace(0, 1, _BINS + 1)))
    return cuts


def balanced(
    ranks: int, positions: Floats, is_fixed: NDArray[np.bool_], cell: Cell, reach: float
) -> Decomposition:
    """Of all the shapes for this many ranks, the one in which a step takes least work."""
    if ranks == 1:
        return Decomposition([np.array([0.0, 1.0])] * 3)
    some = slice(0, len(positions), len(positions) // _SAMPLE + 1)
    sample, work = positions[some], _work(is_fixed[some])
    counts = histograms(sample, is_fixed[some], cell)
    fractions, reaches = cell.reduced.fractional(sample) % 1, reach / cell.reduced.widths

    @cache
    def ghosts(axis: int, bricks: int) -> float:
        """How many cuts an atom lies within reach above, on average."""
        (cuts,) = even_cuts(counts[axis : axis + 1], [bricks])
        above = (fractions[:, axis, None] - cuts[:-1]) % 1
        return float(np.ceil(reaches[axis] - above).sum() / len(sample)) if bricks > 1 else 0.0

    def cost(one: Decomposition) -> float:
        # The others that share an atom's brick: unlike the most in any, a small sample gives it.
        loads = np.bincount(one.ranks_at(sample, cell), work)
        crowding = max(ranks * ((loads**2).sum() - (work**2).sum()) / work.sum() ** 2, 1)
        window = prod(1 + ghosts(axis, bricks) for axis, bricks in enumerate(one.shape))
        return float(crowding + _GHOST * (window - 1))

    return min((Decomposition(even_cuts(counts, shape)) for shape in _factors(ranks)), key=cost)


def _work(is_fixed: NDArray[np.bool_]) -> Floats:
    return np.where(is_fixed, _FIXED, 1.0)


def _factors(ranks: int) -> Iterator[tuple[int, int, int]]:
    divisors = [n for n in range(ranks, 0, -1) if ranks % n == 0]
    return ((x, y, ranks // x // y) for x in divisors for y in divisors if ranks // x % y == 0)
