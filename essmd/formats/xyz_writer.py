"""Writing a frame of extended XYZ."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from .digits import Block

# ASE turns these words into flags and numbers even in quotes, unless they are given as JSON.
_NOT_TEXT_TO_ASE = ("t", "f", "true", "false", "nan", "inf", "infinity")
_JSON_PREFIX = "_JSON "


def format_frame(
    box: Floats, columns: Mapping[str, Block], values: Mapping[str, int | float | str]
) -> bytes:
    """One frame. `columns` is keyed by the entries of `Properties`, such as "pos:R:3"."""
    x, y, z = box.tolist()
    header = " ".join(
        [
            f'Lattice="{x!r} 0.0 0.0 0.0 {y!r} 0.0 0.0 0.0 {z!r}"',
            f"Properties={':'.join(columns)}",
            'pbc="T T T"',
            *(f"{key}={_format_value(value)}" for key, value in values.items()),
        ]
    )
    first, *others = columns.values()
    newlines = np.full((len(first), 1), ord("\n"), dtype=np.uint8)
    rows = np.concatenate([first[:, 1:], *others, newlines], axis=1)
    return f"{len(rows)}\n{header}\n".encode() + rows.tobytes()


def written_text(value: str) -> str:
    """The text that was given to `format_frame`, from a header's value."""
    return value.removeprefix(_JSON_PREFIX).strip('\\"')


def _format_value(value: int | float | str) -> str:
    if isinstance(value, str) and value.lower() in _NOT_TEXT_TO_ASE:
        return rf'"{_JSON_PREFIX}\"{value}\""'
    if isinstance(value, float):
        return np.format_float_positional(value, trim="0")
    return str(value)
