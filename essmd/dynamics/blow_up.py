"""Noticing that a run has blown up, and saying where."""

import numpy as np

from ..arrays import Floats
from ..system import State, System


class BlowUp(Exception):
    """What went wrong, and with which atom. The stage adds the step and the likely cause."""

    def __init__(self, atom: int, symptom: str) -> None:
        super().__init__(symptom)
        self.atom, self.symptom = atom, symptom

    @classmethod
    def of_move(cls, state: State, distance: float) -> "BlowUp":
        if np.isfinite(distance):
            return cls(largest_row(state.velocities), f"moved by {distance:.3g} in one step")
        return cls(largest_row(state.velocities), "moved too far for its molecule to stay rigid")

    @classmethod
    def of_force(cls, forces: Floats) -> "BlowUp":
        return cls(largest_row(forces), "felt a force too large to hold in a number")

    def describe(self, system: System) -> str:
        site = system.sites[system.site_of_atom[self.atom]]
        return f"atom {self.atom + 1} ({site.name}) {self.symptom}"


def largest_row(vectors: Floats) -> int:
    """The first row that is not finite, or else the one with the largest component."""
    return int(np.argmax(np.abs(vectors).max(axis=1)))


def longest_safe_move(system: System, state: State) -> float:
    """An atom that moves a whole diameter in one step can pass through another."""
    longest = float(state.box.min()) / 2
    if (table := system.pair_table) is not None and (table.epsilon > 0).any():
        longest = min(longest, float(table.sigma[table.epsilon > 0].min()))
    return longest
