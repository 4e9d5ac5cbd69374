"""Streaming the frames of a trajectory that essmd wrote."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..limits import MAX_ATOMS
from .lines import is_count, open_bytes
from .xyz_header import parse_header
from .xyz_table import Layout
from .xyz_writer import written_text

_NOT_OURS = "this is not a frame as essmd writes them. Give a run's trajectory.xyz or final.xyz."


@dataclass(frozen=True, eq=False)
class Frame:
    """The atoms at one step, in input order and in the run's units."""

    step: int
    time: float
    stage: str
    box: Floats  # (3,)
    positions: Floats  # (atoms, 3): molecules are whole, with their first atom inside the box
    images: Ints  # (atoms, 3)
    velocities: Floats | None
    species: tuple[str, ...]  # each atom's species, by name
    elements: tuple[str, ...]

    @property
    def unwrapped(self) -> Floats:
        """Positions along continuous paths, as displacements need."""
        return self.positions + self.images * self.box


def iter_frames(path: str | PathLike[str]) -> Iterator[Frame]:
    """Each whole frame in turn. A last one that is still being written, or torn, is left out."""
    with open_bytes(Path(path)) as stream:
        line = 1
        while (opening := stream.readline()).endswith(b"\n"):
            if not opening.strip():
                line += 1
                continue
            if not is_count(opening.decode("latin-1")) or not 1 <= int(opening) <= MAX_ATOMS:
                raise InputError(f"{path}, line {line}: {_NOT_OURS}")
            count = int(opening)
            body = list(islice(stream, count + 1))
            if len(body) <= count or not body[-1].endswith(b"\n"):
                return
            comment, *rows = b"".join(body)[:-1].decode(errors="replace").split("\n")
            yield _parse_frame(comment, rows, str(path), line + 1)
            line += count + 2


def _parse_frame(comment: str, rows: list[str], name: str, header_line: int) -> Frame:
    def error(row: int, problem: str) -> InputError:
        return InputError(f"{name}, line {header_line + 1 + row}: {problem}")

    try:
        header = parse_header(comment)
        if header.cell is None or header.columns is None:
            raise error(-1, _NOT_OURS)
        table = Layout(header.columns).read(rows, error)
        return Frame(
            step=int(header.values["step"]),
            time=float(header.values["time"]),
            stage=written_text(header.values["stage"]),
            box=header.cell.diagonal().copy(),
            positions=table["pos"],
            images=table["image"].astype(np.int32),
            velocities=table.get("velo"),
            species=tuple(table["name"].tolist()),
            elements=tuple(table["species"].tolist()),
        )
    except (KeyError, ValueError):
        raise error(-1, _NOT_OURS) from None
