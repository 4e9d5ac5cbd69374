"""MPI ranks, on the paper's water.

    python benchmarks/ranks.py count      messages and bytes, beside LAMMPS's; ranks may share cores
    python benchmarks/ranks.py figure     those counts, projected to 256 and 4,096 cores
    python benchmarks/ranks.py time       two ranks beside two threads, in bulk and in a film
    python benchmarks/ranks.py memory     its growth with the system; ranks may share cores
    python benchmarks/ranks.py cluster --ranks 256 [--launcher "srun -n"]    the real figure
    python benchmarks/ranks.py averages   a long run of a salt on four ranks, beside one process

Run nothing else during `figure`, `time` and `cluster`. LAMMPS is left out unless `lmp` is on the
PATH; counting its messages needs Open MPI's `mpirun` there too.
"""

import argparse
import json
import os
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import ranks_counts
import ranks_memory
from peers import has_peer
from programs import LAMMPS_RUN, LAMMPS_WATER, call, figure, write_lammps_start
from ranks_counts import SCHEMES
from ranks_projection import project
from systems import SYSTEMS, TINY, make_parser, start_of

import essmd
from essmd.parallel.launch import world
from essmd.statistics import mean_and_error

MPIEXEC = [shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec", "-n"]
FIGURE = "docs/figures/ranks.png"


def launch(folder: Path, ranks: int, *arguments: object, launcher: list[str] = MPIEXEC) -> str:
    """Run Python on so many ranks, and return what it printed."""
    command = [*([*launcher, ranks] if ranks > 1 else []), sys.executable, *arguments]
    return call(list(map(str, command)), folder, OPENBLAS_NUM_THREADS="1")


def count(folder: Path, with_lammps: bool) -> None:
    """Print the counts, and keep them for `figure`."""
    found: dict[str, dict[int, dict[str, float]]] = {}
    print(ranks_counts.HEADER)
    for ranks in (2,) if TINY else (2, 8, 32):
        own = json.loads(launch(folder, ranks, __file__, "count", *["--tiny"] * TINY))
        own |= {"PPPM": ranks_counts.count_lammps(folder, ranks)} if with_lammps else {}
        for name, counts in own.items():
            found.setdefault(name, {})[ranks] = counts
            print(ranks_counts.row(name, ranks, counts), flush=True)
    (folder / "counts.json").write_text(json.dumps(found))


def memory(folder: Path) -> None:
    print(ranks_memory.HEADER)
    for scheme in list(SCHEMES)[-1 if TINY else 0 :]:
        arguments = __file__, "memory", "--scheme", scheme, *["--tiny"] * TINY
        few, many = (json.loads(launch(folder, ranks, *arguments)) for ranks in ranks_memory.COPIES)
        print(ranks_memory.row(scheme, few, many), flush=True)


def averages(folder: Path) -> None:
    for ranks in (1,) if TINY else (1, 4):
        options = "-o", "averages", "--force", "--threads", 1, "--set", "output.log_every=20"
        steps = 200 if TINY else 20_000
        lengths = "--set", f"stage.nvt.steps={steps}", "--set", "stage.nve.steps=0"
        launch(folder, ranks, "-m", "essmd", "run", "quickstart", *options, *lengths)
        run = essmd.load(folder / "averages")
        atoms = len(np.unique(list(run.frames())[-1].positions, axis=0))
        cells = [f"{ranks} ranks: {atoms:,} atoms"]
        for name in ("potential", "pressure", "temperature"):
            mean, error = mean_and_error(run.log[name][steps // 200 :])
            cells.append(f"{name} {mean:.5g} ± {error:.2g}")
        print(", ".join(cells), flush=True)


def ms_per_step(
    folder: Path, changes: dict, ranks: int, threads: int, launcher: list[str] = MPIEXEC
) -> float:
    sets = [f"--set={key}={value}" for key, value in changes.items()]
    with TemporaryDirectory(dir=folder) as output:
        options = "run", "deck.toml", "-o", output, "--threads", threads, "--json", "-q", *sets
        summary = json.loads(launch(folder, ranks, "-m", "essmd", *options, launcher=launcher))
    return summary["stages"][-1]["ms_per_step"]


def write_film(folder: Path) -> str:
    """The same water, in a box five times as long. Returns the file's name."""
    start, lines = start_of(folder), (folder / "start/final.xyz").read_text().split("\n")
    lattice = " ".join(map(str, np.diag(start.box * [1, 1, 5]).ravel()))
    columns = f'Properties=species:S:1:pos:R:3:velo:R:3 Lattice="{lattice}"'
    rows = zip(start.elements, np.hstack([start.positions, start.velocities]), strict=True)
    atoms = [" ".join([element, *map(str, numbers)]) for element, numbers in rows]
    (folder / "film.xyz").write_text("\n".join([lines[0], columns, *atoms, ""]))
    return "film.xyz"


def time(folder: Path, rounds: int, steps: int) -> None:
    film = {"system.file": write_film(folder)} | SCHEMES["Mesh"]
    cases = {f"{name}, bulk": changes for name, changes in SCHEMES.items()} | {"Mesh, film": film}
    print("| Case | Two threads, ms | Two ranks, ms | Ratio | Its range |\n|---|---|---|---|---|")
    for name, changes in list(cases.items())[-1 if TINY else 0 :]:
        changes = changes | {"stage.nve.steps": steps}
        times = [[ms_per_step(folder, changes, n, 3 - n) for n in (1, 2)] for _ in range(rounds)]
        (threads, ranks), ratios = np.median(times, axis=0), [b / a for a, b in times]
        spread = f"{median(ratios):.2f} | {min(ratios):.2f}–{max(ratios):.2f}"
        print(f"| {name} | {threads:.3g} | {ranks:.3g} | {spread} |", flush=True)


def cluster(folder: Path, ranks: int, launcher: list[str], steps: int, with_lammps: bool) -> None:
    """Time each method on real ranks, one core each."""
    changes = {"stage.nve.steps": steps}
    times = {
        name: ms_per_step(folder, own | changes, ranks, 1, launcher)
        for name, own in SCHEMES.items()
    }
    if with_lammps:
        write_lammps_start(folder)
        (folder / "in.lammps").write_text(LAMMPS_WATER + LAMMPS_RUN.format(skin=2, steps=steps))
        command = [*launcher, str(ranks), "lmp", "-sf", "opt", "-in", "in.lammps"]
        output = call(command, folder, OMP_NUM_THREADS="1")
        times["PPPM"] = 1e3 * figure(r"Loop time of (\S+)", output) / steps
    print(f"ms a step on {ranks} ranks:", ", ".join(f"{k} {v:.3g}" for k, v in times.items()))


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument(
        "what", choices=["count", "figure", "time", "memory", "cluster", "averages"]
    )
    parser.add_argument("--rounds", type=int, default=1 if TINY else 5)
    parser.add_argument("--steps", type=int, default=12 if TINY else 1000, help="in a timed run")
    parser.add_argument("--ranks", type=int, default=1, help="for `cluster`")
    parser.add_argument("--launcher", type=shlex.split, default=MPIEXEC, help="before the ranks")
    parser.add_argument("--output", type=Path, default="ranks.png" if TINY else FIGURE)
    parser.add_argument("--scheme", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if world().ranks > 1:  # as `count` and `memory` start it
        is_count = options.what == "count"
        return world().lead(
            ranks_counts.count_essmd if is_count else partial(ranks_memory.weigh, options.scheme)
        )
    folder = options.folder.absolute() / "water"
    os.environ.pop("OMP_NUM_THREADS", None)
    SYSTEMS["water"].prepare(folder)
    with_lammps = has_peer("lmp")
    match options.what:
        case "count":
            count(folder, with_lammps)
        case "figure":
            project(folder, options.output)
        case "time":
            time(folder, options.rounds, options.steps)
        case "memory":
            memory(folder)
        case "cluster":
            cluster(folder, options.ranks, options.launcher, options.steps, with_lammps)
        case "averages":
            averages(folder)
    return None


if __name__ == "__main__":
    main()
