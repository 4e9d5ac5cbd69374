"""Streaming the frames of a trajectory that essmd wrote."""

from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedIOBase
from itertools import islice
from os import SEEK_CUR, SEEK_END, PathLike
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..limits import MAX_ATOMS
from .lines import MAX_LINE_BYTES, is_count, open_bytes
from .numbers import parse_number
from .xyz.header import parse_header
from .xyz.table import Layout
from .xyz.writer import written_text

_NOT_OURS = "this is not a frame as essmd writes them. Give a run's trajectory.xyz or final.xyz."


@dataclass(frozen=True, eq=False)
class Frame:
    """The atoms at one step, in input order and in the run's units."""

    step: int
    time: float
    stage: str
    cell: Floats  # (3, 3): a vector in each row
    positions: Floats  # (atoms, 3): molecules are whole, with their first atom inside the cell
    images: Ints  # (atoms, 3)
    velocities: Floats | None
    species: tuple[str, ...]  # each atom's species, by name
    elements: tuple[str, ...]
    dipoles: Floats | None = None  # (atoms, 3), if the run has point dipoles
    angular_velocities: Floats | None = None  # theirs, if the frame has velocities

    @property
    def box(self) -> Floats:
        """The cell's diagonal, which is its sides if it has right angles."""
        return self.cell.diagonal().copy()

    @property
    def unwrapped(self) -> Floats:
        """Positions along continuous paths, as displacements need."""
        return self.positions + self.images @ self.cell


def iter_frames(path: str | PathLike[str], last: int | None = None) -> Iterator[Frame]:
    """Each whole frame in turn, or only about the last so many. One that is still being written,
    or torn, is left out."""
    with open_bytes(Path(path)) as stream:
        lines = _bounded_lines(stream, str(path))
        if last and (start := _start_of_last(stream, str(path), last)):
            path = f"{path} from byte {start:,}"
        line = 1
        while opening := next(lines, b""):
            if not opening.strip():
                line += 1
                continue
            if line > 1 and not opening.endswith(b"\n"):
                return
            text = opening.decode("ascii", errors="replace").strip()
            if not is_count(text) or not 1 <= (count := int(text)) <= MAX_ATOMS:
                raise InputError(f"{path}, line {line}: {_NOT_OURS}")
            body = list(islice(lines, count + 1))
            if len(body) <= count or not body[-1].endswith(b"\n"):
                if any(b"Lattice=" in row for row in body[1:]):
                    raise InputError(
                        f"{path}, line {line}: another frame starts inside this one's {count:,} "
                        "atoms. Correct the count, or remove the damaged frame."
                    )
                return
            comment, *rows = b"".join(body)[:-1].decode(errors="replace").split("\n")
            yield _parse_frame(comment, rows, str(path), line + 1)
            line += count + 2


def _start_of_last(stream: BufferedIOBase, name: str, frames: int) -> int:
    """Move to about so many frames from the end, taking all to be as long as the first."""

    def skip_to_next_frame() -> int:
        for line in islice(_bounded_lines(stream, name), 1, None):
            if line.strip().isdigit():
                return stream.seek(-len(line), SEEK_CUR)
        return stream.tell()

    frame_bytes = skip_to_next_frame()
    start = stream.seek(0, SEEK_END) - int((frames + 1.5) * frame_bytes)
    return skip_to_next_frame() if stream.seek(max(start, 0)) else 0


def _bounded_lines(stream: BufferedIOBase, name: str) -> Iterator[bytes]:
    """The lines, up to one that lacks its end: a running writer may add the rest at any time."""
    while line := stream.readline(MAX_LINE_BYTES):
        if len(line) == MAX_LINE_BYTES:
            raise InputError(f"{name}: with a line of {MAX_LINE_BYTES >> 20} MiB, {_NOT_OURS}")
        yield line
        if not line.endswith(b"\n"):
            return


def _parse_frame(comment: str, rows: list[str], name: str, header_line: int) -> Frame:
    def error(row: int, problem: str) -> InputError:
        return InputError(f"{name}, line {header_line + 1 + row}: {problem}")

    try:
        header = parse_header(comment)
        if header.cell is None or header.columns is None:
            raise error(-1, _NOT_OURS)
        if not abs(np.linalg.det(header.cell)) > 1e-9 * np.linalg.norm(header.cell, axis=1).prod():
            raise error(-1, _NOT_OURS)
        table = Layout(header.columns).read(rows, error)
        return Frame(
            step=int(header.values["step"]),
            time=parse_number(header.values["time"], "Time"),
            stage=written_text(header.values["stage"]),
            cell=header.cell,
            positions=table["pos"],
            images=table["image"].astype(np.int32),
            velocities=table.get("velo"),
            species=tuple(table["name"].tolist()),
            elements=tuple(table["species"].tolist()),
            dipoles=table.get("dipole"),
            angular_velocities=table.get("omega"),
        )
    except (KeyError, ValueError):
        raise error(-1, _NOT_OURS) from None
