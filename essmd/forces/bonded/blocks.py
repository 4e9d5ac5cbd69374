"""How a species' bonded work is cut into blocks for the threads.

Small molecules are taken several at a time, and a large one is cut along its atoms. The cuts
depend on the molecule alone, so any number of threads gives the same bits.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints
from ...kernels import Backend
from .tables import KernelTable

if TYPE_CHECKING:
    from ...kernels._motion import BondedPiece, BondedSum, Module

_ROWS = 1024  # the interactions in a block, about: its atoms then stay in the nearest cache

_Pieces = list[tuple["BondedPiece", Ints]]


class BondedBlocks:
    """The blocks of one species, whose molecules have `size` atoms and these tables."""

    def __init__(self, tables: Sequence[KernelTable], size: int, names: Sequence[str]) -> None:
        self._tables, self._size, self._names = tables, size, names
        self._together = max(_ROWS // sum(len(table.atoms) for table in tables), 1)
        self._pieces: dict[int, _Pieces] = {}  # by how many molecules they are for

    def of(self, atoms: Ints, kernels: "Module") -> _Pieces:
        """Each piece, with a row of atoms for each block, from a row for each molecule."""
        whole = len(atoms) - len(atoms) % self._together
        parts = {self._together: atoms[:whole], len(atoms) - whole: atoms[whole:]}
        self._pieces = {
            molecules: self._pieces.get(molecules) or list(self._cut(molecules, kernels))
            for molecules, some in parts.items()
            if len(some)
        }
        return [
            (piece, parts[molecules].reshape(-1, molecules * self._size).take(columns, axis=1))
            for molecules, pieces in self._pieces.items()
            for piece, columns in pieces
        ]

    def _cut(self, molecules: int, kernels: "Module") -> Iterator[tuple["BondedPiece", Ints]]:
        """The pieces for this many molecules side by side, and which of their atoms each has."""
        offsets, tables = self._size * np.arange(molecules)[:, None, None], []
        for table in self._tables:
            atoms = (offsets + table.atoms).reshape(-1, table.atoms.shape[1])
            order = np.argsort(lowest := atoms.min(axis=1), kind="stable")
            parameters = np.tile(table.parameters, (molecules, 1))[order]
            form = getattr(kernels, table.kernel)(*table.arguments)
            tables.append(
                (form, atoms[order], parameters, self._names.index(table.name), lowest[order])
            )
        every = np.sort(np.concatenate([table[-1] for table in tables]))
        count = max(len(every) // _ROWS, 1)
        cuts = np.unique([*every[len(every) * np.arange(count) // count], every[-1] + 1])
        ends = [np.searchsorted(table[-1], cuts) for table in tables]
        is_owned = np.zeros(molecules * self._size, dtype=bool)
        place = np.zeros(len(is_owned), dtype=np.int32)
        for n in range(len(cuts) - 1):
            own = [
                (form, atoms[at[n] : at[n + 1]], parameters[at[n] : at[n + 1]], name)
                for (form, atoms, parameters, name, _), at in zip(tables, ends, strict=True)
                if at[n + 1] > at[n]
            ]
            columns = np.unique(np.concatenate([table[1].ravel() for table in own]))
            columns = columns[np.argsort(is_owned[columns], kind="stable")]
            owned = int(np.count_nonzero(~is_owned[columns]))
            is_owned[columns], place[columns] = True, np.arange(len(columns))
            own = [(form, place[atoms], values, name) for form, atoms, values, name in own]
            yield kernels.BondedPiece(own, len(columns), owned), columns


def one_molecule_sum(
    tables: Sequence[KernelTable],
    atoms: int,
    names: Sequence[str],
    charges: Floats,
    backend: Backend,
) -> "BondedSum":
    """The kernel for tables that number the rows of the positions themselves."""
    every = np.arange(atoms, dtype=np.int32)[None]
    pieces = BondedBlocks(tables, atoms, names).of(every, backend.motion)
    return backend.motion.BondedSum(pieces, charges, len(names), backend.threads)
