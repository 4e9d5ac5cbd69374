"""Means of the log, and the heat capacity by the formula of the stage's ensemble."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from ...arrays import Floats
from ...deck import NptStage
from ...errors import InputError
from ...output.tables import Columns
from ..estimators.estimates import Blocks, Estimate, pool, variance_of
from ..options import Options
from ..reading.recording import Recording
from ..reporting_units import HEAT_CAPACITY, MOLAR_HEAT_CAPACITY, VOLTAGE
from ..result import Axis, Curve, Result, Scalar

_MEANS = ("kinetic", "potential", "total", "enthalpy", "pressure", "volume", "density")
_CURVES = ("temperature", "potential", "total", "pressure")
_FORMULAS = {
    "nve": "at constant volume, from the kinetic energy's variance (Lebowitz–Percus–Verlet)",
    "nvt": "at constant volume, from the total energy's variance",
    "npt": "at constant pressure, from the enthalpy's variance",
}


def thermo(replicas: Sequence[Recording], options: Options) -> Result:
    """The means of the log, the enthalpy H = E + PV, and the heat capacity C.

    In the deck's units; C for one molecule is in J/(mol·K) or k. For the total energy E, the
    kinetic energy K and f degrees of freedom:

        nvt    C = ⟨δE²⟩/kT²
        npt    C = ⟨δH²⟩/kT²
        nve    ⟨δK²⟩/⟨K⟩² = (2/f)(1 − fk/2C)

    The curves are the first replica's log: series in time cannot be pooled.
    """
    first, log = replicas[0], _with_enthalpy(replicas[0], replicas[0].log)
    numbers = [
        alike[0]._replace(estimate=pool([number.estimate for number in alike]))
        for alike in zip(*map(_numbers, replicas), strict=False)
    ]
    curves = [
        Curve(name, _quantity(name), _unit(name, first), log[name])
        for name in _chosen(log, options.columns or _CURVES + ("density",) * _is_npt(first))
    ]
    note = f"heat_capacity is {_FORMULAS[first.stage.kind]}."
    if _is_driven(first):
        note = "there is no heat_capacity, since a ramp or a field drives this stage."
    return Result(Axis("time", first.units.time_unit, log["time"]), curves, numbers, [note])


def _is_driven(recording: Recording) -> bool:
    return bool(recording.ramped) or recording.stage.has_field


def _is_npt(recording: Recording) -> bool:
    return isinstance(recording.stage, NptStage)


def _with_enthalpy(recording: Recording, log: Columns) -> Columns:
    """E + PV, with the barostat's own pressure if there is one."""
    stage = recording.stage
    pressure = stage.pressure if isinstance(stage, NptStage) else log["pressure"]
    return log | {"enthalpy": log["total"] + pressure * log["volume"] / recording.units.pressure}


def _numbers(recording: Recording) -> Iterator[Scalar]:
    log, units = _with_enthalpy(recording, recording.thermal_log), recording.units
    molecules = sum(species.count for species in recording.free_species)
    temperatures = [name for name in log if name.partition(".")[0] == "temperature"]
    means = {name: _mean(log[name]) for name in (*temperatures, *_MEANS)}
    spread = variance_of(log["total"])
    if recording.stage.kind == "nve":  # what moves a conserved energy is no sampling noise
        means["total"] = replace(means["total"], independent=np.array(np.inf))
        spread = replace(spread, independent=np.array(np.inf))
    for name, mean in means.items():
        quantity, _, group = name.partition(".")
        yield Scalar(quantity, group, mean, _unit(name, recording))
    for name in ("potential", "enthalpy"):
        yield Scalar(
            f"{name}_per_molecule", "", means[name].scaled(1 / molecules), units.energy_unit
        )
    rms = np.sqrt(spread.value)
    rms_error = spread.error / (2 * rms) if rms else spread.error
    yield Scalar(
        "total_fluctuation", "", replace(spread, value=rms, error=rms_error), units.energy_unit
    )
    report = recording.report
    if recording.temperature > 0 and not _is_driven(recording):
        capacity = _heat_capacity(recording, log)
        whole, molar = HEAT_CAPACITY[units.name], MOLAR_HEAT_CAPACITY[units.name]
        yield Scalar("heat_capacity", "", capacity, whole.name)
        each = capacity.scaled(molar.factor / molecules)
        yield Scalar("heat_capacity_per_molecule", "", each, molar.name)
    if report.get("heating_per_step_error") is not None:
        heating = Estimate.of(report["heating_per_step"], report["heating_per_step_error"])
        yield Scalar("heating_per_step", "", heating, "kT/atom")


def _mean(series: Floats) -> Estimate:
    return Blocks.of_series(series).estimate()


def _heat_capacity(recording: Recording, log: Columns) -> Estimate:
    boltzmann = recording.units.boltzmann
    if recording.stage.kind != "nve":
        energy = log["enthalpy" if _is_npt(recording) else "total"]
        return variance_of(energy).scaled(boltzmann / recording.kt**2)
    # ⟨δK²⟩/⟨K⟩² = (2/f)(1 − fk/2C), for f degrees of freedom.
    ideal = log["kinetic"].mean() / recording.kt  # f/2
    share = variance_of(log["kinetic"]).scaled(ideal / log["kinetic"].mean() ** 2)
    capacity = boltzmann * ideal / (1 - share.value)
    found = replace(share, value=capacity, error=abs(capacity / (1 - share.value)) * share.error)
    # Near its pole, the formula's error is no longer small or symmetric.
    return found if 1 - share.value > 2 * share.error else found.resting_on(1)


def _chosen(log: Columns, patterns: Sequence[str]) -> list[str]:
    names = [name for name in log if name != "time"]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f"--columns: there is no {pattern!r}. Choose from {', '.join(names)}.")
    return list(dict.fromkeys(n for pattern in patterns for n in names if fnmatchcase(n, pattern)))


def _quantity(column: str) -> str:
    is_angle = column in ("cell.alpha", "cell.beta", "cell.gamma")
    return "cell_angle" if is_angle else column.partition(".")[0]


def _unit(column: str, recording: Recording) -> str:
    units = recording.units
    return {
        "step": "1",
        "temperature": units.temperature_unit,
        "pressure": units.pressure_unit,
        "volume": f"{units.length_unit}³",
        "density": units.density_unit,
        "cell": units.length_unit,
        "cell_angle": "°",
        "restraint": units.length_unit,
        "charge": "e",
        "voltage": VOLTAGE[units.name].name,
    }.get(_quantity(column), units.energy_unit)
