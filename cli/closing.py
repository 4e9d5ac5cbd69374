"""The lines that end a run."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..units import UNITS
from .console import table


def closing_lines(
    summary: dict[str, Any], folder: Path, stop_reason: str | None, quiet: bool
) -> Iterator[str]:
    """What a run prints at its end: a row for each stage, its time by part, and the verdict."""
    if not quiet:
        yield ""
        yield from table([_stage_row(stage, summary["units"]) for stage in summary["stages"]], "")
        yield from _time_by_part(summary["stages"])
    if not quiet or summary["warnings"]:
        yield f"Verdict: {summary['verdict']}"
        yield from (f"  - {warning}" for warning in summary["warnings"])
    if quiet:
        return
    if summary["status"] == "stopped":
        yield f"Stopped by {stop_reason}, with a checkpoint in {folder}. Continue with --resume."
    else:
        yield f"Results are in {folder}"


def _time_by_part(stages: list[dict[str, Any]]) -> Iterator[str]:
    seconds: Counter[str] = Counter()
    for stage in stages:
        seconds.update(stage["seconds_by_part"])
    seconds["motion"] = seconds.pop("constraints", 0)  # which a run with none spends too
    if total := sum(seconds.values()):
        shares = [(part, one / total) for part, one in seconds.most_common()]
        parts = ", ".join(f"{part} {share:.0%}" for part, share in shares if share >= 0.005)
        yield f"Time: {total:,.1f} s; {parts}"


def _stage_row(stage: dict[str, Any], units_name: str) -> list[str]:
    from ..output.progress import pace

    units, row = UNITS[units_name], [stage["name"], f"{stage['steps']:,} steps"]
    if stage["kind"] == "minimize":
        force = f"largest force {stage['largest_force']:.2g}"
        return [*row, f"U = {stage['potential']:.7g}", force, ""]
    if not stage["steps"]:
        return [*row, "", "", ""]
    health = f"heating {stage['heating_per_step']:+.1e} kT/atom/step"
    if stage["kind"] == "npt":
        health = f"density {stage['mean_density']:.4g} {units.density_unit}"
    if stage["kind"] == "nve":
        health = f"H − H0 = {stage['energy_offset']:+.1e} kT/atom"
    speed = pace(units_name, stage["timestep"], stage["ms_per_step"])
    return [
        *row,
        f"T = {stage['mean_temperature']:.4g} {units.temperature_unit}",
        health,
        f"{stage['ms_per_step']:.3g} ms/step, {speed}",
    ]
