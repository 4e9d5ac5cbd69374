"""Ionic conductivity, from the current's fluctuations or from its response to a field."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...output.folder import CURRENT
from ..estimators.estimates import Blocks, Estimate, pool, pool_blocks
from ..estimators.green_kubo import Flux, green_kubo
from ..estimators.plateau import Plateau, UnusableWindow
from ..options import Options
from ..reading.centres import read_centres
from ..reading.recording import Recording
from ..reading.stored_run import NotRecorded
from ..reading.topology import RecordedSpecies
from ..replicas import common_spacing
from ..reporting_units import CONDUCTIVITY, DIFFUSION
from ..result import Axis, Curve, Fit, Result, Scalar
from .diffusion import Displacements
from .medium import medium_remarks

NERNST_EINSTEIN = "conductivity_nernst_einstein"
_EARLY_FRAMES = 2.5  # the search starts at a lag of two frames
_MOST_OF_IT = 0.9  # of the log's time; a run that is going has written its files to different steps


class FollowedIons(NamedTuple):
    """What the ions' paths in the frames give."""

    currents: list[Flux]  # of each replica
    ideal: Estimate  # Nernst and Einstein's conductivity
    guide: Plateau  # the same against the lag
    notes: list[str]


def conductivity(replicas: Sequence[Recording], options: Options) -> Result:
    """The ionic conductivity σ, and what it would be if ions moved independently.

    In S/m, or e²/(εστ). With the current J = Σqv over the ions and the volume V:

        σ = ∫⟨J(0)·J(t)⟩dt/(3V kT)    (Green–Kubo)
        σ = ⟨J⟩·E/(V E²)              (in an electric field E)
        σ = Σ N q² D/(V kT)           (Nernst–Einstein, for N ions that diffuse with D)

    Without current.csv, J is the charges' displacement from frame to frame. The integral is then
    the slope of Einstein and Helfand's ⟨|ΣqΔr|²⟩/(6V kT). In a slit, V is the slit's, and the
    two components along its walls stand for the three.
    """
    first, unit = replicas[0], CONDUCTIVITY[replicas[0].units.name].name
    mobile_ions(first)
    if first.stage.has_field:
        return _from_mean_current(replicas, options, unit)
    try:
        ions, lack = follow_ions(replicas, options), None
    except NotRecorded as error:
        ions, lack = None, error
    try:
        fluxes = [_current(replica, may_use_frames=bool(ions)) for replica in replicas]
    except NotRecorded:
        if not ions:
            raise
        fluxes = ions.currents
    result = conductivity_of(replicas, fluxes, options, ions)
    if ions:
        result.numbers.append(Scalar(NERNST_EINSTEIN, "", ions.ideal, unit))
        result.notes += ions.notes
    else:
        result.notes.append(f"there is no {NERNST_EINSTEIN}. {lack}")
    result.notes += medium_remarks(first)
    return result


def follow_ions(replicas: Sequence[Recording], options: Options) -> FollowedIons:
    """One pass over each run's frames serves both conductivities."""
    displacements = Displacements(options.fit)
    currents = list(_currents_from_frames(replicas, options, displacements))
    try:
        plateaus = displacements.plateaus(options.fit)
    except UnusableWindow:  # one that suits the current, but not the frames
        plateaus = displacements.plateaus(None)
    ideal = pool_blocks(_nernst_einstein(replicas, {n: p.measured for n, p in plateaus.items()}))
    curves = _nernst_einstein(replicas, {name: one.curves for name, one in plateaus.items()})
    return FollowedIons(
        currents,
        ideal.resting_on(min(float(one.estimate.independent) for one in plateaus.values())),
        Plateau.find(curves, currents[0].spacing, None, slope=True),
        [one.statement(f"diffusion of {name}", replicas[0]) for name, one in plateaus.items()],
    )


def conductivity_of(
    replicas: Sequence[Recording], currents: list[Flux], options: Options, ions: FollowedIons | None
) -> Result:
    """The Green–Kubo integral of these currents, at lags by which the ions diffuse freely."""
    unit = CONDUCTIVITY[replicas[0].units.name].name
    guide = ions.guide if ions else None
    result = green_kubo("conductivity", unit, replicas, currents, options.fit, guide)
    if not currents[0].key:
        fit = result.curves[0].fit
        is_limited = fit and fit.start < _EARLY_FRAMES * currents[0].spacing
        advice = " With output.current_every, earlier and less noisy lags can be tried."
        result.notes.append(f"the current is from the frames.{advice * bool(is_limited)}")
    return result


