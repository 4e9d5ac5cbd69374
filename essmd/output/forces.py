"""The CSV of forces that `essmd energy` writes."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .files import opening, writing

_HEADERS, _NUMBER = ("fx,fy,fz", "fx,fy,fz,tx,ty,tz"), "%.17g"


def check_forces_path(path: Path) -> None:
    """Refuse to replace a file, unless it holds forces as essmd writes them.

    Another program's forces may have the same header, but not the same 17 digits.
    """
    if not (start := opening(path).decode(errors="replace")):
        return
    header, *rows = start.split("\n")
    with suppress(ValueError):
        cells = [cell for row in rows[:-1] for cell in row.split(",")]
        if header in _HEADERS and cells and all(_NUMBER % float(cell) == cell for cell in cells):
            return
    raise InputError(f"{path}: holds something other than forces from essmd. Name a new file.")


def write_forces(path: Path, forces: Floats, torques: Floats | None = None) -> None:
    """Write a row for each atom, in the deck's units and in full precision."""
    header = _HEADERS[torques is not None]
    rows = forces if torques is None else np.hstack([forces, torques])
    with writing(path), path.open("w", encoding="ascii") as stream:
        np.savetxt(stream, rows, fmt=_NUMBER, delimiter=",", header=header, comments="")
