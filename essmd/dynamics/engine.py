"""A deck's stages, in order, on one system."""

import logging
import secrets

from ..arrays import Snapshot
from ..deck import Deck, MinimizeStage
from ..forces.field import ForceField
from ..kernels import Backend, chosen_simd
from ..parallel.threads import thread_count
from ..system import build_system, check_contacts
from .dynamic_stage import Dynamics
from .machine import Machine
from .minimizer import Minimization
from .motion import Motion
from .stage import Report, StageRun

_log = logging.getLogger("essmd")


class Engine:
    """Making one builds and checks the system. Nothing moves until the first stage starts."""

    def __init__(self, deck: Deck, threads: int | None = None) -> None:
        seed = secrets.randbelow(2**31) if deck.seed is None else deck.seed
        self.deck = deck = deck.with_seed(seed)
        self.backend = Backend(chosen_simd(), deck.precision, thread_count(threads))
        built = build_system(deck)
        system, state = built.system, built.state
        field = ForceField(deck, system, state, self.backend)
        self.machine = Machine(deck, seed, system, state, field, Motion(system, self.backend))
        self.notes = [*deck.notes, *built.notes]
        self.warnings = [*deck.warnings, *built.warnings]
        self.stage: StageRun | None = None
        self.reports: list[Report] = []  # of the stages before it

    def check_contacts(self) -> None:
        self.warnings += check_contacts(self.deck, self.machine.system, self.machine.state)

    def log_remarks(self) -> None:
        for note in self.notes:
            _log.info(f"note: {note}")
        for warning in self.warnings:
            _log.warning(f"warning: {warning}")

    @property
    def has_next_stage(self) -> bool:
        return (self.stage.index + 1 if self.stage else 0) < len(self.deck.stages)

    def start_next_stage(self, announce: bool = True) -> StageRun:
        if self.stage:
            self.reports.append(self.stage.report())
        else:
            self.machine.motion.make_rigid(self.machine.state)
        self.stage = None  # and so it stays, if the next cannot start
        stage = self._stage_at(len(self.reports))
        if stage.settings.volume == "mean":
            stage.resize((self.reports[-1]["mean_volume"] / self.machine.state.volume) ** (1 / 3))
        stage.start()
        self.stage = stage
        if announce:
            stage.announce()
        return stage

    def snapshot(self) -> Snapshot:
        assert self.stage is not None
        state = self.machine.state
        return {
            "reports": self.reports,
            "warnings": self.warnings,
            "state": {
                "box": state.box,
                "positions": state.positions,
                "velocities": state.velocities,
                "has_velocities": state.has_velocities,
            },
            "stage": self.stage.snapshot(),
            "field": self.machine.field.snapshot(),
        }

    def restore(self, snapshot: Snapshot) -> StageRun:
        state, saved = self.machine.state, snapshot["state"]
        state.box[...] = saved["box"]
        state.positions[...] = saved["positions"]
        state.velocities[...] = saved["velocities"]
        state.has_velocities = saved["has_velocities"]
        self.reports, self.warnings = list(snapshot["reports"]), list(snapshot["warnings"])
        self.stage = self._stage_at(len(self.reports))
        self.machine.field.restore_modes(snapshot["field"], state)
        self.stage.restore(snapshot["stage"])
        self.machine.field.restore(snapshot["field"], state)
        return self.stage

    def _stage_at(self, index: int) -> StageRun:
        is_static = isinstance(self.deck.stages[index], MinimizeStage)
        return (Minimization if is_static else Dynamics)(self.machine, index, list(self.reports))
