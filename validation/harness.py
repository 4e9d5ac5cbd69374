"""What the validation commands share: the systems, runs side by side, and their measurements.

Runs are kept in the work folder and resumed, so a command that is stopped loses little. Remove the
folder after changing the code.

With `--tiny`, as in CI, every stage is cut to a few steps, most cases and all other programs are
left out, and the numbers mean nothing: it shows only that the script works.
"""

import argparse
import multiprocessing
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import essmd
from essmd.analysis.observables.msd import mean_square_displacement
from essmd.analysis.reading.topology import atoms_by_element
from essmd.analysis.result import with_error
from essmd.arrays import Floats
from essmd.parallel.threads import available_cores
from essmd.results import Run
from essmd.units import UNITS

Table = dict[str, Any]

TINY = "--tiny" in sys.argv  # known before the options are read, as it sizes modules' constants
TINY_STEPS, TINY_INTERVAL = 48, 4
# As few as a cutoff of 9 Å allows.
FEW_WATERS = {"species.water.count": 216, "system.box": 18.7}
FEW_IONS = {"species.cation.count": 60, "species.anion.count": 180, "system.box": 16.5}

PAPER_WATER = {"alpha": 0.297, "sampling": "independent"}
PAPER_ELECTROLYTE = {"alpha": 0.406, "sampling": "independent"}


def parse_options(description: str | None, folder: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="short runs, with wide error bars")
    parser.add_argument("--tiny", action="store_true", help="only show that the script works")
    parser.add_argument("--folder", type=Path, default=Path("build/validation"))
    parser.add_argument("--water", type=Path, help="901 equilibrated waters; by default, our own")
    options = parser.parse_args()
    options.folder = options.folder.absolute() / ("tiny" if TINY else "")
    options.quick |= TINY
    options.starts = options.folder / "starts"
    options.folder /= folder + "-quick" * options.quick
    options.folder.mkdir(parents=True, exist_ok=True)
    return options


def few(cases: Any, count: int = 2) -> Any:
    """All of a sequence or a dict; in a tiny run, its first few."""
    if not TINY:
        return cases
    return dict(list(cases.items())[:count]) if isinstance(cases, dict) else cases[:count]


def window(span: Any) -> Any:
    """An analysis's `skip` or `fit`. A tiny run is too short for it, and takes the default."""
    return None if TINY else span


def has_peer(program: str) -> bool:
    """Whether to run another program. If not, it says why."""
    if TINY or not shutil.which(program):
        print(f"{program} is left out: {'this run is tiny' if TINY else 'it is not on the PATH'}.")
        return False
    return True


def water(start: Path, stage: Table, seed: int = 1, **electrostatics: object) -> Table:
    """SPC/E with the paper's cutoffs: one NVE stage, unless the stage says otherwise."""
    return {
        "units": "real",
        "seed": seed,
        "system": {"file": start},
        "species": {"water": {"model": "spce"}},
        "lennard_jones": {"cutoff": 9.0},
        "electrostatics": {"cutoff": 9.0} | electrostatics,
        "stage": [{"kind": "nve", "timestep": 1.0} | stage],
    }


def electrolyte(start: Path, stage: Table, **electrostatics: object) -> Table:
    """The paper's 3:1 salt."""
    ion = {"mass": 1, "sigma": 1, "epsilon": 1}
    return {
        "units": "lj",
        "seed": 1,
        "system": {"file": start},
        "species": {"cation": ion | {"charge": 3}, "anion": ion | {"charge": -1}},
        "lennard_jones": {"cutoff": "wca"},
        "electrostatics": {"bjerrum_length": 3.5, "cutoff": 8.0} | electrostatics,
        "stage": [{"kind": "nve", "timestep": 0.01} | stage],
    }


def water_start(options: argparse.Namespace) -> Path:
    """901 waters in 30 Å, at 298 K: an eighth of the paper's box."""
    if options.water:
        return Path(options.water)
    changes = {"species.water.count": 901, "system.box": 30, "stage.nve.duration": 0}
    changes |= FEW_WATERS if TINY else {}
    return run_one(shipped("water", changes), options.starts / "water").folder / "final.xyz"


def electrolyte_start(options: argparse.Namespace) -> Path:
    changes = {"stage.nve.steps": 0, "electrostatics.method": "ewald"}
    changes |= {"electrostatics.splitting": "prolate", "stage.nve.bath": "uniform"}
    deck = shipped("paper-electrolyte", changes | (FEW_IONS if TINY else {}))
    return run_one(deck, options.starts / "electrolyte").folder / "final.xyz"


