"""The capacitance between two electrodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....arrays import Floats
from ....deck import DynamicStage, NptStage
from ....errors import InputError
from ....output.folder import LOG
from ....output.tables import RESTORE
from ...estimators.estimates import Blocks, Estimate, pool, pool_blocks, ratio, variance_of
from ...options import Options
from ...reading.geometry import face_area, mean_cell, normal_axis
from ...reading.recording import Recording
from ...reading.stored_run import NotRecorded
from ...reporting_units import CAPACITANCE, VOLTAGE
from ...result import Axis, Curve, Result, Scalar

SWEPT = ("electrode.*.voltage", "electrode.*.charge", "stage.*.voltage*")


class Charging(NamedTuple):
    """One run's log of the second electrode against the first."""

    times: Floats
    charge: Floats  # half their difference, in e
    voltage: Floats
    holds_voltage: bool  # or else the charge

    @property
    def held(self) -> Floats:
        """The series that the deck sets."""
        return self.voltage if self.holds_voltage else self.charge


def capacitance(replicas: Sequence[Recording], options: Options) -> Result:
    """The capacitance of the whole cell, for each unit of an electrode's area.

    In µF/cm², or e²/(εσ²). For the charge ±Q and the voltage ψ between the electrodes:

        capacitance             C₀ + ⟨δQ²⟩/kT, or at a fixed charge 1/(1/C₀ − ⟨δψ²⟩/kT)
        capacitance_slope       d⟨Q⟩/d⟨ψ⟩, by least squares over several runs, or over a ramp
        capacitance_integral    ⟨Q⟩/⟨ψ⟩
        capacitance_empty       C₀, with nothing between them

    The charges are solved and not sampled, so their fluctuations lack C₀ (Scalfi and others, 2020,
    doi:10.1039/C9CP06285H). Over several voltages, `capacitance` is the mean.
    """
    first, units = replicas[0], replicas[0].units
    runs = [_charging(replica) for replica in replicas]
    unit, volt = CAPACITANCE[units.name], VOLTAGE[units.name].name
    per_area = unit.factor / face_area(mean_cell(first), normal_axis(first, options.axis))
    states: dict[float, list[int]] = {}
    for index, run in enumerate(runs):
        states.setdefault(round(float(run.held[-1]), 8), []).append(index)
    charges, voltages = (
        [[Blocks.of_series(getattr(runs[n], name)) for n in own] for own in states.values()]
        for name in ("charge", "voltage")
    )
    q, v = ([pool_blocks(own) for own in each] for each in (charges, voltages))
    curves = [Curve("charge", "charge", "e", runs[0].charge)]
    curves.append(Curve("voltage", "voltage", volt, runs[0].voltage))
    result = Result(Axis("time", units.time_unit, runs[0].times), curves)

    def add(quantity: str, found: Estimate) -> None:
        result.numbers.append(Scalar(quantity, "", found.scaled(per_area), unit.name))

    if np.ptp(runs[0].held) > 1e-8:
        add("capacitance_slope", pool([_slope_over_ramp(run) for run in runs]))
        result.warnings.append("the charge lags behind a ramp, so check that a slower one agrees.")
        return result
    empties = [_empty_capacitance(replica) for replica in replicas]  # a piston leaves each its own
    if all(empties):
        each = [
            pool([_from_fluctuations(replicas[n], runs[n], empties[n]) for n in own])
            for own in states.values()
        ]
        add("capacitance", _combine(np.full(len(each), 1 / len(each)), each))
    else:
        result.warnings.append(
            "there is no capacitance from the fluctuations: it needs that of the empty cell, which "
            "the summary has only for the electrodes' last positions."
        )
    if len(states) > 1:
        add("capacitance_slope", _slope(q, v))
        rows = sorted((b.value, a.value, a.error) for a, b in zip(q, v, strict=True))
        places, values, errors = np.array(rows).T
        result.axis = Axis("voltage", volt, places)
        result.curves = [Curve("charge", "charge", "e", values, errors)]
        result.notes.append(f"capacitance is the mean over {len(states)} states; see --each.")
    else:
        if abs(runs[0].held[0]) > 1e-8:
            add("capacitance_integral", pool_blocks(ratio(charges[0], voltages[0])))
        result.numbers += [Scalar("charge", "", q[0], "e"), Scalar("voltage", "", v[0], volt)]
    if all(empties):
        add("capacitance_empty", Estimate.of(np.mean(empties)))
    result.notes.append("this is for the whole cell: two like double layers each have twice it.")
    return result


