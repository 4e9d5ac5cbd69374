"""Checkpoints: a NumPy archive with no pickle in it.

`format` is the version. `contents` is JSON, in which {"array": NAME} stands for another member of
the archive. `sha256` covers them all.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from ..arrays import Snapshot
from ..errors import InputError
from .files import partial_path, replacing
from .folder import CHECKPOINT, PREVIOUS_CHECKPOINT, RunFolder

FORMAT = 2  # 1 is read too: it only lacks entries


class DamagedCheckpoint(Exception):
    """A checkpoint cannot be read, or is not what was written. The one before may do."""


def save_checkpoint(folder: RunFolder, snapshot: Snapshot) -> None:
    """Write a checkpoint. The one that it replaces is kept, in case this one is damaged later."""
    members: dict[str, Any] = {"format": np.array(FORMAT)}
    text = json.dumps(_set_arrays_aside(snapshot, "", members))
    members["contents"] = np.frombuffer(text.encode(), dtype=np.uint8)
    with replacing(folder / CHECKPOINT) as stream:
        # As `savez` would; but on a full disk, NumPy 1.26's leaves a traceback behind.
        with ZipFile(stream, "w") as archive:
            for name, array in {"sha256": np.array(_digest(members)), **members}.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        stream.flush()
        _keep_as_previous(folder / CHECKPOINT, folder / PREVIOUS_CHECKPOINT)


def load_checkpoint(path: Path) -> Snapshot:
    """Read a checkpoint back. Raises DamagedCheckpoint, or InputError for a later format."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            members = {name: archive[name] for name in archive.files}
        version, digest = int(members["format"]), str(members.pop("sha256", ""))
    except Exception as error:  # a damaged archive can fail in almost any way
        raise DamagedCheckpoint(f"{path} is damaged: it cannot be read") from error
    if version > FORMAT:
        raise InputError(
            f"{path}: has format {version}, and this essmd reads up to {FORMAT}. Upgrade essmd."
        )
    if digest != _digest(members):
        raise DamagedCheckpoint(f"{path} is damaged: its checksum is wrong")

    def with_arrays(table: dict[str, Any]) -> Any:
        stands_in = table.keys() == {"array"} and isinstance(table["array"], str)
        return members[table["array"]] if stands_in else table

    snapshot: Snapshot = json.loads(members["contents"].tobytes(), object_hook=with_arrays)
    return snapshot


def _set_arrays_aside(value: Any, name: str, members: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        members[name] = value
        return {"array": name}
    if isinstance(value, dict):
        prefix = f"{name}." if name else ""
        return {key: _set_arrays_aside(one, prefix + key, members) for key, one in value.items()}
    return value


def _digest(members: dict[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(members.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _keep_as_previous(current: Path, previous: Path) -> None:
    """By a link where there are links, so that the current name never goes missing."""
    linked = partial_path(previous)
    with suppress(FileNotFoundError):
        linked.unlink(missing_ok=True)
        try:
            os.link(current, linked)
        except OSError:
            current.replace(previous)
        else:
            linked.replace(previous)
            linked.unlink(missing_ok=True)  # a rename does nothing if both names are one file
