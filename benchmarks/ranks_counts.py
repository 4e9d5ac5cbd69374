"""What a rank sends in a step, counted in real runs.

Each count is a mean over the ranks and the steps. A sum is any call that all ranks make together.
"""

import json
import re
from pathlib import Path
from unittest.mock import patch

import numpy as np
from programs import AS_ROOT, LAMMPS_RUN, LAMMPS_WATER, call, write_lammps_start
from systems import TINY

from essmd import Deck
from essmd.build.engine import DeckEngine, build_engine
from essmd.parallel.collective import collective
from essmd.parallel.launch import world

SCHEMES = {
    "Random batches": {"electrostatics.method": "rbe"},
    "Mesh": {"electrostatics.method": "pme"},
}
STEPS, LAMMPS_STEPS = 8 if TINY else 96, 24
HEADER = "| Method | Ranks | Sums | Their bytes | Messages | Their bytes | Most pairs ÷ mean |\n"
HEADER += "|---" * 7 + "|"


def row(name: str, ranks: int, counts: dict[str, float]) -> str:
    """For the table under `HEADER`."""
    cells = [name, ranks, f"{counts['sums']:.2f}", f"{counts['sum_bytes']:,.0f}"]
    cells += [f"{counts['messages']:.1f}", f"{counts['bytes']:,.0f}"]
    cells += [f"{counts['imbalance']:.2f}" if "imbalance" in counts else ""]
    return f"| {' | '.join(map(str, cells))} |"


class CountingEngine(DeckEngine):
    @collective
    def counted(self) -> dict[str, float]:
        """With the searches, and without the checks."""
        self.stage.advance(8)
        traffic = self.communicator.traffic
        traffic.clear()
        self.stage.advance(STEPS)
        sums, messages = (
            np.sum([traffic.get(purpose, [0, 0]) for purpose in purposes], axis=0) / STEPS
            for purposes in (("modes", "energies", "counts"), ("ghosts", "lists"))
        )
        pairs = sum(one.listed_pairs for one in self.force_field.pair_terms)
        every = np.array(self.communicator.collect([*sums, *messages, pairs]))
        names = "sums", "sum_bytes", "messages", "bytes"
        found = dict(zip(names, every.mean(axis=0).tolist(), strict=False))
        return found | {"imbalance": every[:, -1].max() / every[:, -1].mean()}


def count_essmd() -> None:
    """On the leader of an mpirun: print the counts for the deck in this folder."""
    found = {}
    for name, changes in SCHEMES.items():
        deck = Deck.load("deck.toml", set=changes | {"stage.nve.steps": 2 * STEPS})
        with patch("essmd.build.engine.DeckEngine", CountingEngine):
            engine = build_engine(deck, 1, world())
        engine.start_next_stage()
        found[name] = engine.counted()
    print(json.dumps(found))


def count_lammps(folder: Path, ranks: int) -> dict[str, float]:
    """By Open MPI's own monitor: what a run sends, less what a run of no steps does."""
    write_lammps_start(folder)
    monitor = {"enable": 2, "enable_output": 3, "filename": "monitor"}
    command = ["mpirun", "--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "-n", str(ranks)]
    for key, value in monitor.items():
        command += ["--mca", f"pml_monitoring_{key}", str(value)]
    totals = []
    for steps in (0, LAMMPS_STEPS):
        (folder / "in.lammps").write_text(LAMMPS_WATER + LAMMPS_RUN.format(skin=2, steps=steps))
        call([*command, "lmp", "-sf", "opt", "-in", "in.lammps"], folder, **AS_ROOT)
        text = "".join((folder / f"monitor.{rank}.prof").read_text() for rank in range(ranks))
        totals.append([_total(kind, text) for kind in ("A2A|A2O|O2A", "E")])
    (sum_bytes, sums), (size, messages) = np.diff(totals, axis=0)[0] / (ranks * LAMMPS_STEPS)
    # The monitor counts a sum's bytes once for each other rank.
    return {"sums": sums, "sum_bytes": sum_bytes / (ranks - 1), "messages": messages, "bytes": size}


def _total(kind: str, text: str) -> np.ndarray:
    rows = re.findall(rf"(?m)^(?:{kind})\t.*?(\d+) bytes\t(\d+) msgs", text)
    return np.array(rows, dtype=float).sum(axis=0)
