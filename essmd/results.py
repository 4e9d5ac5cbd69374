"""A run's folder, read back."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .formats.trajectory import Frame, iter_frames
from .output.energy_log import read_log
from .output.folder import LOG, SUMMARY, TRAJECTORY
from .output.summary import read_summary


class Run:
    """What a run wrote. It may have finished, stopped or failed, or still be going."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.summary: dict[str, Any] = read_summary(folder / SUMMARY)

    @cached_property
    def log(self) -> dict[str, NDArray[Any]]:
        """The columns of energy.csv, by name."""
        return read_log(self.folder / LOG)

    def frames(self) -> Iterator[Frame]:
        """The frames of trajectory.xyz, one at a time."""
        if (self.folder / TRAJECTORY).exists():
            yield from iter_frames(self.folder / TRAJECTORY)

    def __repr__(self) -> str:
        return f"<Run {self.folder.name}: {self.summary['status']}, {self.summary['verdict']}>"


def load(folder: str | os.PathLike[str]) -> Run:
    """Open a run's folder."""
    return Run(Path(folder))
