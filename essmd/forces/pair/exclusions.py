"""The pairs of atoms that do not interact."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...kernels import Index
from ...model import Cell, Topology

Partners = tuple[Ints, Ints]  # where each atom's run of partners starts, and all the runs
Integers = NDArray[np.signedinteger[Any]]

_AT_ONCE = 50_000  # atoms, which bounds the working memory


class Exclusions:
    """Each atom's excluded partners, for the whole system."""

    def __init__(self, topology: Topology) -> None:
        self._start, self._partner = topology.excluded_partners
        self._is_endless = topology.is_endless

    def offsets(self, partners: Partners, ids: Ints, positions: Floats, cell: Cell) -> Floats:
        """The vector from each of some atoms to the one image of each partner that it excludes.

        `positions` are unwrapped, so molecules are whole, except for those that have no end.
        """
        atoms = np.repeat(np.arange(len(ids)), np.diff(partners[0]))
        offsets = positions.take(partners[1], axis=0) - positions.take(atoms, axis=0)
        endless = self._is_endless[ids][atoms]
        offsets[endless] = cell.minimum_image(offsets[endless])
        return offsets

    def among(self, ids: Ints) -> Partners:
        """The partners among some atoms, by their places in `ids`, where one may repeat."""
        if not len(self._partner):
            return np.zeros(len(ids) + 1, dtype=np.int32), self._partner
        here, found, places = Index(ids), [], []
        for some in np.array_split(ids, len(ids) // _AT_ONCE + 1):
            starts = self._start.take(some)
            counts = self._start.take(some + 1) - starts
            which, rows = here.matches(self._partner.take(_runs(starts, counts)))
            atoms = np.repeat(np.arange(len(some)), counts).take(which)
            found.append(np.bincount(atoms, minlength=len(some)))
            places.append(rows)
        return _starts(np.concatenate(found)), np.concatenate(places)


def _starts(counts: Integers) -> Ints:
    starts = np.zeros(len(counts) + 1, dtype=np.int32)
    np.cumsum(counts, out=starts[1:])
    return starts


def _runs(firsts: Integers, counts: Integers) -> Integers:
    """Each first, and the numbers after it."""
    starts = _starts(counts)
    return np.arange(starts[-1], dtype=np.int32) + np.repeat(firsts - starts[:-1], counts)
