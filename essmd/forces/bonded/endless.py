"""Bonded sums for molecules that are bonded to their own images."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...kernels import Backend
from ...model import Cell
from .blocks import one_molecule_sum
from .tables import KernelTable


class EndlessSum:
    """The same as the kernels' `BondedSum`, with each atom of an interaction at its image nearest
    to the atom before. The kernel sums over copies of the atoms, one for each image in use.

    `atoms` has a row for each molecule, whose columns the tables number.
    """

    def __init__(
        self,
        tables: Sequence[KernelTable],
        atoms: Ints,
        names: Sequence[str],
        charges: Floats,
        backend: Backend,
    ) -> None:
        self._tables, self._atoms, self._names = tables, atoms, names
        self._charges, self._backend = charges, backend
        self._listed_at: Floats | None = None
        self._cell: Cell | None = None

    def update(self, positions: Floats, cell: Cell) -> None:
        """Take up the cell. Paths are continuous, so the images change only if a caller wraps."""
        own = positions.take(self._atoms, axis=0)
        if self._listed_at is None or np.abs(own - self._listed_at).max() > cell.narrowest / 2:
            self._list_images(positions, cell)
            self._listed_at, self._cell = own, None
        if cell is not self._cell:
            shifts = np.ascontiguousarray(cell.cartesian(self._images))
            self._copies, self._cell = self._backend.motion.Selection(self._sources, shifts), cell

    def add_forces(
        self, positions: Floats, forces: Floats, with_energy: bool, virial: Floats | None
    ) -> list[tuple[float, float]]:
        """Add to the forces, and to any virial. Returns each sum's energy and its Σ r·f."""
        copied, on_copies = np.zeros((2, len(self._sources), 3))
        self._copies.copy(positions, copied)
        found = self._sum.add_forces(copied, on_copies, with_energy, virial)
        self._copies.add_back(on_copies, forces)
        return found

    def _list_images(self, positions: Floats, cell: Cell) -> None:
        rows = [self._atoms[:, one.atoms].reshape(-1, one.atoms.shape[1]) for one in self._tables]
        images = np.concatenate([cell.chain_images(positions[one]).reshape(-1, 3) for one in rows])
        every = np.column_stack([np.concatenate([one.ravel() for one in rows]), images])
        every = every.astype(np.int32)
        digits = every - every.min(axis=0)  # of one number for each copy, which sorts far faster
        numbers = np.ravel_multi_index(digits.T, digits.max(axis=0) + 1)
        _, firsts, places = np.unique(numbers, return_index=True, return_inverse=True)
        copies = every[firsts]
        self._sources, self._images = np.ascontiguousarray(copies[:, 0]), copies[:, 1:]
        by_table = np.split(places.astype(np.int32), np.cumsum([one.size for one in rows]))
        tables = [
            table._replace(
                atoms=own.reshape(-1, table.atoms.shape[1]),
                parameters=np.tile(table.parameters, (len(self._atoms), 1)),
            )
            for table, own in zip(self._tables, by_table, strict=False)
        ]
        charges = self._charges[self._sources] if len(self._charges) else self._charges
        self._sum = one_molecule_sum(tables, len(copies), self._names, charges, self._backend)
