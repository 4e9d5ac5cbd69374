"""How a rank's memory grows with the whole system, and what starting and writing cost.

Two runs have the same atoms on each rank, and one has four times the ranks. So whatever a rank
needs more in that one goes with the whole system. Linux only.
"""

import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from unittest.mock import patch

import numpy as np
from ranks_counts import SCHEMES
from systems import TINY

from essmd import Deck
from essmd.build.engine import DeckEngine, build_engine
from essmd.output.checkpoint import save_checkpoint
from essmd.output.folder import RunFolder
from essmd.parallel.collective import collective
from essmd.parallel.launch import world

COPIES = {2: [2, 1, 1], 3: [3, 1, 1]} if TINY else {8: [2, 2, 2], 32: [4, 4, 2]}  # by ranks


class WeighedEngine(DeckEngine):
    @collective
    def weighed(self) -> list[list[int]]:
        """Each rank's own bytes, now and at their peak; and those that it may share."""
        text = Path("/proc/self/status").read_text()
        own, peak, whole = (
            1024 * int(re.findall(rf"{name}:\s*(\d+)", text)[0])
            for name in ("RssAnon", "VmHWM", "VmRSS")
        )
        maps = re.findall(
            r"(?m)^(\w+)-(\w+) .*/essmd-\w+/shared \(deleted", Path("/proc/self/maps").read_text()
        )
        shared = sum(int(end, 16) - int(start, 16) for start, end in maps)
        return self.communicator.collect([own, peak - (whole - own), shared])


def weigh(scheme: str) -> None:
    """On the leader of an mpirun: print the figures for copies of the deck in this folder."""
    changes = SCHEMES[scheme] | {"system.replicate": COPIES[world().ranks], "stage.nve.steps": 4}
    if "batches" in scheme:  # the automatic batch would take minutes
        changes |= {"electrostatics.batch": 500, "stage.nve.far_steps": 4}
    with patch("essmd.build.engine.DeckEngine", WeighedEngine):
        engine = build_engine(Deck.load("deck.toml", set=changes), 1, world())
    engine.start_next_stage()
    engine.advance(4)
    leader, *workers = engine.weighed()
    began = process_time()
    with TemporaryDirectory(dir=".") as folder:
        save_checkpoint(RunFolder(Path(folder)), engine.snapshot())
    seconds = process_time() - began
    figures = [*np.mean(workers, axis=0), leader[0], engine.weighed()[0][1], 1e6 * seconds]
    print(json.dumps([engine.topology.atoms, *figures]))


def row(scheme: str, few: list[float], many: list[float]) -> str:
    """For the table under `HEADER`."""
    atoms, *gains = np.subtract(many, few)
    return f"| {scheme} | {' | '.join(f'{gain / atoms:.3g}' for gain in gains)} |"


HEADER = (
    "| For each atom of the system | A worker's bytes, stepping | At their peak "
    "| Shared by a machine | The leader's, stepping | At their peak | Its µs for a checkpoint |\n"
)
HEADER += "|---" * 7 + "|"
