"""The paper's Figures 1 and 2, and ours: diffusion and the temperature split against P.

The electrolyte is the paper's, run for 30,000 steps in place of its million. The water is an
eighth of the paper's box, run for 30 ps in place of 1 µs. Noise goes as N/P, so P = 62 there
stands for the paper's 500. The pictures go into the work folder.
"""

import logging
from pathlib import Path

import numpy as np
import plots
from harness import (
    PAPER_ELECTROLYTE,
    PAPER_WATER,
    TINY,
    Table,
    electrolyte,
    electrolyte_start,
    energy_offsets,
    few,
    last_stage,
    parse_options,
    print_table,
    run_all,
    water,
    water_start,
)

from essmd.results import Run
from essmd.statistics import mean_and_error

GAMMAS = few((10, 100, 1000), 1)
SALT_BATCHES = few((200, 100, 50), 0)
WATER_BATCHES = few((12, 25, 62, 125), 3)
PACED_BATCHES = few((6, 12, 25, 62), 1)
TIMESTEPS = few((0.25, 0.5, 2.0))
VERLET = {"far_steps": 1}  # as the paper's own runs with a mesh are


def electrolyte_decks(start: Path, steps: int) -> dict[str, Table]:
    stage = {"steps": steps, "trajectory_every": steps // 100, "log_every": 50}
    baths: dict[str, Table] = {f"γ = {gamma} Δt": {"bath_steps": gamma} for gamma in GAMMAS}
    decks = {
        name: electrolyte(start, stage | bath, batch=500, **PAPER_ELECTROLYTE)
        for name, bath in (baths | {"no bath": {"bath": "none"}}).items()
    }
    for batch in SALT_BATCHES:
        decks[f"P = {batch}"] = electrolyte(start, stage, batch=batch, **PAPER_ELECTROLYTE)
    halved = {key: 2 * count for key, count in stage.items()} | {"timestep": 0.005}
    for name, steps_of in {"PME": stage, "PME at Δt/2": halved}.items():
        decks[name] = electrolyte(start, steps_of | VERLET, method="pme", alpha=0.406)
    return decks


def water_decks(start: Path, steps: int) -> dict[str, Table]:
    stage = {"steps": steps, "trajectory_every": 200, "log_every": 50}
    decks = {"PME": water(start, stage | VERLET, method="pme", alpha=0.297)}
    decks["defaults"] = water(start, stage)
    for n, method in enumerate(few(("ewald", "pme", "ewald", "pme"), 1)):
        decks[f"exact {n}"] = water(start, stage | VERLET, method=method, tolerance=1e-4 * 0.9**n)
    for batch in WATER_BATCHES:
        decks[f"paper {batch}"] = water(start, stage, batch=batch, **PAPER_WATER)
    for batch in PACED_BATCHES:
        decks[f"paced {batch}"] = water(start, stage, batch=batch)
    for timestep in TIMESTEPS:
        short = {"timestep": timestep, "steps": steps // 4, "log_every": 20, "trajectory_every": 0}
        decks[f"paper at {timestep}"] = water(start, short, batch=62, **PAPER_WATER)
    return decks


def rate(runs: dict[float, Run]) -> plots.Rate:
    """The mean of the exact H − H0 in each run, and the power law through them."""
    x = np.array(sorted(runs))
    means, errors = np.array([mean_and_error(energy_offsets(runs[one])[5:]) for one in x]).T
    weights = None if TINY else abs(means) / errors
    (exponent, _), covariance = np.polyfit(np.log(x), np.log(abs(means)), 1, w=weights, cov=True)
    return plots.Rate(x, means, errors, exponent, np.sqrt(covariance[0, 0]))


def main() -> None:
    options = parse_options(__doc__, "figures")
    steps = 5000 if options.quick else 30_000
    salt = run_all(electrolyte_decks(electrolyte_start(options), steps), options.folder / "salt")
    liquid = run_all(water_decks(water_start(options), steps), options.folder / "water")

    paper = {batch: liquid[f"paper {batch}"] for batch in WATER_BATCHES}
    paced = {batch: liquid[f"paced {batch}"] for batch in PACED_BATCHES}
    by_batch = rate({float(batch): run for batch, run in paper.items()})
    by_timestep = rate({1.0: paper[62]} | {dt: liquid[f"paper at {dt}"] for dt in TIMESTEPS})

    logging.getLogger("essmd").setLevel(logging.ERROR)  # most of these runs are meant to be bad
    plots.electrolyte(salt, options.folder / "electrolyte.png")
    plots.water(paper, liquid["PME"], by_batch, by_timestep, options.folder / "water.png")
    # Any change of rounding gives another trajectory, so these are replicas.
    exact = [run for name, run in liquid.items() if name.startswith(("exact", "PME"))]
    plots.fidelity(paper, paced, liquid["defaults"], exact, options.folder / "fidelity.png")
    print_table(
        "The paper's scheme in water: the exponents of the mean H − H0",
        ["Against", "Fitted", "The paper's"],
        [
            [name, f"{found.exponent:.2f} ± {found.exponent_error:.2f}", expected]
            for name, found, expected in (("P", by_batch, -1), ("Δt", by_timestep, 2))
        ],
    )
    meshes = {"electrolyte": salt["PME"], "at Δt/2": salt["PME at Δt/2"], "water": liquid["PME"]}
    print_table(
        "The drift of PME with no bath, in kT per atom per step",
        ["System", "Drift"],
        [
            [
                name,
                "{heating_per_step:.1e} ± {heating_per_step_error:.0e}".format(**last_stage(run)),
            ]
            for name, run in meshes.items()
        ],
    )
    print(f"\nThe pictures are in {options.folder}")


if __name__ == "__main__":
    main()
