"""A run's frames, read back from either format."""

import csv
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from ..formats.dcd import iter_dcd
from ..formats.trajectory import Frame, iter_frames
from .energy_log import read_log
from .folder import DCD, DCD_ATOMS, DCD_FRAMES, DCD_VELOCITIES, TRAJECTORY


def read_frames(folder: Path) -> Iterator[Frame]:
    """Each whole frame in turn; none if the run wrote none. The run may still be going."""
    if (folder / TRAJECTORY).exists():
        yield from iter_frames(folder / TRAJECTORY)
    elif (folder / DCD).exists():
        yield from _dcd_frames(folder)


def _dcd_frames(folder: Path) -> Iterator[Frame]:
    index = read_log(folder / DCD_FRAMES)
    if not len(index["step"]):
        return
    species, elements, leaders = _read_atoms(folder / DCD_ATOMS)
    moving = (folder / DCD_VELOCITIES).exists()
    rows = zip(
        *(index[name].tolist() for name in ("step", "time", "stage")),
        iter_dcd(folder / DCD),
        (vectors for _, vectors in iter_dcd(folder / DCD_VELOCITIES)) if moving else repeat(None),
        strict=False,  # a frame's row in the index is written last
    )
    for step, time, stage, (box, unwrapped), velocities in rows:
        if len(unwrapped) != len(species):
            raise InputError(
                f"{folder / DCD_ATOMS}: lists {len(species):,} atoms, but {DCD} has "
                f"{len(unwrapped):,}. Restore both from the same run."
            )
        images = np.floor(unwrapped[leaders] / box).astype(np.int32)
        positions = unwrapped - images * box
        yield Frame(step, time, stage, box, positions, images, velocities, species, elements)


def _read_atoms(path: Path) -> tuple[tuple[str, ...], tuple[str, ...], Ints]:
    """Each atom's species, its element, and the row of its molecule's first atom."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = list(csv.DictReader(stream))
        row_of = {row["atom"]: number for number, row in enumerate(rows)}
        return (
            tuple(row["species"] for row in rows),
            tuple(row["element"] for row in rows),
            np.array([row_of[row["first_atom"]] for row in rows], dtype=np.int32),
        )
    except (OSError, ValueError, KeyError, csv.Error) as error:
        raise InputError(f"{path}: is not a list of atoms as essmd writes them: {error}") from None
