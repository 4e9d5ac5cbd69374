"""A run's folder: the names of its files, and which of them a run wrote.

A name proves nothing, since a folder may be the user's own. A result is known by how it begins,
and the copy of an input by its checksum in `deck.toml`. No other file is removed or replaced.
"""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..deck import Deck
from ..deck.attachments import input_files
from ..errors import InputError
from .files import opening, partial_path, writing
from .lock import FolderLock

LOG = "energy.csv"
CURRENT = "current.csv"
STRESS = "stress.csv"
TRAJECTORY = "trajectory.xyz"
DCD = "trajectory.dcd"
XTC = "trajectory.xtc"
DCD_VELOCITIES = "velocities.dcd"
FRAME_TABLE = "trajectory-frames.csv"
ATOM_TABLE = "trajectory-atoms.csv"
TOPOLOGY = "topology.pdb"
PSF = "topology.psf"
GROWING = (LOG, CURRENT, STRESS, TRAJECTORY, DCD, XTC, DCD_VELOCITIES, FRAME_TABLE)
FINAL = "final.xyz"
SUMMARY = "summary.json"
DECK = "deck.toml"
CHECKPOINT = "checkpoint.npz"
PREVIOUS_CHECKPOINT = "checkpoint.previous.npz"

_ARCHIVE = rb"PK.{28}sha256\.npy"
_XYZ = rb"\d+\r?\nLattice=[^\n]* Step=\d+ Time=\S+ Stage=\S+ Units="
_DCD = rb".{4}CORD.{92}REMARKS Written by essmd"
_TABLE = rb"\W*stage\W+step\W+time\W+"  # a spreadsheet may have saved it, with other separators
# How each result begins, in the order of removal: a checkpoint never outlives the files that it
# describes, and the log, which shows that a run was here, goes last.
_BEGINNINGS = {
    PREVIOUS_CHECKPOINT: _ARCHIVE,
    CHECKPOINT: _ARCHIVE,
    SUMMARY: rb'\W*format": \d+,\s*"status": "\w+",\s*"version"',
    FINAL: _XYZ,
    TRAJECTORY: _XYZ,
    DCD: _DCD,
    XTC: rb"",  # it has no mark of its own, so the table of frames vouches for it
    DCD_VELOCITIES: _DCD,
    FRAME_TABLE: _TABLE,
    PSF: rb"PSF NAMD\s+1 !NTITLE\s+REMARKS Written by essmd",
    TOPOLOGY: rb"REMARK   1 WRITTEN BY ESSMD",
    ATOM_TABLE: rb"\W*atom\W+species\W+element\W+first_atom",
    CURRENT: _TABLE + rb"vx\.",
    STRESS: _TABLE + rb"xx\W+yy",
    LOG: _TABLE + rb"temperature\W+kinetic",
}
_REWRITTEN = (PREVIOUS_CHECKPOINT, CHECKPOINT, SUMMARY)


class Spelling(NamedTuple):
    """A run's options as messages name them. The defaults are the command's."""

    resume: str = "--resume"
    force: str = "--force"
    another_folder: str = "another folder with -o"


class RunFolder:
    """The folder of one run. `folder / name` is the path of a file in it."""

    def __init__(self, path: Path, say: Spelling | None = None) -> None:
        self.path, self.say = path, say or Spelling()
        self._lock = FolderLock(path)

    def __truediv__(self, name: str) -> Path:
        return self.path / name

    def lock(self) -> None:
        """Make the folder if need be, and keep other runs out until `unlock`."""
        if os.path.lexists(self.path) and not self.path.is_dir():
            raise InputError(f"{self.path}: is not a folder. Name {self.say.another_folder}.")
        if not self._lock.acquire():
            raise InputError(
                f"{self.path}: is in use by another run. Wait for that one or stop it, or name "
                f"{self.say.another_folder}."
            )

    def unlock(self) -> None:
        """Let other runs in."""
        self._lock.release()

    def results(self) -> list[str]:
        """The names of the results that a run wrote here, in the order to remove them."""
        starts = {name: opening(self / name) for name in _BEGINNINGS if (self / name).is_file()}
        known = {name for name, start in starts.items() if re.match(_BEGINNINGS[name], start, re.S)}
        if known.isdisjoint({*_REWRITTEN, LOG}):
            return []  # a structure or a trajectory on its own was brought here
        if ATOM_TABLE not in known:
            known.discard(TOPOLOGY)  # `essmd convert` writes the like
        if FRAME_TABLE not in known or not re.match(rb"[^\n]*checksum", starts[FRAME_TABLE]):
            known.discard(XTC)
        # A crash may leave a file empty, and a checkpoint or the summary in any state.
        known |= {name for name in starts if name in _REWRITTEN or not (self / name).stat().st_size}
        return [name for name in starts if name in known]

    def check_empty(self) -> None:
        """Refuse a folder that holds a run's results."""
        if found := self.results():
            raise InputError(
                f"{self.path}: already holds results ({', '.join(sorted(found))}). Continue them "
                f"with {self.say.resume}, replace them with {self.say.force}, or name "
                f"{self.say.another_folder}."
            )

    def check_room(self, deck: Deck) -> None:
        """Refuse a run that would replace one of its own inputs, or a file that no run wrote."""
        results = self.results()
        for key, path in input_files(deck).items():
            if any(is_same_file(path, self / name) for name in results):
                raise deck.error(
                    key,
                    f"is {path}, which this run would replace. Copy it elsewhere and name the "
                    f"copy, or name {self.say.another_folder}.",
                )
        self.check_free(name for name in _results_of(deck) if name not in results)

    def check_free(self, names: Iterable[str]) -> None:
        """Refuse if any of these files, which are not a run's, exists."""
        if found := [name for name in names if os.path.lexists(self / name)]:
            this, it = ("these files", "them") if found[1:] else ("this file", "it")
            raise InputError(
                f"{', '.join(str(self / name) for name in found)}: essmd did not write {this} for "
                f"a run here, and will not overwrite {it}. Move {it}, or name "
                f"{self.say.another_folder}."
            )

    def remove_results(self, names: Iterable[str]) -> None:
        """Remove any of these that are results, and what a killed run left half written."""
        if results := self.results():
            wanted = set(names)
            self.remove(*(name for name in results if name in wanted))
            self.remove(*(partial_path(self / name).name for name in _BEGINNINGS))

    def remove(self, *names: str) -> None:
        """Remove files that the caller knows to be a run's."""
        for name in names:
            with writing(self / name):
                (self / name).unlink(missing_ok=True)


def is_same_file(one: Path, other: Path) -> bool:
    """Whether both paths lead to one file, by any links."""
    with suppress(OSError):
        return one.samefile(other)
    return False


def _results_of(deck: Deck) -> list[str]:
    """The names of the results that a run of this deck writes."""
    outputs = [deck.intervals(stage) for stage in deck.stages if stage.kind != "minimize"]
    names = [*_REWRITTEN, LOG, FINAL]
    names += [CURRENT] * any(output.current_every for output in outputs)
    names += [STRESS] * any(output.stress_every for output in outputs)
    if not any(output.trajectory_every for output in outputs):
        return names
    if deck.output.trajectory_format == "xyz":
        return [*names, TRAJECTORY]
    names += [DCD_VELOCITIES] * deck.output.trajectory_velocities
    frames = XTC if deck.output.trajectory_format == "xtc" else DCD
    return [*names, frames, FRAME_TABLE, ATOM_TABLE, TOPOLOGY]
