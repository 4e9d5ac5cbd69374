"""One frame of a structure file, whatever its format."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Ints

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class AtomType:
    """What a file calls some of its atoms."""

    label: str
    element: str | None  # stated, or else suggested by the label
    residue: str | None = None


@dataclass(frozen=True, eq=False)
class Structure:
    """Atoms in the file's order. Whatever the file lacks is None."""

    name: str  # of the file, for messages
    types: tuple[AtomType, ...]
    type_of_atom: Ints
    positions: Floats  # (atoms, 3), unwrapped if the file has images
    first_atom_line: int
    cell: Floats | None = None  # (3, 3), a vector in each row
    images: Floats | None = None  # how many of each cell vector were added in unwrapping
    units: str | None = None  # "real" (Å, fs, g/mol, e) or "lj", if the file says
    velocities: Floats | None = None
    masses: Floats | None = None
    charges: Floats | None = None
    molecules: Ints | None = None
    notes: tuple[str, ...] = ()

    @property
    def atoms(self) -> int:
        return len(self.positions)

    @property
    def labels(self) -> list[str]:
        return [self.types[index].label for index in self.type_of_atom.tolist()]

    @property
    def elements(self) -> list[str | None]:
        return [self.types[index].element for index in self.type_of_atom.tolist()]

    @property
    def box(self) -> Floats | None:
        """The cell's diagonal: its three lengths, if it is orthogonal."""
        return None if self.cell is None else self.cell.diagonal().copy()

    @property
    def orthogonal(self) -> bool:
        """Whether the cell's vectors lie along x, y and z, to the rounding of cos 90°."""
        if self.cell is None:
            return True
        tilts = self.cell[~np.eye(3, dtype=bool)]
        return bool(np.abs(tilts).max() <= 1e-9 * np.abs(self.cell).max())

    def locate(self, atom: int) -> str:
        """An atom as a user would look for it: counted from 1, with its line."""
        return f"atom {atom + 1} (line {self.first_atom_line + atom})"


def distinct(keys: Iterable[Key]) -> tuple[list[Key], Ints]:
    """The different keys in order of appearance, and each key's index among them."""
    index_of: dict[Key, int] = {}
    indices = [index_of.setdefault(key, len(index_of)) for key in keys]
    return list(index_of), np.array(indices, dtype=np.int32)