def recorded_velocities(recording: Recording, may_use_frames: bool) -> tuple[float, Floats]:
    """The spacing of current.csv, and its Σv as (times, species, 3).

    A resume may have begun the file late. Frames of the whole stage then say more.
    """
    times, sums = recording.velocity_sums()
    spacing = recording.spacing(times, f"rows of {CURRENT}", "current_every")
    covered, whole = np.ptp(times), np.ptp(recording.log["time"])
    if covered + 2 * spacing < whole * _MOST_OF_IT:
        lengths = " of ".join(map(recording.show_time, (covered, whole)))
        recording.notes.append(f"{CURRENT} covers only {lengths}.")
        if may_use_frames and covered < whole / 2:
            raise NotRecorded(f"{recording.folder}: {recording.notes[-1]}")
    return spacing, sums


def _from_mean_current(replicas: Sequence[Recording], options: Options, unit: str) -> Result:
    first = replicas[0]
    field = first.units.field * np.array(first.stage.electric_field)[first.open_axes]
    if not field.any():
        raise NotRecorded(
            f"{first.folder}: its field points across the slit, where no steady current flows. "
            "For a conductivity, turn it along the walls."
        )
    series, spacings = [], []
    for replica in replicas:
        try:
            flux = _current(replica, may_use_frames=False)
        except NotRecorded:
            (flux,) = _currents_from_frames([replica], options, None)
        factor = CONDUCTIVITY[first.units.name].factor / (replica.volume * (field @ field))
        along = factor * flux.series @ field
        times = replica.start + flux.spacing * np.arange(len(along))
        series.append(along[replica.leave_out_unsettled(times, [along]) :])
        spacings.append(flux.spacing)
    found = pool([Blocks.of_series(one).estimate() for one in series])
    counts = np.arange(1, min(map(len, series)) + 1)
    running = np.mean([one[: len(counts)].cumsum() for one in series], axis=0) / counts
    times = common_spacing(replicas, spacings) * (counts - 1.0)
    notes = ["conductivity is from the mean current along the field.", *medium_remarks(first)]
    if options.fit:
        notes.append("--fit has no effect on a stage with a field.")
    return Result(
        Axis("time", first.units.time_unit, times),
        [Curve("conductivity", "conductivity", unit, running, fit=Fit(0, times[-1], found))],
        [Scalar("conductivity", "", found, unit)],
        notes,
    )


def mobile_ions(recording: Recording) -> list[RecordedSpecies]:
    """The free species that have a charge. A run with none is refused."""
    for species in recording.free_species:
        if species.charges_differ:
            raise NotRecorded(
                f"{recording.folder}: the atoms of {species.name} differ in charge, and the "
                "conductivity needs one for each species. Give it a charge, or split its type."
            )
    if ions := [species for species in recording.free_species if species.charge]:
        return ions
    raise NotRecorded(
        f"{recording.folder}: has no charged species that moves, and so no conductivity."
    )


def conductivity_factor(recording: Recording) -> float:
    """1/(V kT), in the units in which a conductivity is reported."""
    return CONDUCTIVITY[recording.units.name].factor / (recording.volume * recording.kt)


def _current(recording: Recording, may_use_frames: bool) -> Flux:
    """J = Σqv over the ions, with v measured from the whole system's centre of mass."""
    spacing, sums = recorded_velocities(recording, may_use_frames)
    ions = mobile_ions(recording)
    charges = np.array([species.charge * (species in ions) for species in recording.species])
    net_charge = sum(ion.count * ion.charge for ion in ions)
    current = charges @ sums - net_charge * recording.drift.velocity_from_sums(sums)
    axes = recording.open_axes
    return Flux(
        spacing, current[:, axes], conductivity_factor(recording) / len(axes), "current_every"
    )


def _currents_from_frames(
    replicas: Sequence[Recording], options: Options, displacements: Displacements | None
) -> Iterator[Flux]:
    for replica in replicas:
        ions = mobile_ions(replica)
        replica.require_in_frames(ions)
        with read_centres(replica, options.stride, ions) as centres:
            if displacements:
                displacements.add(replica, centres)
            dipole = sum(i.charge * group.sum(axis=1) for i in ions for group in centres.groups(i))
            current = np.diff(dipole, axis=0)[:, replica.open_axes] / centres.spacing
            yield Flux(
                centres.spacing,
                current,
                conductivity_factor(replica) / len(replica.open_axes),
                None,
            )


def _nernst_einstein(
    replicas: Sequence[Recording], diffusion: dict[str, list[Blocks]]
) -> list[Blocks]:
    """ΣNq²D/(V kT) in each replica, from each ion's D there; or likewise from its MSD."""
    found = []
    for index, replica in enumerate(replicas):
        terms = [(ion, diffusion[ion.name][index]) for ion in mobile_ions(replica)]
        total = np.sum([ion.count * ion.charge**2 * d.values for ion, d in terms], axis=0)
        factor = conductivity_factor(replica) / DIFFUSION[replica.units.name].factor
        found.append(Blocks(factor * total, terms[0][1].samples))
    return found
