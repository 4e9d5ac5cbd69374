"""The drawing of the figures."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import (
    column,
    displacements,
    energy_offsets,
    last_stage,
    mean_of,
    rotation_over_translation,
    window,
)
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from essmd.analysis.observables.rdf import radial_distribution
from essmd.arrays import Floats
from essmd.results import Run
from essmd.statistics import mean_and_error

OFFSET = "exact $H - H_0$ (kT per atom)"
REFERENCE = {"color": "black", "linewidth": 1, "zorder": 5}


class Rate(NamedTuple):
    x: Floats
    means: Floats
    errors: Floats
    exponent: float
    exponent_error: float


def panels(rows: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.3 * rows), layout="constrained")
    return figure, list(np.ravel(figure.subplots(rows, 2)))


def save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.legend(fontsize=8, frameon=False, ncols=2)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def style(name: str) -> dict[str, object]:
    meshes = {"PME": REFERENCE, "PME at Δt/2": REFERENCE | {"color": "0.6"}}
    return {"label": name} | meshes.get(name, {"linewidth": 1.2})


def smoothed(series: Floats) -> Floats:
    """Thirty block means, past the first row."""
    return np.array(
        [block.mean() for block in np.array_split(series[1:], min(30, len(series) - 1))]
    )


def late_rdf(run: Run, pairs: list[tuple[str, str]], reach: float) -> dict[str, Floats]:
    frames = list(run.frames())
    return radial_distribution(islice(frames, len(frames) // 2, None), pairs, reach, 100)


def electrolyte(runs: dict[str, Run], path: Path) -> None:
    figure, (rdf, msd, by_gamma, by_batch) = panels(2)
    for name, run in runs.items():
        moments, offsets = smoothed(column(run, "time")), smoothed(energy_offsets(run))
        if name.startswith(("P = ", "PME", "γ = 10 Δt")):
            by_batch.plot(moments, offsets, **style(name.replace("γ = 10 Δt", "P = 500")))
        if name.startswith("P = "):
            continue
        name = name.replace("no bath", "γ = ∞")
        curves = late_rdf(run, [("cation", "anion"), ("cation", "cation")], 5.0)
        (line,) = rdf.plot(curves["r"], curves["cation-anion"], **style(name))
        rdf.plot(curves["r"], curves["cation-cation"], "--", color=line.get_color(), linewidth=1)
        times, squares = displacements(run, "cation")
        msd.plot(times[:50], squares[:50], **style(name))
        by_gamma.plot(moments, offsets, **style(name))
    rdf.set(title="A. Cation–anion, and cation–cation (dashed)", xlabel="r (σ)", ylabel="g(r)")
    msd.set(title="B. Cations", xlabel="time (τ)", ylabel="MSD (σ²)")
    by_gamma.set(title="C. P = 500", xlabel="time (τ)", ylabel=OFFSET)
    by_gamma.set_yscale("symlog", linthresh=1e-3)
    by_batch.set(title="D. γ = 10 Δt", xlabel="time (τ)", ylabel=OFFSET)
    by_batch.set_ylim(top=1.3 * by_batch.get_ylim()[1])  # room for the legend
    by_gamma.set_ylim(top=30 * by_gamma.get_ylim()[1])
    save(figure, path)


def water(paper: dict[int, Run], pme: Run, by_batch: Rate, by_timestep: Rate, path: Path) -> None:
    figure, (energy, rdf, batch_rate, timestep_rate) = panels(2)
    for name, run in ({f"P = {batch}": run for batch, run in paper.items()} | {"PME": pme}).items():
        energy.plot(
            smoothed(column(run, "time")) / 1000, smoothed(energy_offsets(run)), **style(name)
        )
        curves = late_rdf(run, [("water.O", "water.O")], 8.0)
        rdf.plot(curves["r"], curves["water.O-water.O"], **style(name))
    energy.set(title="A. 901 waters, γ = 10 Δt", xlabel="time (ps)", ylabel=OFFSET)
    energy.set_ylim(top=1.3 * energy.get_ylim()[1])  # room for the legend
    rdf.set(title="B. Oxygen–oxygen", xlabel="r (Å)", ylabel="g(r)", xlim=(2, 8))
    for axes, rate, power in ((batch_rate, by_batch, -1), (timestep_rate, by_timestep, 2)):
        label = f"fitted exponent {rate.exponent:.2f}"
        axes.errorbar(rate.x, rate.means, rate.errors, fmt="o", label=label)
        through = np.median(rate.means / rate.x**power)
        axes.loglog(rate.x, through * rate.x**power, label=f"exponent {power}", **REFERENCE)
        label_ticks(axes, list(rate.x))
    batch_rate.set(title="C. Δt = 1 fs", xlabel="P", ylabel=f"mean {OFFSET}")
    timestep_rate.set(title="D. P = 62", xlabel="Δt (fs)", ylabel=f"mean {OFFSET}")
    save(figure, path)


def diffusion_of(run: Run) -> tuple[float, float]:
    value, error = run.analyze("diffusion", fit=window(("1 ps", "4 ps"))).number(
        "diffusion", "water"
    )
    return 1e9 * value, 1e9 * error


def split_of(run: Run) -> tuple[float, float]:
    return mean_and_error(rotation_over_translation(run))


def fidelity(
    paper: dict[int, Run], paced: dict[int, Run], defaults: Run, exact: list[Run], path: Path
) -> None:
    automatic = {last_stage(defaults)["batch"]: defaults}
    schemes = {
        "the paper's scheme": paper,
        "essmd's, with P set": paced,
        "essmd's defaults": automatic,
    }
    figure, (diffusion, split) = panels(1)
    for axes, measure in ((diffusion, diffusion_of), (split, split_of)):
        for name, runs in schemes.items():
            found = np.array([measure(run) for run in runs.values()])
            axes.errorbar(list(runs), *found.T, fmt="o-", label=name)
        mean, error = mean_of(measure(run)[0] for run in exact)
        axes.axhline(mean, label=f"no noise ({len(exact)} runs)", **REFERENCE)
        axes.axhspan(mean - error, mean + error, color="0.85")
    diffusion.set(title="Diffusion of water", ylabel="D (10⁻⁹ m²/s)", ylim=(0, None))
    split.set(title="Temperature split", ylabel="rotation over translation")
    split.set_ylim(top=1.1 * split.get_ylim()[1])  # room for the legend
    for axes in (diffusion, split):
        axes.set(xlabel="batch size P, for 901 waters", xscale="log")
        label_ticks(axes, sorted({*paper, *paced}))
    save(figure, path)


def label_ticks(axes: Axes, places: list[float]) -> None:
    axes.set_xticks(places, [f"{place:g}" for place in places])
    axes.set_xticks([], minor=True)
