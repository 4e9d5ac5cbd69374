"""Onsager's transport coefficients, and the transference numbers that follow from them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from ....model.cell import Cell
from ...estimators.estimates import Blocks, Estimate, pool_blocks, ratio
from ...estimators.green_kubo import Flux, running_integral
from ...estimators.plateau import Plateau
from ...options import Options
from ...reading.groups import AtomGroup, centre_of, shown_species
from ...reading.recording import Recording
from ...reading.stored_run import NotRecorded
from ...reading.topology import RecordedSpecies
from ...reporting_units import CONDUCTIVITY, ONSAGER
from ...result import Result, Scalar
from ..conductivity import (
    conductivity_factor,
    conductivity_of,
    follow_ions,
    mobile_ions,
    recorded_velocities,
)
from ..medium import medium_remarks

_SIGMAS = 3  # by which a coefficient must move after the window, to be called unsettled


def onsager(replicas: Sequence[Recording], options: Options) -> Result:
    """The Onsager coefficients of each pair of species, transference numbers and the ionicity.

    With J_i = Σ(v − v₀) over the molecules of a species of charge q_i, v₀ the velocity of the
    reference, and V the volume:

        onsager_molar    L_ij = ∫⟨J_i(0)·J_j(t)⟩dt/(3V kT), in mol²/(J·m·s) or 1/(εστ)
        onsager          σ_ij = q_i q_j L_ij, in S/m or e²/(εστ)
        conductivity     σ = Σ_i Σ_j σ_ij, in which each unlike pair stands twice
        transference     t_i = Σ_j σ_ij/σ
        ionicity         σ over its Nernst–Einstein value

    All are taken over the conductivity's window of lags, so the sums hold exactly.
    """
    first, units = replicas[0], replicas[0].units.name
    ions, unit = mobile_ions(first), CONDUCTIVITY[units].name
    if first.stage.has_field:
        raise NotRecorded(
            f"{first.folder}: stage {first.stage.name} has an electric field, and Onsager's "
            "coefficients come from a liquid at rest. Choose another with --stage."
        )
    followed = None
    with suppress(NotRecorded):
        followed = follow_ions(replicas, options)
    species, fluxes = _fluxes(replicas, options, bool(followed))
    charges = np.array([one.charge for one in species])
    currents = [flux._replace(series=charges @ flux.series) for flux in fluxes]
    result = conductivity_of(replicas, currents, options, followed)
    fit, total = result.curves[0].fit, result.numbers[0].estimate
    assert fit
    lags, rests_on = len(result.axis.values), total.independent
    numbers, molar, parts, unsettled = [], [], {}, []
    for (i, a), (j, b) in combinations_with_replacement(enumerate(species), 2):
        if options.reference in (a.name, b.name) and not a.charge * b.charge:
            continue
        pair = f"{a.name}-{b.name}"
        curves = [_cross_integral(flux, i, j, lags) for flux in fluxes]
        plateau = Plateau.find(curves, fluxes[0].spacing, (fit.start, fit.end))
        found = plateau.estimate.resting_on(rests_on)
        per_mole = found.scaled(ONSAGER[units].factor / CONDUCTIVITY[units].factor)
        molar.append(Scalar("onsager_molar", pair, per_mole, ONSAGER[units].name))
        if product := a.charge * b.charge:
            curves = [curve.scaled(product) for curve in curves]
            plateau = Plateau.find(curves, fluxes[0].spacing, (fit.start, fit.end))
            parts[a.name, b.name] = parts[b.name, a.name] = plateau.measured
            numbers.append(Scalar("onsager", pair, found.scaled(product), unit))
            result.curves.append(plateau.curve(pair, "conductivity", unit, lags))
            unsettled += [pair] * _moves_on(plateau)
    carried = [_sum([parts[ion.name, other.name] for other in ions]) for ion in ions]
    is_resolved = total.value > 2 * total.error  # or else a ratio to it has no bounds
    for ion, own in zip(ions, carried, strict=True):
        share = pool_blocks(ratio(own, _sum(carried))).resting_on(rests_on if is_resolved else 1)
        numbers.append(Scalar("transference", ion.name, share, "1"))
    if followed and followed.ideal.value > 0:
        numbers.append(Scalar("ionicity", "", _quotient(total, followed.ideal), "1"))
    else:
        result.notes.append("there is no ionicity, which needs each ion's diffusion from frames.")
    result.numbers = [*numbers, *result.numbers, *molar]
    result.notes += [*_frame_notes(first, options.reference), *medium_remarks(first)]
    if unsettled:
        result.warnings.append(
            f"{', '.join(unsettled)} had not levelled off in the conductivity's window. Look at "
            "--curve, and choose a later --fit."
        )
    return result


def _fluxes(
    replicas: Sequence[Recording], options: Options, has_frames: bool
) -> tuple[list[RecordedSpecies], list[Flux]]:
    """The species that were recorded, and each replica's J as (times, species, axes)."""
    first, reference = replicas[0], options.reference
    species = first.free_species
    if reference not in ("mass", "box", *(names := [one.name for one in species])):
        raise InputError(
            f"--reference: must be mass, box or one of {', '.join(names)}, not {reference!r}."
        )
    fluxes = []
    if not options.atoms:
        with suppress(NotRecorded):
            fluxes = [_from_current(replica, reference, has_frames) for replica in replicas]
    if not fluxes:
        first.require_in_frames([one for one in species if one.charge or one.name == reference])
        species = [one for one in species if one in shown_species(first)]
        fluxes = [_from_frames(replica, species, options) for replica in replicas]
    counts = np.array([[one.count] for one in species])
    for at in (n for n, one in enumerate(species) if one.name == reference):
        for flux in fluxes:
            flux.series[:] -= counts / counts[at] * flux.series[:, at, None]
    return species, fluxes


