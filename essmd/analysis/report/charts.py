"""What each of a report's plots shows of one run. None means that the run has nothing for it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...formats.trajectory import Frame
from ...model.cell import Cell
from ...output.tables import Columns
from ..observables.msd import mean_square_displacement
from ..observables.rdf import radial_distribution
from ..reading.topology import Indices, atoms_by_element
from .reported_run import ReportedRun

_MOST_POINTS = 600  # in a line
_MEANS = 100  # in a line of means
_RDF_REACH = 5  # in mean spacings of the atoms
_RDF_FRAMES, _RDF_POSITIONS = 200, 100_000  # the most of each
_MOST_RDF_TYPES = 4  # with more, only each name with itself


class Line(NamedTuple):
    """One line of a chart. A guide is drawn dashed."""

    label: str
    x: Floats
    y: Floats
    is_guide: bool = False


@dataclass(frozen=True)
class Chart:
    """One plot of one run."""

    x_label: str
    y_label: str
    lines: list[Line]
    caption: str = ""
    stages: dict[str, float] = field(default_factory=dict)  # where each starts on the x axis


def energy(run: ReportedRun) -> Chart | None:
    """The total energy against time, with the H0 of each nve stage."""
    if not len(run.log["step"]):
        return None
    time = run.log["time"] * run.time_scale
    lines = [Line("total", *_extremes(time, run.log["total"]))]
    for stage in _names_of(run, "nve"):
        rows = run.rows_of(stage)
        held = _extremes(rows["time"] * run.time_scale, rows["target_energy"])  # a field moves it
        lines.append(Line("H0", *held, is_guide=True))
    return _over_time(run, f"energy ({run.units.energy_unit})", lines)


def energy_offset(run: ReportedRun) -> Chart | None:
    """(H − H0)/(N kT) in the last nve stage, for N free atoms."""
    if not (stages := _names_of(run, "nve")):
        return None
    rows = run.rows_of(stages[-1])
    time = rows["time"] * run.time_scale
    offset = (rows["total"] - rows["target_energy"]) / _thermal_energy(run, rows)
    lines = [
        Line("exact total", *_extremes(time, offset)),
        Line("H0", time[[0, -1]], np.zeros(2), is_guide=True),
    ]
    return Chart(f"time ({run.time_unit})", "H − H0 (kT per atom)", lines, f"Stage {stages[-1]}.")


def heating(run: ReportedRun) -> Chart | None:
    """The energy gained in each stage, less the work of baths and fields, in kT per atom."""
    lines = []
    for stage in _names_of(run, "nve", "nvt", "npt"):
        rows = run.rows_of(stage)
        work = rows["bath_work"] + rows.get("field_work", 0)
        heat = (rows["total"] - work - rows["total"][0]) / _thermal_energy(run, rows)
        lines.append(Line(stage, *_extremes(rows["time"] * run.time_scale, heat)))
    return _over_time(run, "heat (kT per atom)", lines) if lines else None


def temperatures(run: ReportedRun) -> Chart | None:
    """Each group's temperature against time."""
    columns = {name.partition(".")[2]: name for name in run.log if name.startswith("temperature.")}
    return _means(run, f"temperature ({run.units.temperature_unit})", columns)


def pressure(run: ReportedRun) -> Chart | None:
    """The pressure against time."""
    return _means(run, f"pressure ({run.units.pressure_unit})", {"pressure": "pressure"})


def density(run: ReportedRun) -> Chart | None:
    """The density against time, if it changes."""
    if len(np.unique(run.log["volume"])) < 2:
        return None
    return _means(run, f"density ({run.units.density_unit})", {"density": "density"})