def _charging(recording: Recording) -> Charging:
    tables, log = recording.deck.electrodes, recording.log
    if len(tables) != 2:
        raise NotRecorded(
            f"{recording.folder}: has {len(tables)} [electrode] tables, and a capacitance is "
            "between two."
        )
    if recording.stage.kind == "npt":
        raise NotRecorded(
            f"{recording.folder}: the electrodes carry no charge in stage {recording.stage.name}, "
            "in which one moves. Choose another with --stage."
        )
    try:
        charge, voltage = (
            np.diff([log[f"{quantity}.{name}"] for name in tables], axis=0)[0]
            for quantity in ("charge", "voltage")
        )
    except KeyError as error:
        raise InputError(f"{recording.folder / LOG}: lacks the column {error}. {RESTORE}") from None
    holds_voltage = all(table.charge is None for table in tables.values())
    free = charge if holds_voltage else voltage
    cut = recording.leave_out_unsettled(log["time"], [free], _starts_to_charge(recording))
    return Charging(log["time"][cut:], charge[cut:] / 2, voltage[cut:], holds_voltage)


def _starts_to_charge(recording: Recording) -> bool:
    """Whether the voltages are new. The rise of the charge would then pass for a fluctuation."""
    stages = recording.deck.stages
    earlier = [stage for stage in stages[: stages.index(recording.stage)] if stage.steps]
    last = earlier[-1] if earlier else None
    if not isinstance(last, DynamicStage) or isinstance(last, NptStage):
        return True
    return bool(last.final_voltage) or last.voltage != recording.stage.voltage


def _empty_capacitance(recording: Recording) -> float:
    """In e/V or e²/ε; 0 if it is not known, as when a piston has since moved an electrode."""
    stages, run = recording.deck.stages, recording.run
    later = stages[stages.index(recording.stage) + 1 :]
    if any(stage.kind == "npt" and stage.name in run.reports for stage in later):
        return 0.0
    row = run.summary["electrodes"][0].get("capacitance")
    return float(row[0]) if row else 0.0


def _from_fluctuations(recording: Recording, run: Charging, empty: float) -> Estimate:
    kt = recording.kt / recording.units.field  # in e·V
    if run.holds_voltage:
        spread = variance_of(run.charge).scaled(1 / kt)
        return Estimate(empty + spread.value, spread.error, spread.independent, spread.weight)
    spread = variance_of(run.voltage).scaled(1 / kt)
    inverse = 1 / empty - spread.value
    found = Estimate(1 / inverse, spread.error / inverse**2, spread.independent, spread.weight)
    # Near its pole, the formula's error is no longer small or symmetric.
    return found if inverse > 3 * spread.error else found.resting_on(1)


def _combine(weights: Floats, terms: Sequence[Estimate]) -> Estimate:
    """A weighted sum of independent terms."""
    values, errors, independent = np.array([(e.value, e.error, e.independent) for e in terms]).T
    return Estimate(weights @ values, np.sqrt(weights**2 @ errors**2), independent.min())


def _slope(charges: Sequence[Estimate], voltages: Sequence[Estimate]) -> Estimate:
    """By least squares. Only one of the two was free to fluctuate."""
    v = np.array([one.value for one in voltages])
    weights = (v - v.mean()) / ((v - v.mean()) ** 2).sum()
    slope = _combine(weights, charges)
    shift = _combine(weights * slope.value, voltages)
    error = np.hypot(slope.error, shift.error)
    return Estimate(slope.value, error, np.minimum(slope.independent, shift.independent))


def _slope_over_ramp(run: Charging) -> Estimate:
    v, q = run.voltage - run.voltage.mean(), run.charge - run.charge.mean()
    slope = v @ q / (v @ v)
    return Blocks.of_series(slope + v * (q - slope * v) / v.var()).estimate()
