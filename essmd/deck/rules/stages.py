"""Rules that tie together a stage's keys, and the defaults that depend on other keys."""

from math import isclose
from typing import Any

from ...limits import MAX_STEPS
from ..tables import DynamicStage, NptStage, NveStage, NvtStage
from .draft import Draft

_DEFAULT_THERMOSTAT_STEPS = 100
# Nosé–Hoover oscillates with its time constant, so the integrator must resolve it.
FEWEST_THERMOSTAT_STEPS = {"csvr": 1, "langevin": 1, "nose-hoover": 10}
_DEFAULT_BAROSTAT_STEPS = 1000
FEWEST_BAROSTAT_STEPS = 50
_WATER_COMPRESSIBILITY = 4.6e-5  # 1/atm
_LJ_LIQUID_COMPRESSIBILITY = 0.1  # σ³/ε


def check_stage(stage: Draft[Any], before: Draft[Any] | None, *, forces_are_random: bool) -> None:
    """Check a stage, given the one before it, and fill in the keys that follow from others."""
    _check_volume(stage, before)
    _check_means(stage, before)
    if not issubclass(stage.model, DynamicStage):
        return
    stage.require("timestep", "Each dynamic stage needs its own, since stages inherit no keys.")
    _fill_length(stage)
    if issubclass(stage.model, NvtStage):
        _check_thermostat(stage)
    if stage.model is NptStage:
        _check_barostat(stage)
    if stage.model is NveStage:
        _check_bath(stage, before, forces_are_random)
    if stage.get("velocities") == "draw":
        stage.require("temperature", 'velocities = "draw" needs a temperature to draw them at.')


def _check_volume(stage: Draft[Any], before: Draft[Any] | None) -> None:
    if stage.get("volume") == "mean" and not _has_samples(before, "npt"):
        stage.refuse(
            "volume",
            '"mean" needs an npt stage, with steps, just before this one. '
            'Add one, or use "current".',
        )


def _check_means(stage: Draft[Any], before: Draft[Any] | None) -> None:
    ramp = before.values if before else {}
    if ramp.get("final_temperature") in (None, ramp.get("temperature")):
        return
    for key in ("volume", "target_energy"):
        if stage.values.get(key) == "mean":
            stage.refuse(
                key,
                '"mean" over a temperature ramp belongs to no one temperature. '
                'Put a stage at the final temperature between them, or use "current".',
            )


def _has_samples(stage: Draft[Any] | None, *kinds: str) -> bool:
    """Whether a mean can be taken over the stage. An unknown kind is refused already."""
    if stage is None:
        return False
    return stage.get("kind") in (*kinds, None) and stage.values.get("steps") != 0


def _fill_length(stage: Draft[DynamicStage]) -> None:
    if stage.lacks("duration"):
        stage.require("steps", "Give the stage's length, as steps or as a duration.")
    stage.exclude("steps", "duration")
    timestep, duration = stage.get("timestep"), stage.get("duration")
    if timestep is None:
        return
    if duration is not None and "steps" not in stage:
        steps = stage.values["steps"] = round(duration / timestep)
        if steps > MAX_STEPS:
            stage.refuse("duration", f"is {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}.")
        elif steps == 0 and duration > 0:
            stage.refuse(
                "duration", f"{duration:g} is less than one time step of {timestep:g}. Lengthen it."
            )
        elif not isclose(steps * timestep, duration, rel_tol=1e-9):
            stage.note(
                "duration",
                f"{duration:g} is not a whole number of time steps. "
                f"The stage takes {steps} steps, which last {steps * timestep:g}.",
            )
    if stage.get("steps") is not None:
        stage.values["duration"] = stage.get("steps") * timestep


def _check_thermostat(stage: Draft[NvtStage]) -> None:
    stage.require(
        "temperature",
        f"Each {stage.get('kind')} stage needs its own, since stages inherit no keys.",
    )
    if thermostat := stage.get("thermostat"):
        fewest = FEWEST_THERMOSTAT_STEPS[thermostat]
        _fill_time(stage, "thermostat_time", thermostat, _DEFAULT_THERMOSTAT_STEPS, fewest)


def _check_barostat(stage: Draft[NptStage]) -> None:
    is_real = stage.report.units == "real"
    example = 'pressure = "1 bar"' if is_real else "pressure = 1"
    stage.require("pressure", f"Each npt stage needs its own, as in {example}.")
    stage.values.setdefault(
        "compressibility", _WATER_COMPRESSIBILITY if is_real else _LJ_LIQUID_COMPRESSIBILITY
    )
    _fill_time(
        stage, "barostat_time", "the barostat", _DEFAULT_BAROSTAT_STEPS, FEWEST_BAROSTAT_STEPS
    )


def _fill_time(
    stage: Draft[NvtStage], key: str, owner: str, default_steps: int, fewest_steps: int
) -> None:
    """Give a time constant its default, and refuse one that the time step cannot resolve."""
    timestep = stage.get("timestep")
    if timestep is None:
        return
    default = float(f"{default_steps * timestep:.12g}")  # 0.7, not 0.7000000000000001
    time = stage.values.setdefault(key, default)
    shortest = fewest_steps * timestep
    if time < shortest and not isclose(time, shortest):
        stage.refuse(
            key,
            f"must be at least {shortest:g} for {owner} at this time step, not {time:g}. "
            f"It is a time, in the time step's unit, and {default:g} is the default.",
        )


def _check_bath(stage: Draft[NveStage], before: Draft[Any] | None, forces_are_random: bool) -> None:
    stage.values.setdefault("bath", "uniform" if forces_are_random else "none")
    if stage.get("target_energy") == "mean" and not _has_samples(before, "nvt", "npt", "nve"):
        stage.refuse(
            "target_energy",
            '"mean" needs an nvt, npt or nve stage, with steps, just before this one. '
            'Add one, or use "current".',
        )
