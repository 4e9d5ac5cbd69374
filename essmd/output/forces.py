"""The CSV of forces that `essmd energy` writes."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .files import writing

_HEADER = "fx,fy,fz"


def check_forces_path(path: Path) -> None:
    """Forces may replace forces, but a slip of the keyboard must not cost a deck."""
    with suppress(OSError):  # writing will say why
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as stream:
                if stream.read(len(_HEADER)) != _HEADER.encode():
                    raise InputError(f"{path}: holds something other than forces. Name a new file.")


def write_forces(path: Path, forces: Floats) -> None:
    with writing(path), path.open("w", encoding="ascii") as stream:
        np.savetxt(stream, forces, fmt="%.17g", delimiter=",", header=_HEADER, comments="")
