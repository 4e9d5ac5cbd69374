"""Rules that tie together a stage's keys, and the defaults that depend on other keys."""

from math import isclose
from typing import Any

from ..limits import MAX_STEPS
from .draft import Draft
from .tables import DynamicStage, NveStage, NvtStage

_DEFAULT_THERMOSTAT_STEPS = 100
# Nosé–Hoover oscillates with its time constant, so the integrator must resolve it.
_FEWEST_THERMOSTAT_STEPS = {"csvr": 1, "langevin": 1, "nose-hoover": 10}
_SHORTEST_USUAL_FEMTOSECONDS = 0.05
_LONGEST_USUAL_LJ_TIMESTEP = 0.1


def check_stage(stage: Draft[Any], before: Draft[Any] | None, *, forces_are_random: bool) -> None:
    if not issubclass(stage.model, DynamicStage):
        return
    _check_timestep(stage)
    _fill_length(stage)
    if stage.model is NvtStage:
        _check_thermostat(stage)
    if stage.model is NveStage:
        _check_bath(stage, before, forces_are_random)
    if stage.get("velocities") == "draw":
        stage.require("temperature", 'velocities = "draw" needs a temperature to draw them at.')


def _check_timestep(stage: Draft[DynamicStage]) -> None:
    stage.require("timestep", "Each nvt or nve stage needs its own, since stages inherit no keys.")
    timestep = stage.get("timestep")
    if timestep is None:
        return
    if stage.report.units == "real" and timestep < _SHORTEST_USUAL_FEMTOSECONDS:
        stage.warn(
            "timestep",
            f"{timestep:g} is unusually short: the unit is fs. "
            f'If you meant picoseconds, write "{timestep:g} ps".',
        )
    if stage.report.units == "lj" and timestep > _LONGEST_USUAL_LJ_TIMESTEP:
        stage.warn(
            "timestep", f"{timestep:g} is unusually long: the unit is τ, and 0.005 is usual."
        )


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
    stage.require("temperature", "Each nvt stage needs its own, since stages inherit no keys.")
    timestep, thermostat = stage.get("timestep"), stage.get("thermostat")
    if timestep is None or thermostat is None:
        return
    default = float(f"{_DEFAULT_THERMOSTAT_STEPS * timestep:.12g}")  # 0.7, not 0.7000000000000001
    time = stage.values.setdefault("thermostat_time", default)
    shortest = _FEWEST_THERMOSTAT_STEPS[thermostat] * timestep
    if time < shortest and not isclose(time, shortest):
        stage.refuse(
            "thermostat_time",
            f"must be at least {shortest:g} for {thermostat} at this time step, not {time:g}. "
            f"It is a time, in the time step's unit, and {default:g} is the default.",
        )


def _check_bath(stage: Draft[NveStage], before: Draft[Any] | None, forces_are_random: bool) -> None:
    stage.values.setdefault("bath", "uniform" if forces_are_random else "none")
    if stage.get("target_energy") != "mean":
        return
    if before is None or before.get("kind") == "minimize" or before.values.get("steps") == 0:
        stage.refuse(
            "target_energy",
            '"mean" needs an nvt or nve stage, with steps, just before this one. '
            'Add one, or use "current".',
        )
