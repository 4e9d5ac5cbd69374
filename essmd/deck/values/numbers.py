"""Readers of one number, which may carry a unit."""

import math
import re
from dataclasses import dataclass

from ..wording import either, fold, show, suggestion
from .quantities import Dimension, convert, split_quantity
from .reader import Reader, Reading

_LARGEST_EXACT_FLOAT = 2**53


class DottedThousands(float):
    """A number written like 1.000, which as a count may have meant a thousand."""


@dataclass(frozen=True, eq=False)
class Number(Reader):
    """A finite number in a range, perhaps with a unit; or one of a few words."""

    least: float
    most: float
    dimension: Dimension | None = None
    words: tuple[str, ...] = ()
    noun = "a number"

    def read(self, value: object, context: Reading) -> float | str:
        if isinstance(value, str):
            if fold(value) in self.words:
                return fold(value)
            value = self._from_text(value, context)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(self._wrong_type(value))
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"must be a finite number, not {show(value)}.")
        unit = f" {self.dimension.own_unit}" if self.dimension and context.units == "real" else ""
        if value < self.least:
            bound = "positive" if value <= 0 < self.least < 1 else f"at least {show(self.least)}"
            raise ValueError(f"must be {bound}, not {show(value)}{unit}.")
        if value > self.most:
            raise ValueError(f"must be at most {show(self.most)}{unit}, not {show(value)}.")
        return self._finish(value)

    def _finish(self, value: float) -> float:
        return float(value)

    def _wrong_type(self, value: object) -> str:
        return f"must be {either([self.noun, *map(show, self.words)])}, not {show(value)}."

    def _from_text(self, text: str, context: Reading) -> float:
        if re.search(r"\d,\d", text):
            raise ValueError(
                f"{show(text)} has a comma, which may be a decimal comma or a thousands "
                "separator. Write decimals as 1.5, thousands as 1500, and lists as [1, 5]."
            )
        if re.fullmatch(r"\d{1,3}(?:[\s'’.]\d{3})+", text):
            raise ValueError(f"{show(text)} has a thousands separator. Write digits alone.")
        quantity = split_quantity(text)
        if quantity is None:
            raise ValueError(self._wrong_type(text) + suggestion(text, self.words))
        number, unit = quantity
        if not unit:
            raise ValueError(f"{self._wrong_type(text)} Remove the quotes.")
        if self.dimension is None:
            raise ValueError(f"{self._wrong_type(text)} It takes no unit.")
        if context.units == "lj":
            raise ValueError(
                f"{show(text)} has a unit, but lj units are reduced. "
                'Write a plain number, or use units = "real".'
            )
        return convert(number, unit, self.dimension)


class Count(Number):
    """A whole number, which may be written as 1e5."""

    noun = "a whole number"

    def _finish(self, value: float) -> int:
        if isinstance(value, DottedThousands):
            raise ValueError(
                f"{value:.3f} is ambiguous as a count: its point may be a thousands separator. "
                "Write digits alone."
            )
        if value != int(value):
            raise ValueError(self._wrong_type(value))
        if isinstance(value, float) and value > _LARGEST_EXACT_FLOAT:
            raise ValueError(f"{show(value)} is too large to be exact. Write all its digits.")
        return int(value)
