"""Reading a structure file of any known format."""

from os import PathLike
from pathlib import Path

from ..errors import InputError
from .gro import read_gro
from .lines import Lines, is_count, open_bytes
from .structure import Structure
from .xyz import read_xyz

_READERS = {".xyz": read_xyz, ".extxyz": read_xyz, ".exyz": read_xyz, ".gro": read_gro}


def read_structure(path: str | PathLike[str]) -> Structure:
    """The file's first frame. Its suffix gives the format, or else its first lines do."""
    path = Path(path)
    with open_bytes(path) as stream:
        lines = Lines(stream, str(path))
        opening = lines.peek(2)
        if not opening:
            raise InputError(f"{path}: the file is empty. Give an extended XYZ or GRO file.")
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        if suffix in _READERS:
            return _READERS[suffix](lines)
        if is_count(opening[-1]):
            return read_gro(lines)
        if is_count(opening[0]):
            return read_xyz(lines)
    raise InputError(
        f"{path}: this is neither XYZ nor GRO, the formats that essmd reads. Convert it to "
        "extended XYZ."
    )
