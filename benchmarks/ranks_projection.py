"""The paper's water on more cores than this machine has: a projection, and no measurement.

essmd's work and messages are those of a rehearsal of one rank. LAMMPS's work is shared out
perfectly, and its messages grow as the power of the ranks that `ranks.py count` found. Both pay for
the same network, and nothing is taken to overlap with it.
"""

import json
from math import log, log2
from pathlib import Path
from time import process_time

import numpy as np
from programs import lammps_timers
from ranks_counts import SCHEMES
from ranks_rehearsal import Cost, rehearse
from systems import SYSTEMS, TINY

from essmd import Deck
from essmd.build import build_system
from essmd.build.engine import build_engine

RANKS = [1, 2] if TINY else [1, 2, 4, 8, 16, 32, 64, 128, 256]
WEAK_FROM, WEAK_TO = 2 if TINY else 8, 4096  # ranks, each with the same number of atoms
STEPS = 8 if TINY else 200
LATENCY = 2e-6  # seconds for each message, and for each round of a sum
BANDWIDTH = 1e9  # bytes a second, for each rank
CALL = (
    5e-6  # seconds in Python and MPI for a sum or an exchange; on one machine they take 2 to 5 µs
)


def network_seconds(counts: dict[str, float], ranks: int) -> float:
    """A sum is a scatter and a gather, each of log₂ R rounds."""
    rounds = counts["messages"] + counts["sums"] * 2 * log2(ranks)
    seconds = rounds * LATENCY + (counts["bytes"] + 2 * counts["sum_bytes"]) / BANDWIDTH
    return (seconds + CALL * counts.get("calls", 0)) * (ranks > 1)


def essmd_costs(deck: Deck) -> tuple[list[Cost], float]:
    """A rehearsal neither prunes nor checks. So this also returns the factor that makes its work
    agree with a real run on one core."""
    built = build_system(deck)
    costs = [rehearse(deck, built, ranks) for ranks in RANKS]
    engine = build_engine(deck, 1)
    engine.start_next_stage()
    engine.advance(STEPS)
    began = process_time()
    engine.advance(STEPS)
    return costs, max((process_time() - began) / STEPS / costs[0].seconds, 1)


def lammps_seconds(folder: Path) -> list[float] | None:
    """From its time on two ranks and its counts, if there are any."""
    path = folder / "counts.json"
    counted = json.loads(path.read_text()).get("PPPM") if path.exists() else None
    if not counted:
        return None
    work = 2e-3 * min(timer() for timer in lammps_timers(SYSTEMS["water"], folder, 2).values())
    few, many = counted["8"], counted["32"]
    powers = {key: log(many[key] / few[key], 4) for key in many}
    return [
        work / ranks
        + network_seconds({k: many[k] * (ranks / 32) ** powers[k] for k in many}, ranks)
        for ranks in RANKS
    ]


def weak_efficiencies(cost: Cost, factor: float) -> list[float]:
    """With the batch as it is; and with one that grows with the atoms, as right dynamics need."""
    first, found = factor * cost.seconds + network_seconds(cost.counts, WEAK_FROM), []
    for growth in (1, WEAK_TO / WEAK_FROM):
        counts = {**cost.counts, "sum_bytes": growth * cost.counts["sum_bytes"]}
        work = factor * cost.seconds + (growth - 1) * cost.mode_seconds
        found.append(first / (work + network_seconds(counts, WEAK_TO)))
    return found


def project(folder: Path, output: Path) -> None:
    """Print the projection, and draw it."""
    seconds = {}
    for name, changes in SCHEMES.items():
        deck = Deck.load(folder / "deck.toml", set=changes | {"stage.nve.steps": 2 * STEPS})
        costs, factor = essmd_costs(deck)
        both = zip(costs, RANKS, strict=True)
        seconds[name] = [factor * c.seconds + network_seconds(c.counts, n) for c, n in both]
        print(f"{name}, on {RANKS[-1]} ranks: {costs[-1]}")
        if name == "Random batches":
            fixed, growing = weak_efficiencies(costs[RANKS.index(WEAK_FROM)], factor)
            print(
                f"Weak scaling to {WEAK_TO:,} ranks: {fixed:.0%} with the same batch, and ", end=""
            )
            print(f"{growing:.1%} with the automatic one")
    if theirs := lammps_seconds(folder):
        seconds["LAMMPS's PPPM"] = theirs
    print(
        f"\n| Projected ms a step | {' | '.join(map(str, RANKS))} |\n|{'---|' * (len(RANKS) + 1)}"
    )
    for name, own in seconds.items():
        print(f"| {name} | {' | '.join(f'{1e3 * one:.3g}' for one in own)} |")
    draw(seconds, output)


def draw(seconds: dict[str, list[float]], output: Path) -> None:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(9, 3.8), layout="constrained")
    speed, efficiency = drawing.subplots(1, 2)
    for name, own in seconds.items():
        speed.plot(RANKS, 0.0864 / np.array(own), "--", label=name)
        efficiency.plot(RANKS, own[0] / np.multiply(own, RANKS), "--")
    speed.set(yscale="log", ylabel="ns per day, at 1 fs")
    efficiency.set(ylim=(0, 1.1), ylabel="parallel efficiency")
    for axes in (speed, efficiency):
        axes.set_xscale("log", base=2)
        axes.set_xticks(RANKS, map(str, RANKS))
        axes.set_xlabel("ranks, of one core each")
        axes.spines[["top", "right"]].set_visible(False)
    speed.legend(fontsize=8, edgecolor="none")
    network = f"{LATENCY * 1e6:g} µs a message and {BANDWIDTH / 1e9:g} GB/s a rank"
    drawing.suptitle(f"The paper's water: a PROJECTION, for {network}", fontsize=10)
    drawing.savefig(output, dpi=100)
