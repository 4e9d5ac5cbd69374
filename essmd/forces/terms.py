"""What a force term is."""

from abc import ABC, abstractmethod

from ..arrays import Floats, Snapshot
from ..system import State


class Term(ABC):
    name: str

    @abstractmethod
    def add_forces(self, state: State, forces: Floats, with_energy: bool) -> float:
        """One step's forces, and their energy if it is asked for."""

    @abstractmethod
    def add_exact(self, state: State, forces: Floats, virial: Floats) -> float:
        """The exact forces, energy and virial (xx, yy, zz, xy, yz, zx), at the positions of the
        last step. It leaves no trace on later steps."""

    def follow(self, state: State) -> None:
        """Get ready for new positions."""
        return

    def follow_box(self, state: State) -> None:
        """Get ready for a new box, and new positions in it."""
        return

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot, state: State) -> None:
        return