def structure(run: ReportedRun) -> Chart | None:
    """g(r) from the latest frames."""
    if not run.settled_frames or (atoms := len(run.settled_frames[0].species)) < 2:
        return None
    # The structure may settle after the energy.
    late = run.settled_frames[len(run.settled_frames) // 2 :]
    stride = ceil(len(late) * max(atoms / _RDF_POSITIONS, 1 / _RDF_FRAMES))
    frames = [_thinned(frame, ceil(atoms / _RDF_POSITIONS)) for frame in late[::-stride]]
    types = _free_elements(run, frames[0])
    if len(run.species) > 1:  # hydrogens would crowd out the ions
        types = {name: members for name, members in types.items() if not name.endswith(".H")}
    if len(types) > _MOST_RDF_TYPES:  # one element of each species, so that they can meet
        binding = {one.binding_element.replace(":", ".") for one in run.species}
        types = {name: members for name, members in types.items() if name in binding} or types
    names = list(types)
    pairs = [
        (one, other)
        for index, one in enumerate(names)
        for other in names[index:]
        if (len(types[one]) > 1 if one == other else len(names) <= _MOST_RDF_TYPES)
    ]
    if not pairs:
        return None
    reach = _RDF_REACH * Cell(frames[0].cell).spacing(atoms)
    curves = radial_distribution(frames, pairs, reach, 100, run.recording)
    r = curves.pop("r")
    lines = [Line(pair, r, run.recording.filled_share * g) for pair, g in curves.items()]
    return Chart(f"r ({run.units.length_unit})", "g(r)", lines, _source(run, frames))


def displacement(run: ReportedRun) -> Chart | None:
    """The mean square displacement of each element from the latest frames, less any drift."""
    if len(run.settled_frames) < 4:
        return None
    gaps = np.diff([frame.step for frame in run.settled_frames])
    frames = run.settled_frames[1 + max(np.flatnonzero(gaps != gaps[-1]), default=-1) :]
    drift = run.recording.drift
    paths = np.array([Cell(f.cell).fractional(f.unwrapped) - drift.position(f) for f in frames])
    paths = paths @ np.mean([f.cell for f in frames], axis=0)  # a barostat's scaling is no motion
    shown = slice(len(frames) // 2 + 1)  # longer lags have too few origins
    lags = np.array([frame.time - frames[0].time for frame in frames]) * run.time_scale
    lines = [
        Line(name, lags[shown], mean_square_displacement(paths[:, atoms])[shown])
        for name, atoms in _free_elements(run, frames[0]).items()
        if not name.endswith(".H")
    ]
    y_label = f"MSD ({run.units.length_unit}²)"
    return Chart(f"lag ({run.time_unit})", y_label, lines, _source(run, frames)) if lines else None


class Topic(NamedTuple):
    """A kind of plot: its title, how to read it, and how it is made."""

    title: str
    reading: str
    chart: Callable[[ReportedRun], Chart | None]


TOPICS = (
    Topic("Total energy", "Exact, and for the whole box.", energy),
    Topic("Energy against H0", "A sound run stays about zero, and does not drift.", energy_offset),
    Topic(
        "Heat from errors",
        "The rise that no bath, thermostat or field explains.",
        heating,
    ),
    Topic("Temperatures", "In equilibrium, every group has the same mean.", temperatures),
    Topic("Pressure", "It swings widely in a small box: read the mean.", pressure),
    Topic("Density", "It levels off once the box has settled.", density),
    Topic("Radial distribution", "Neighbours at each distance, over an ideal gas’s.", structure),
    Topic("Mean square displacement", "In a liquid it grows as 6Dt.", displacement),
)


def block_means(x: Floats, y: Floats, most: int) -> tuple[Floats, Floats]:
    """At most so many points, each the mean of some in a row."""
    starts = np.linspace(0, len(x), min(len(x), most), endpoint=False).astype(int)
    sizes = np.diff(starts, append=len(x))
    return np.add.reduceat(x, starts) / sizes, np.add.reduceat(y, starts) / sizes


def _names_of(run: ReportedRun, *kinds: str) -> list[str]:
    """The stages of these kinds that have rows in the log, which may be ahead of the summary."""
    logged = set(np.unique(run.log["stage"]))
    return [one.name for one in run.deck.stages if one.kind in kinds and one.name in logged]


def _free_elements(run: ReportedRun, frame: Frame) -> dict[str, Indices]:
    """A wall's crystal would dwarf the liquid."""
    free = {one.name for one in run.recording.free_species}
    types = atoms_by_element(frame).items()
    return {name: atoms for name, atoms in types if frame.species[atoms[0]] in free}


def _thermal_energy(run: ReportedRun, rows: Columns) -> float:
    """N kT of the free atoms, by the median, which a blow-up does not move."""
    temperature = float(np.median(rows["temperature"])) or 1.0
    free = [one for one in run.species if not run.deck.species_table(one.name).fixed]
    atoms = sum(one.count * len(one.atoms) for one in free)
    return float(max(atoms, 1) * run.units.boltzmann * temperature)


def _over_time(run: ReportedRun, y_label: str, lines: list[Line], caption: str = "") -> Chart:
    names, first_rows = np.unique(run.log["stage"], return_index=True)
    starts = {
        str(name): float(run.log["time"][row] * run.time_scale)
        for row, name in sorted(zip(first_rows, names, strict=True))
    }
    return Chart(f"time ({run.time_unit})", y_label, lines, caption, starts)


def _means(run: ReportedRun, y_label: str, columns: dict[str, str]) -> Chart | None:
    if not (rows := len(run.log["step"])):
        return None
    time = run.log["time"] * run.time_scale
    lines = [
        Line(label, *block_means(time, run.log[column], _MEANS))
        for label, column in columns.items()
    ]
    size = round(rows / _MEANS)
    caption = f"Each point is a mean of about {size:,} rows." if size > 1 else ""
    return _over_time(run, y_label, lines, caption)


def _extremes(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Fewer points, with every spike kept."""
    if len(y) <= _MOST_POINTS:
        return x, y
    blocks = np.array_split(np.arange(len(y)), _MOST_POINTS // 2)
    kept = np.unique([rows[[y[rows].argmin(), y[rows].argmax()]] for rows in blocks])
    return x[kept], y[kept]


def _thinned(frame: Frame, factor: int) -> Frame:
    """A random share of the atoms has the same g(r)."""
    if factor == 1:
        return frame
    kept = np.flatnonzero(np.random.default_rng(0).random(len(frame.species)) < 1 / factor)
    return replace(
        frame,
        positions=frame.positions[kept],
        images=frame.images[kept],
        species=tuple(frame.species[atom] for atom in kept),
        elements=tuple(frame.elements[atom] for atom in kept),
    )


def _source(run: ReportedRun, frames: list[Frame]) -> str:
    start, end = sorted(frame.time * run.time_scale for frame in (frames[0], frames[-1]))
    if len(frames) == 1:
        return f"Stage {frames[0].stage}: the frame at {end:g} {run.time_unit}."
    return f"Stage {frames[0].stage}: {len(frames):,} frames, {start:g} to {end:g} {run.time_unit}."
