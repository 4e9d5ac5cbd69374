"""What one stage of a run recorded, less the start in which it had not yet settled."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ...arrays import Floats
from ...deck import DynamicStage, NvtStage
from ...deck.values.quantities import TIME
from ...errors import InputError
from ...formats.trajectory import Frame
from ...model.cell import Cell
from ...output.folder import CURRENT, LOG, RunFolder
from ...output.tables import RESTORE, Columns
from ..estimators.equilibration import FEWEST_SAMPLES, most_left_out, unsettled_samples
from ..options import Quantity, read_quantity
from .confinement import Confinement, find_confinement
from .drift import Drift
from .molecule_sites import MoleculeSites
from .stored_run import NotRecorded, StoredRun
from .topology import Indices, RecordedSpecies

_FEWEST_TIMES = 3
_WATCHED = ("potential", "temperature", "pressure", "volume")  # for an unsettled start


class Recording:
    """The log, frames and series of one stage, from which every observable is computed.

    `stage` is by default the last dynamic one. `skip` is the time left out at its start; by
    default that is found from the data. Values are in the deck's units.
    """

    def __init__(
        self, run: StoredRun, stage: str | None = None, skip: Quantity | None = None
    ) -> None:
        self.run, self.folder, self.deck, self.units = run, run.folder, run.deck, run.units
        self.species = run.species
        self.free_species = [
            one for one in run.species if not run.deck.species_table(one.name).fixed
        ]
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.stage = self._find_stage(stage)
        self.report = run.reports.get(self.stage.name, {})  # its entry in the summary
        self.drift = Drift(self)
        self.whole_stage = self._rows_from(-np.inf, run.log, LOG)
        times = self.whole_stage["time"]
        self._first_time, duration = float(times[0]), float(times[-1] - times[0])
        self._finds_start = skip is None and not self.ramped
        self.skipped = read_quantity("skip", 0 if skip is None else skip, TIME, self.units.name)
        if self.skipped and self.skipped >= duration:
            raise InputError(
                f"{self.folder}: stage {self.stage.name} lasts {self.show_time(duration)}, "
                f"so skipping {self.show_time(self.skipped)} leaves nothing. Lower --skip."
            )
        if self._finds_start and self._starts_unphysical:
            self.skipped = duration / 2
            if len(times) >= FEWEST_SAMPLES:
                cut = unsettled_samples(self.whole_stage["potential"], is_expected=True)
                self.skipped = float(times[max(cut, 1)] - times[0])
        self.leave_out_unsettled(times, [self.whole_stage[name] for name in _WATCHED])

    def leave_out_unsettled(
        self, times: Floats, series: Sequence[Floats], is_expected: bool = False
    ) -> int:
        """Move the start past the point at which all these series have settled.

        Returns how many of their samples that leaves out: none, if the user chose the start.
        """
        cut = max(unsettled_samples(one, is_expected) for one in series) if self._finds_start else 0
        if cut:
            self.skipped = max(self.skipped, float(times[cut]) - self._first_time)
            if cut == most_left_out(len(times)):
                self.warnings.append(
                    f"stage {self.stage.name} is still settling in its last quarter. Run longer."
                )
        return cut

    @property
    def start(self) -> float:
        """The time before which samples are left out."""
        return self._first_time + self.skipped - 1e-3 * self.stage.timestep

    @cached_property
    def log(self) -> Columns:
        """The stage's rows of energy.csv, as they were written."""
        return self._rows_from(self.start, self.run.log, LOG)

    @cached_property
    def thermal_log(self) -> Columns:
        """The same, less the share of the centre of mass's drift."""
        return self.drift.taken_from(self.log)

    @cached_property
    def volume(self) -> float:
        """The mean volume: in a slit, that between the planes of its walls."""
        return float(self.log["volume"].mean()) * (self.confinement or Confinement(0)).share

    @property
    def filled_share(self) -> float:
        """The share of the cell that the liquid has: all of it, unless it is confined."""
        return self.volume / Cell(self.first_frame.cell).volume if self.confinement else 1.0

    @cached_property
    def confinement(self) -> Confinement | None:
        """How walls or a slab bound the liquid, if they do."""
        return find_confinement(self)

    @property
    def open_axes(self) -> list[int]:
        """Those along which the liquid has no end, and can flow."""
        return [n for n in range(3) if not self.confinement or n != self.confinement.axis]

    @property
    def temperature(self) -> float:
        """The thermostat's temperature, if it holds one; or else the mean."""
        is_held = isinstance(self.stage, NvtStage) and not self.stage.is_ramp
        # A drift takes a share of the thermostat's heat, and deck.toml may have been edited.
        if is_held and self.run.recorded_deck and not self.drift.is_present:
            return float(self.stage.temperature or 0)
        return float(self.thermal_log["temperature"].mean())

    @property
    def kt(self) -> float:
        """k_B·T, an energy. A stage at rest is refused."""
        if not self.temperature > 0:
            raise InputError(f"{self.folder}: stage {self.stage.name} is at rest. Give it heat.")
        return self.units.boltzmann * self.temperature

    @property
    def ramped(self) -> str:
        """What the stage changes steadily: "temperature", "voltage" or, if nothing, ""."""
        return "temperature" if self.stage.is_ramp else "voltage" * bool(self.stage.final_voltage)

    @property
    def has_friction(self) -> bool:
        """Whether a Langevin thermostat drags on the atoms."""
        return isinstance(self.stage, NvtStage) and self.stage.thermostat == "langevin"

    def series(self, name: str, columns: Sequence[str]) -> tuple[Floats, Floats]:
        """The times of the rows of current.csv or stress.csv, and their (rows, columns)."""
        key = f"{Path(name).stem}_every"
        is_asked = getattr(self.deck.intervals(self.stage), key) and (self.folder / name).exists()
        table = {}
        if is_asked or name in RunFolder(self.folder).results():  # and is no file of the user's
            table = self._rows_from(self.start, self.run.table(name, columns), name)
        if not len(table.get("time", ())):
            raise self.lacks(f"no rows of {name}", f"{self.interval_key(key)}, to about 5 steps")
        return table["time"], np.column_stack([table[column] for column in columns])

    def velocity_sums(self) -> tuple[Floats, Floats]:
        """The times of current.csv, and Σv over each species' molecules as (times, species, 3)."""
        times, sums = self.series(CURRENT, [f"v{x}.{s.name}" for s in self.species for x in "xyz"])
        return times, sums.reshape(len(times), -1, 3)

    def frames(self, stride: int = 1) -> Iterator[Frame]:
        """Stream every `stride`th frame. There is at least one."""
        due, seen, step = self.run.steps_due(self.stage, "trajectory_every"), 0, 0
        with tqdm(
            desc=self.folder.name,
            total=len(due) or None,
            unit=" frames",
            delay=1,
            leave=False,
            disable=None,
        ) as bar:
            for frame in self.run.frames():
                if frame.stage == self.stage.name:
                    bar.update()
                    if frame.time >= self.start:
                        if seen % stride == 0:
                            yield frame
                        seen, step = seen + 1, frame.step
                elif seen:
                    break
        if not seen:
            raise self.lacks("no frames", self.interval_key("trajectory_every"))
        if self.run.is_finished and due and step < due[-1]:
            self.warnings.append(f"the trajectory is cut short at step {step:,}, of {due[-1]:,}.")

    @cached_property
    def first_frame(self) -> Frame:
        """The first frame that is not left out."""
        return next(self.frames())

    @property
    def atom_types(self) -> dict[str, Indices]:
        """The rows of a frame that hold each type of atom, such as `water.O`; or, where there are
        too many types to show, each element of each species, such as `PEO:O`."""
        self.require_in_frames([])
        return self.run.topology.shown

    @cached_property
    def sites(self) -> dict[str, MoleculeSites]:
        """Each species' atoms and massless sites, by its name."""
        return {one.name: MoleculeSites(self, one) for one in self.species}

    def molecules(self, species: RecordedSpecies) -> Indices:
        """The rows of a frame that hold a species, as (molecules, atoms in each)."""
        self.require_in_frames([species])
        return self.run.topology.molecules[species.name]

    def require_in_frames(self, species: Sequence[RecordedSpecies]) -> None:
        """Refuse a stage that has no frames, or none with these species."""
        present = set(self.first_frame.species)
        if absent := [one.name for one in species if one.name not in present]:
            raise self.lacks(f"no {absent[0]} in its frames", "output.trajectory_species")

    def spacing(self, times: Floats, what: str, key: str) -> float:
        """The interval between samples, which must be even. `key` of [output] sets it."""
        if len(times) < _FEWEST_TIMES:
            raise NotRecorded(
                f"{self.folder}: stage {self.stage.name} is too short: this needs {_FEWEST_TIMES} "
                f"{what}, and it has {len(times)}. Run longer, or lower {self.interval_key(key)}."
            )
        gaps = np.diff(times)
        if len(uneven := np.flatnonzero(np.abs(gaps - gaps[-1]) > self.stage.timestep / 2)):
            raise InputError(
                f"{self.folder}: the {what} are unevenly spaced, up to the time "
                f"{self.show_time(times[uneven[-1] + 1])}. Leave that part out with --skip."
            )
        return float(round(gaps.mean() / self.stage.timestep) * self.stage.timestep)

    def interval_key(self, key: str) -> str:
        """Where the deck sets an interval for this stage, whose own overrides that of [output]."""
        is_own = getattr(self.stage, key) is not None
        return f"stage.{self.stage.name}.{key}" if is_own else f"output.{key}"

    def lacks(self, what: str, key: str) -> NotRecorded:
        """The error for a stage that has `what`, where setting `key` would have done."""
        return NotRecorded(
            f"{self.folder}: stage {self.stage.name} has {what}. Set {key}, and run it again."
        )

    def show_time(self, time: float) -> str:
        """A time with its unit, for a message."""
        if self.units.name == "real" and time >= 1000:
            return f"{time / 1000:g} ps"
        return f"{time:g} {self.units.time_unit}"

    @property
    def _starts_unphysical(self) -> bool:
        """Whether the atoms start where the builder or the minimiser left them."""
        earlier = self.deck.stages[: self.deck.stages.index(self.stage)]
        if moved := [stage for stage in earlier if stage.steps]:
            return not isinstance(moved[-1], DynamicStage)
        return not self.deck.system.file

    def _find_stage(self, name: str | None) -> DynamicStage:
        logged = set(self.run.log["stage"])
        begun = {
            stage.name: stage
            for stage in self.deck.stages
            if isinstance(stage, DynamicStage) and stage.name in logged
        }
        if not begun:
            raise NotRecorded(f"{self.folder}: has begun no dynamic stage, so there is no data.")
        if name is not None and str(name) not in begun:
            raise InputError(
                f"--stage: {self.folder} has run no dynamic stage {name!r}. "
                f"Choose from {', '.join(begun)}."
            )
        return begun[name or list(begun)[-1]]

    def _rows_from(self, start: float, table: Columns, name: str) -> Columns:
        own = (table["stage"] == self.stage.name) & ~(table["time"] < start)
        rows = {key: column[own] for key, column in table.items() if column.dtype.kind != "U"}
        if bad := [key for key, column in rows.items() if not np.isfinite(column).all()]:
            raise InputError(f"{self.folder / name}: a {bad[0]} is no finite number. {RESTORE}")
        return rows
