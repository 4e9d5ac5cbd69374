"""The step."""

from math import isfinite

from .blow_up import BlowUp, longest_safe_move
from .coupling import Coupling
from .machine import Machine
from .short_range import ShortRange


class Verlet:
    """Velocity Verlet, then the bath or a thermostat. One batch serves the two half kicks around
    its force evaluation, and gives the bath its H̃."""

    def __init__(self, machine: Machine, timestep: float, coupling: Coupling) -> None:
        self._machine, self._timestep, self.coupling = machine, timestep, coupling
        self.short_range = ShortRange(machine, timestep, coupling.needs_energy)
        self._longest_move = longest_safe_move(machine.system, machine.state)
        self.work = 0.0  # the energy that the coupling has added
        self.estimate = 0.0  # H̃, if the coupling needs it

    def step(self) -> None:
        state, motion, field = self._machine.state, self._machine.motion, self._machine.field
        dt = self._timestep

        moved = motion.kick_and_drift(state, field.forces, dt / 2, dt)
        if not moved <= self._longest_move:  # before any kernel sees these positions
            raise BlowUp.of_move(state, moved)
        potential = self.short_range.compute() + field.add_long_range(state)
        kinetic = motion.kick(state, field.forces, dt / 2)
        self.estimate = kinetic + potential
        if not isfinite(self.estimate):
            raise BlowUp.of_force(field.forces)
        self.work += self.coupling.apply(state, kinetic, potential)