def run_one(deck: Table, folder: Path, threads: int | None = None) -> Run:
    """To its end, from wherever the folder had got to."""
    if TINY:
        stages = [_shortened(stage) for stage in deck["stage"]]
        usual = {"log_every": 1, "trajectory_every": 1}
        deck = deck | {"stage": stages, "output": _shortened(usual | deck.get("output", {}))}
    return essmd.run(essmd.Deck.from_dict(deck), folder, threads=threads, resume=True)


def _shortened(table: Table) -> Table:
    """A stage, or the output's intervals, for a tiny run. What is 0 stays so."""
    short = {"steps": TINY_STEPS, "duration": TINY_STEPS}
    short |= {f"{what}_every": TINY_INTERVAL for what in ("log", "trajectory", "current", "stress")}
    return {
        "steps" if key == "duration" else key: value and short.get(key, value)
        for key, value in table.items()
    }


def run_all(decks: Mapping[str, Table], folder: Path) -> dict[str, Run]:
    """One run on each core. One that blows up is returned as it stands."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    folders = [folder / "".join(c if c.isalnum() else "-" for c in name) for name in decks]
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        each = map if TINY else pool.map
        return dict(zip(decks, each(_run_unless_it_blows_up, decks.values(), folders), strict=True))


def _run_unless_it_blows_up(deck: Table, folder: Path) -> Run:
    try:
        return run_one(deck, folder, threads=1)
    except essmd.UnstableError:
        return essmd.load(folder)


def shipped(name: str, changes: Mapping[str, object], unset: Sequence[str] = ()) -> Table:
    return essmd.Deck.load(name, set=changes, unset=unset).to_dict()


def last_stage(run: Run) -> Table:
    return dict(run.summary["stages"][-1])


def column(run: Run, name: str) -> Floats:
    """Of the last stage."""
    return np.asarray(run.log[name][run.log["stage"] == last_stage(run)["name"]])


def energy_offsets(run: Run) -> Floats:
    """The exact H − H0, in kT per atom that moves."""
    kt = UNITS[run.summary["units"]].boltzmann * column(run, "temperature")[0]
    atoms = last_stage(run).get("free_atoms", run.summary["atoms"])  # a run that blew up has none
    return (column(run, "total") - column(run, "target_energy")) / (kt * atoms)


def rotation_over_translation(run: Run) -> Floats:
    """Row by row, past the first tenth."""
    rotation, translation = (
        column(run, f"temperature.water.{kind}") for kind in ("rotation", "translation")
    )
    settled = len(rotation) // 10
    ratio = rotation[settled:].mean() / translation[settled:].mean()
    # Linearised about the means, so that its mean is their ratio.
    return np.asarray(
        ratio + (rotation - ratio * translation)[settled:] / translation[settled:].mean()
    )


def displacements(run: Run, site: str) -> tuple[Floats, Floats]:
    """The times and the MSD of one site."""
    frames = list(run.frames())
    atoms = atoms_by_element(frames[0])[site]
    paths = np.array([frame.unwrapped[atoms] for frame in frames])
    return np.array([f.time - frames[0].time for f in frames]), mean_square_displacement(paths)


def water_diffusion(run: Run) -> float:
    """In 1e-9 m²/s, from 1 to 4 ps, with no correction for the box."""
    times, msd = displacements(run, "water.O")
    fitted = (times >= 1000) & (times <= 4000) | TINY
    return 1e4 * float(np.polyfit(times[fitted], msd[fitted], 1)[0] / 6)


def mean_of(values: Iterable[float]) -> tuple[float, float]:
    """Of independent values, with its standard error."""
    array = np.array(list(values))
    return float(array.mean()), float(array.std(ddof=1) / np.sqrt(len(array)))


def batch_of(stage: Mapping[str, Any]) -> str:
    """Of whichever sum is sampled."""
    return " and ".join(f"{stage[key]:,}" for key in ("batch", "dispersion_batch") if stage[key])


def print_health(runs: Mapping[str, Run]) -> None:
    """Of the last stage of each run."""
    rows = []
    for name, run in runs.items():
        stage = last_stage(run)
        heating = with_error(1e6 * stage["heating_per_step"], 1e6 * stage["heating_per_step_error"])
        rows.append([name, f"{stage['steps']:,}", stage["batch"], heating, run.summary["verdict"]])
    print_table("Health", ["Run", "Steps", "Batch", "Heating, 1e-6 kT per atom", "Verdict"], rows)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
