"""A report's plots that come from `essmd analyze`, each for the runs to which it applies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import ceil

from ...errors import InputError
from ...formats.trajectory import Frame
from ..observables import OBSERVABLES
from ..observables.profile import DENSITY, DILUTE
from ..options import Options
from ..reading.geometry import layered_axis, normal_axis
from ..reading.recording import Recording
from ..replicas import check_replicas
from ..result import Result, with_error
from .charts import Chart, Line, Topic, block_means
from .reported_run import ReportedRun

# So that a report stays quick: the most frames, and the most atoms in all of them together.
_MOST_FRAMES, _MOST_POSITIONS = 200, 200_000
_DEARER = {"structure-factor": 10}  # by how many times an analysis gets fewer of both
_MOST_LINES = 8
_LEFT_OUT = ("cutoff", "onsager_molar", "coordination_molecules")


class Excerpt(Recording):
    """A run's last dynamic stage, with a few of its latest frames in place of them all."""

    def __init__(self, run: ReportedRun, dearer: int) -> None:
        self._reported, self._dearer = run, dearer
        super().__init__(run)

    def frames(self, stride: int = 1) -> Iterator[Frame]:
        """Evenly spaced ones, whatever the `stride`."""
        late = [one for one in self._reported.last_frames if one.stage == self.stage.name]
        late = [one for one in late if one.time >= self.start]
        if not late or (size := self._dearer * len(late[0].positions)) > _MOST_POSITIONS:
            raise self.lacks("no frames", "output.trajectory_every")
        share = max(size / _MOST_POSITIONS, self._dearer / _MOST_FRAMES)
        return iter(late[:: ceil(len(late) * share)])


def study_chart(what: str, runs: Sequence[ReportedRun], quantity: str = "") -> Chart | None:
    """An analysis's curves of one quantity, by default its first, over its numbers and warnings.

    None if the runs do not allow it.
    """
    try:
        excerpts = [Excerpt(run, _DEARER.get(what, 1)) for run in runs]
        check_replicas(excerpts, OBSERVABLES[what].swept)
        if not _APPLIES[what](excerpts[0]):
            return None
        options = Options(axis="xyz"[normal_axis(excerpts[0], None)])
        result = OBSERVABLES[what].compute(excerpts, options)
    except InputError:
        return None
    quantity, x, axis = quantity or result.curves[0].quantity, result.axis.values, result.axis
    shown = (curve for curve in result.curves if curve.quantity == quantity and curve.shown_below)
    if not (curves := list(shown)[:_MOST_LINES]):
        return None
    if axis.name == "time":
        x, axis = x * runs[0].time_scale, axis._replace(unit=runs[0].time_unit)
    lines = [
        Line(curve.name.removeprefix(f"{quantity}."), *block_means(x, curve.values, 400))
        for curve in curves
    ]
    label = quantity.replace("_", " ") + f" ({curves[0].unit})" * (curves[0].unit != "1")
    caption = f"Stage {excerpts[0].stage.name}. {_in_words(result)} More: essmd analyze {what}."
    return Chart(f"{axis.name} ({axis.unit})", label, lines, caption)


def sweep_charts(runs: Sequence[ReportedRun]) -> Iterator[tuple[Topic, Chart]]:
    """What several runs give together, if they are a sweep of one restraint or one voltage."""
    for what, topic in (("pmf", _PMF), ("capacitance", _CAPACITANCE)):
        if chart := study_chart(what, runs):
            yield topic, replace(chart, caption=f"All {len(runs)} runs. {chart.caption}")


def _in_words(result: Result) -> str:
    numbers = [number for number in result.numbers if number.quantity not in _LEFT_OUT]
    values = [
        f"{number.label} = {with_error(float(number.estimate.value), float(number.estimate.error))}"
        + f" {number.unit}" * (number.unit != "1")
        for number in numbers
        if number.species == "" or number.quantity not in ("free", "paired", "clustered")
    ]
    is_short = result.warnings or any(number.is_undersampled for number in numbers)
    doubt = ["This is a first look, and comes with warnings."] * bool(is_short)
    return " ".join([*["; ".join(values) + "."] * bool(values), *doubt])


def _has_ions(recording: Recording) -> bool:
    return any(one.charge for one in recording.free_species)


def _is_layered(recording: Recording) -> bool:
    return layered_axis(recording) is not None


_APPLIES: dict[str, Callable[[Recording], bool]] = {
    "structure-factor": lambda one: sum(s.count for s in one.free_species) > 2,
    "solvation": _has_ions,
    "onsager": lambda one: bool(one.deck.intervals(one.stage).current_every),
    "profile": _is_layered,
    "potential": _is_layered,
    "tension": lambda one: _is_layered(one) and one.free_species == one.species,
    "capacitance": lambda one: bool(one.deck.electrodes),
    "pmf": lambda one: bool(one.deck.restraints),
}


def _topic(title: str, reading: str, what: str, quantity: str = "") -> Topic:
    return Topic(title, reading, lambda run: study_chart(what, [run], quantity))


_CAPACITANCE = _topic("Capacitance", "The electrodes’ charge, and what it gives.", "capacitance")
_PMF = _topic("Potential of mean force", "Along the restraint, with its bias taken out.", "pmf")
STUDIES = (
    _topic("Structure factor", "Charge is screened at small k.", "structure-factor", "S(k)"),
    _topic("Solvation", "The neighbours in each first shell, in the latest frames.", "solvation"),
    _topic("Onsager coefficients", "Each pair’s running part of the conductivity.", "onsager"),
    _topic("Layers", "Each atom’s density, from the latest frames.", "profile", DENSITY),
    _topic("Dilute layers", "The same for the rare atoms, such as ions.", "profile", DILUTE),
    _topic("Voltage", "Across the layers, from the latest frames.", "potential", "voltage"),
    _topic("Surface tension", "The running mean, for each of two interfaces.", "tension"),
    _CAPACITANCE,
    _PMF,
)