def _flux(recording: Recording, spacing: float, sums: Floats, key: str | None) -> Flux:
    axes = recording.open_axes
    return Flux(spacing, sums[..., axes], conductivity_factor(recording) / len(axes), key)


def _from_current(recording: Recording, reference: str, has_frames: bool) -> Flux:
    spacing, sums = recorded_velocities(recording, has_frames)
    if reference != "box":
        counts = np.array([[one.count] for one in recording.species])
        sums = sums - counts * recording.drift.velocity_from_sums(sums)[:, None]
    is_free = [one in recording.free_species for one in recording.species]
    return _flux(recording, spacing, sums[:, is_free], "current_every")


def _from_frames(recording: Recording, species: list[RecordedSpecies], options: Options) -> Flux:
    """Each species' displacement from frame to frame, by its centres or by chosen atoms."""
    groups = {one.name: AtomGroup(recording, centre_of(one)) for one in species}
    for name in options.atoms:
        group = AtomGroup(recording, name)
        own, *others = group.species
        if others or own.name not in groups or len(np.unique(group.molecules)) < own.count:
            raise InputError(
                f"--atoms: {name!r} must pick from every molecule of one free species, which it "
                "then stands for. Part the species with commas."
            )
        groups[own.name] = group
    times, places, cells = [], [], np.zeros((3, 3))
    for frame in recording.frames(options.stride):
        positions = frame.unwrapped
        means = np.array([group.at(positions).mean(axis=0) for group in groups.values()])
        drift = 0 if options.reference == "box" else recording.drift.position(frame)
        places.append(Cell(frame.cell).fractional(means) - drift)
        times.append(frame.time)
        cells += frame.cell
    spacing = recording.spacing(np.array(times), "frames", "trajectory_every")
    moves = Cell(cells / len(times)).cartesian(np.diff(places, axis=0))
    return _flux(recording, spacing, moves * [[one.count] for one in species] / spacing, None)


def _cross_integral(flux: Flux, i: int, j: int, lags: int) -> Blocks:
    """The symmetric part, since 4ab = (a + b)² − (a − b)²."""
    a, b = flux.series[:, i], flux.series[:, j]
    plus, minus = (running_integral(flux._replace(series=one), lags) for one in (a + b, a - b))
    return Blocks((plus.values - minus.values) / 4, plus.samples)


def _sum(terms: Sequence[Sequence[Blocks]]) -> list[Blocks]:
    """Replica by replica."""
    return [
        Blocks(np.sum([one.values for one in own], axis=0), own[0].samples)
        for own in zip(*terms, strict=True)
    ]


def _moves_on(plateau: Plateau) -> bool:
    """Whether the running integral is still changing over the next window, twice as late."""
    end = plateau.window[1]
    later = [one.values[:, end : 2 * end + 1].mean(axis=1) for one in plateau.running]
    both = zip(later, plateau.measured, strict=True)
    step = pool_blocks([Blocks(after - own.values, own.samples) for after, own in both])
    return bool(abs(step.value) > max(_SIGMAS * step.error, plateau.estimate.error))


def _quotient(top: Estimate, bottom: Estimate) -> Estimate:
    value = top.value / bottom.value
    error = np.hypot(top.error, value * bottom.error) / bottom.value
    return Estimate(value, error, np.minimum(top.independent, bottom.independent))


def _frame_notes(recording: Recording, reference: str) -> Iterator[str]:
    free = recording.free_species
    if reference == "box" or (reference == "mass" and free != recording.species):
        yield "velocities are taken in the frame of the box."
        if recording.has_friction and free == recording.species:
            yield (
                "the Langevin thermostat holds an untied system's centre of mass at rest, so that "
                "is the frame of the mass, and not of an implicit solvent."
            )
    elif reference != "mass":
        yield f"velocities are taken against the mean of {reference}."
    else:
        yield "velocities are taken against the centre of mass; --reference chooses another frame."
        if len(free) == 2 and all(one.charge for one in free):
            yield "with two species and no solvent, their masses alone set the transference."
