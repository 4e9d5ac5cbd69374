"""What the stage loop needs of a stage of any kind."""

import logging
from abc import ABC, abstractmethod
from typing import Any

from ..arrays import Snapshot
from ..deck import Stage
from .machine import Machine

_log = logging.getLogger("essmd")

Report = dict[str, Any]  # plain data: a stage's entry in the summary


class StageRun(ABC):
    """Make one, then either `start` it or `restore` it; then `advance` it until it is done."""

    def __init__(self, machine: Machine, index: int, earlier: list[Report]) -> None:
        self.machine, self.index, self.earlier = machine, index, earlier
        self.settings: Stage = machine.deck.stages[index]
        self.steps_taken = 0
        self.seconds = 0.0  # whoever runs the loop adds to this

        dynamic = [report for report in earlier if report["kind"] != "minimize"]
        self.first_step: int = sum(report["steps"] for report in dynamic)
        self.first_time: float = sum(report["steps"] * report["timestep"] for report in dynamic)

    @property
    def done(self) -> bool:
        return self.steps_taken >= self.settings.steps

    @property
    def step(self) -> int:
        """Steps count on through the dynamic stages."""
        return self.first_step

    @property
    def time(self) -> float:
        return self.first_time

    @property
    @abstractmethod
    def energy(self) -> float:
        """A recent value, at no cost, to show as progress."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def advance(self) -> None: ...

    @abstractmethod
    def announcement(self) -> str: ...

    @abstractmethod
    def report(self) -> Report: ...

    def notes(self) -> list[str]:
        return []

    def announce(self) -> None:
        _log.info(f"{self.settings.name}: {self.announcement()}")
        for note in self.notes():
            _log.info(f"note: {note}")

    def bare_report(self) -> Report:
        """What can be said even after a blow-up."""
        return {"name": self.settings.name, "kind": self.settings.kind, "steps": self.steps_taken}

    def snapshot(self) -> Snapshot:
        return {"steps_taken": self.steps_taken, "seconds": self.seconds}

    def restore(self, snapshot: Snapshot) -> None:
        self.steps_taken, self.seconds = snapshot["steps_taken"], snapshot["seconds"]
