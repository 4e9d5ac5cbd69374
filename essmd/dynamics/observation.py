"""An exact look at the present state, which changes nothing."""

from dataclasses import dataclass

from ..arrays import Floats
from ..forces.field import Exact
from .blow_up import BlowUp
from .machine import Machine
from .motion import MOMENTUM, ROTATION


@dataclass(frozen=True, eq=False)
class Observation:
    machine: Machine
    exact: Exact
    readings: Floats  # Motion's, for each species

    @classmethod
    def of(cls, machine: Machine) -> "Observation":
        seen = cls(machine, machine.field.exact(machine.state), machine.motion.read(machine.state))
        if not seen.exact.is_finite:
            raise BlowUp.of_force(seen.exact.forces)
        return seen

    @property
    def kinetic(self) -> float:
        return float(self.readings[:, : MOMENTUM.start].sum())

    @property
    def total(self) -> float:
        return self.kinetic + self.exact.potential

    @property
    def total_estimate(self) -> float:
        """H̃: the total, with the last batch's Fourier energy in place of the exact one."""
        fourier = self.machine.field.fourier
        return self.total + (fourier.estimate - self.exact.terms["fourier"] if fourier else 0.0)

    @property
    def temperature(self) -> float:
        return self.machine.motion.temperature(self.kinetic)

    @property
    def group_temperatures(self) -> list[float]:
        motion = self.machine.motion
        return [
            motion.temperature(kinetic, group.degrees_of_freedom)
            for group, kinetic in zip(motion.groups, motion.by_group(self.readings), strict=True)
        ]

    @property
    def pressure(self) -> float:
        """(2K + Σ r·f)/3V, with the constraints and the tail. Ask before the state moves on."""
        machine, exact = self.machine, self.exact
        rotation = float(self.readings[:, ROTATION].sum())
        constraints = machine.motion.constraint_virial(machine.state, exact.forces, rotation)
        virial = exact.virial + exact.tail_virial + constraints
        return (
            machine.system.units.pressure * (2 * self.kinetic + virial) / (3 * machine.state.volume)
        )

    @property
    def kt(self) -> float:
        """The scale for energies per atom. Near rest it stops short of the rounding in U."""
        system = self.machine.system
        thermal = system.units.boltzmann * self.temperature
        return max(thermal, 1e-5 * sum(map(abs, self.exact.terms.values())) / system.atoms, 1e-100)
