"""The short-range forces of a step, and their energy when the bath needs it."""

import numpy as np

from ..arrays import Snapshot
from .machine import Machine

_LARGE = 10_000  # atoms
_FRESH_EVERY = 10  # steps


class ShortRange:
    """The energy costs a fifth more than the forces alone. So in a large system it is summed only
    now and then, and followed in between through the work of its forces: ΔU = −½(F + F′)·Δx. That
    errs by about as much as Verlet's own energy does, which per atom falls as 1/√N."""

    def __init__(self, machine: Machine, timestep: float, with_energy: bool) -> None:
        self._field, self._state = machine.field, machine.state
        self._timestep, self._with_energy = timestep, with_energy
        self._follows = with_energy and machine.system.atoms >= _LARGE
        self._forces = np.zeros((machine.system.atoms * self._follows, 3))
        self._energy, self._steps = 0.0, 0

    def compute(self) -> float:
        """Call it just after the drift, while the velocities are still Δx/Δt."""
        field, state = self._field, self._state
        if not self._follows:
            return field.start_short_range(state, self._with_energy)
        if self._steps % _FRESH_EVERY == 0:
            self._energy = field.start_short_range(state, True)
        else:
            field.start_short_range(state, False)
            self._forces += field.forces
            power = float(np.einsum("ij,ij", self._forces, state.velocities))
            self._energy -= power * self._timestep / 2
        self._forces[...] = field.forces
        self._steps += 1
        return self._energy

    def snapshot(self) -> Snapshot:
        return {"forces": self._forces, "energy": self._energy, "steps": self._steps}

    def restore(self, snapshot: Snapshot) -> None:
        self._forces[...] = snapshot["forces"]
        self._energy, self._steps = snapshot["energy"], snapshot["steps"]
