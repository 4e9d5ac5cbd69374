"""Readers of several numbers: lists, vectors, ranges and rows of atoms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..names import EVERYWHERE
from ..wording import show
from .numbers import Count, Number
from .quantities import Dimension
from .reader import Reader, Reading
from .words import Name


@dataclass(frozen=True, eq=False)
class Triple(Reader):
    """A value for each of x, y and z, or one for all three."""

    each: Number

    def read(self, value: object, context: Reading) -> tuple[object, ...]:
        if not isinstance(value, list | tuple):
            return (self.each.read(value, context),) * 3
        if len(value) != 3:
            hint = " A decimal comma splits a number in two." if len(value) in (2, 4, 5, 6) else ""
            raise ValueError(f"must be one value or three, [x, y, z], not {len(value)}.{hint}")
        return tuple(self.each.read(item, context) for item in value)


@dataclass(frozen=True, eq=False)
class Numbers(Reader):
    """A list of numbers, or one alone."""

    each: Number

    def read(self, value: object, context: Reading) -> tuple[object, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if not items:
            raise ValueError("is empty. List some numbers.")
        return tuple(self.each.read(item, context) for item in items)


@dataclass(frozen=True, eq=False)
class NumbersByName(Reader):
    """A number for each of some names."""

    each: Number

    def read(self, value: object, context: Reading) -> dict[str, object]:
        if not isinstance(value, Mapping) or not value:
            raise ValueError(f"must have names, as in {{ top = 1, low = -1 }}, not {show(value)}.")
        return {name: self.each.read(item, context) for name, item in value.items()}


class Shares(NamedTuple):
    """How much of its usual forces a pair of atoms keeps."""

    lennard_jones: float
    electrostatics: float


class SharesOfForces(Reader):
    """A share for each of the two forces, or one for both."""

    each = Number(0, 10)

    def read(self, value: object, context: Reading) -> Shares:
        given = value if isinstance(value, Mapping) else dict.fromkeys(Shares._fields, value)
        if set(given) != set(Shares._fields):
            raise ValueError(
                "needs just two shares, as in { lennard_jones = 0.5, electrostatics = 0.8333 }, "
                f"not {', '.join(map(show, given)) or 'none'}."
            )
        return Shares(*(float(self.each.read(given[key], context)) for key in Shares._fields))


@dataclass(frozen=True, eq=False)
class Vector(Reader):
    """A value for each of x, y and z, all three written out."""

    each: Reader
    example: str
    parts: str = "x, y and z"

    def read(self, value: object, context: Reading) -> tuple[object, ...]:
        if not isinstance(value, list | tuple) or len(value) != 3:
            raise ValueError(f"needs {self.parts}, as in {self.example}, not {show(value)}.")
        return tuple(self.each.read(item, context) for item in value)


@dataclass(frozen=True, eq=False)
class Points(Reader):
    """A list of points, or one alone."""

    each: Vector

    def read(self, value: object, context: Reading) -> tuple[object, ...]:
        is_nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
        points = value if isinstance(value, list) and is_nested else [value]
        return tuple(self.each.read(point, context) for point in points)


@dataclass(frozen=True, eq=False)
class Span(Reader):
    """[from, to] along an axis, or all of it."""

    each: Number

    def read(self, value: object, context: Reading) -> object:
        if value == EVERYWHERE:
            return value
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(f'needs [from, to] or "*" for each axis, not {show(value)}.')
        low, high = (float(self.each.read(item, context)) for item in value)
        if low >= high:
            raise ValueError(f"has the empty range [{low:g}, {high:g}]. Put the lower end first.")
        return low, high


@dataclass(frozen=True, eq=False)
class AtomRows(Reader):
    """Bonds and the like: rows of some atoms' numbers and a table's name; or one name for all."""

    atom: Count
    size: int

    def read(self, value: object, context: Reading) -> object:
        if isinstance(value, str):
            return Name().read(value, context)
        rows = value if isinstance(value, list) and value else [None]
        if not all(isinstance(row, list) and len(row) == self.size + 1 for row in rows):
            example = ", ".join(map(str, range(1, self.size + 1)))
            raise ValueError(
                f'must be a table\'s name, or atoms with one, as in [[{example}, "NAME"]].'
            )
        return tuple(self._read_row(row, context) for row in rows)

    def _read_row(self, row: Any, context: Reading) -> tuple[object, ...]:
        atoms = [self.atom.read(item, context) for item in row[:-1]]
        if len(set(atoms)) < self.size:
            raise ValueError(f"{atoms} joins an atom to itself. Name {self.size} different atoms.")
        return *atoms, Name().read(row[-1], context)


def dimension_of(reader: Reader) -> Dimension | None:
    """The dimension of a reader's number, or of the numbers in its lists; None if it has none."""
    if isinstance(reader, Triple | Vector | Points | Span | Numbers | NumbersByName):
        return dimension_of(reader.each)
    return reader.dimension if isinstance(reader, Number) else None
