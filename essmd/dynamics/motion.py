"""Kicks, drifts and scalings of the whole system, with its constraints."""

from dataclasses import dataclass, replace
from math import sqrt
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..kernels import Backend
from ..system import Species, State, System

if TYPE_CHECKING:
    from ..kernels._motion import Bodies

TRANSLATION, ROTATION, MOMENTUM = 0, 1, slice(2, 5)
AT_REST = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Group:
    """One kind of motion of one species, which has a temperature of its own."""

    name: str
    species: int
    kind: int  # TRANSLATION or ROTATION
    degrees_of_freedom: float


class Motion:
    def __init__(self, system: System, backend: Backend) -> None:
        self.system, self.backend = system, backend
        self.inertias: Floats = system.masses * system.units.inertia
        self.species_inertias = np.array([self.inertias[s.atoms].sum() for s in system.species])
        self.bodies = [self._bodies_of(species) for species in system.species]
        self.groups = self._list_groups()
        # For each species, as of the last kick: [TRANSLATION], [ROTATION] and [MOMENTUM].
        self.readings: list[tuple[float, ...]] = []

    def kick_and_drift(
        self, state: State, forces: Floats, kick_time: float, drift_time: float
    ) -> float:
        """Returns the longest move of any atom, or NaN if a molecule could not be kept rigid."""
        longest = 0.0
        for bodies in self.bodies:
            move = bodies.kick_and_drift(
                state.positions, state.velocities, forces, kick_time, drift_time
            )
            if move > longest or move != move:
                longest = move
        return longest

    def kick(self, state: State, forces: Floats, time: float) -> float:
        """Returns the kinetic energy."""
        self.readings = [
            b.kick(state.positions, state.velocities, forces, time) for b in self.bodies
        ]
        return sum([reading[TRANSLATION] + reading[ROTATION] for reading in self.readings])

    def scale(self, state: State, factor: float) -> None:
        for bodies in self.bodies:
            bodies.scale(state.velocities, factor, factor, AT_REST)

    def stop_drift(self, state: State) -> float:
        """Remove the momentum that the last kick found. Returns the energy that it had."""
        momentum = np.array(self.readings)[:, MOMENTUM].sum(axis=0)
        for bodies in self.bodies:
            bodies.scale(state.velocities, 1.0, 1.0, -momentum / self.species_inertias.sum())
        return self.drift_energy(np.array(self.readings))

    def add_noise(self, state: State, kt: float, key: int, step: int, scratch: Floats) -> float:
        """Add Maxwell velocities at kT, less their net momentum. Returns the kinetic energy."""
        widths = np.sqrt(kt * self.inertias)
        self.backend.motion.fill_normal(scratch, widths, key, step, self.backend.threads)
        return self.kick(state, scratch, 1.0) - self.stop_drift(state)

    def draw_velocities(self, state: State, kt: float, key: int) -> None:
        """With no momentum, and at exactly that temperature."""
        state.velocities.fill(0)
        kinetic = self.add_noise(state, kt, key, 0, np.empty_like(state.velocities))
        wanted = 0.5 * kt * self.system.degrees_of_freedom
        self.scale(state, sqrt(wanted / kinetic) if wanted else 0.0)

    def make_rigid(self, state: State) -> None:
        """Give each molecule its model's exact shape, about the same centre of mass."""
        still = np.zeros_like(state.velocities)
        self.kick_and_drift(replace(state, velocities=still.copy()), still, 0.0, 1.0)

    def kinetic_energy(self, state: State) -> float:
        """Of the velocities as they are, constrained or not."""
        return 0.5 * float((self.inertias[:, None] * state.velocities**2).sum())

    def read(self, state: State) -> Floats:
        """The readings of the state as it is. Nothing changes."""
        return self._trial_kick(state, state.velocities.copy(), state.velocities, 0.0)

    def read_impulse(self, state: State, forces: Floats, time: float) -> Floats:
        """Each group's kinetic energy, if these forces acted for this long on a state at rest."""
        return self.by_group(self._trial_kick(state, np.zeros_like(forces), forces, time))

    def by_group(self, readings: Floats) -> Floats:
        return np.array([readings[group.species, group.kind] for group in self.groups])

    def drift_energy(self, readings: Floats) -> float:
        """The kinetic energy of the centre of mass."""
        momentum = readings[:, MOMENTUM].sum(axis=0)
        return float((momentum**2).sum() / (2 * self.species_inertias.sum()))

    def temperature(self, kinetic: float, degrees_of_freedom: float | None = None) -> float:
        count = self.system.degrees_of_freedom if degrees_of_freedom is None else degrees_of_freedom
        return 2 * kinetic / (count * self.system.units.boltzmann) if count > 1e-9 else 0.0

    def centres(self, species: Species, vectors: Floats) -> Floats:
        """The mass-weighted mean over each molecule: of positions, or of velocities."""
        shares = self.inertias[species.atoms[0]] / self.inertias[species.atoms[0]].sum()
        return np.asarray(np.einsum("a,max->mx", shares, vectors.take(species.atoms, axis=0)))

    def molecular_tensor(self, state: State, forces: Floats) -> Floats:
        """Σ M V V − Σ d f, with d measured from each molecule's centre. Added to the atoms' virial,
        it gives the virial between whole molecules, in which constraint forces have no part."""
        tensor = np.zeros((3, 3))
        for species in self.system.species:
            flow = self.centres(species, state.velocities)
            tensor += self.inertias[species.atoms[0]].sum() * np.einsum("ma,mb->ab", flow, flow)
            if species.rigid:
                arms = state.positions.take(species.atoms, axis=0)
                arms -= self.centres(species, state.positions)[:, None]
                tensor -= np.einsum("mia,mib->ab", arms, forces.take(species.atoms, axis=0))
        return (tensor + tensor.T) / 2

    def stretch(self, state: State, factor: float, cooling: float = 1.0) -> None:
        """Scale the box and the molecules' centres, and their velocities by `cooling`."""
        for species, bodies in zip(self.system.species, self.bodies, strict=True):
            moves = (factor - 1) * self.centres(species, state.positions)
            state.positions[species.atoms] += moves[:, None]
            bodies.scale(state.velocities, cooling, 1.0, AT_REST)
        state.box *= factor

    def _trial_kick(self, state: State, velocities: Floats, forces: Floats, time: float) -> Floats:
        return np.array([b.kick(state.positions, velocities, forces, time) for b in self.bodies])

    def _bodies_of(self, species: Species) -> "Bodies":
        kernels, threads = self.backend.motion, self.backend.threads
        atoms = np.ascontiguousarray(species.atoms, dtype=np.int32)
        inertias = self.inertias[atoms[0]]
        if shape := species.rigid:
            return kernels.RigidWaters(atoms, inertias[0], inertias[1], shape.oh, shape.hh, threads)
        return kernels.Bodies(atoms, inertias[0], threads)

    def _list_groups(self) -> list[Group]:
        """The three degrees of the fixed total momentum are shared out by mass."""
        groups = []
        for index, species in enumerate(self.system.species):
            share = float(self.species_inertias[index] / self.species_inertias.sum())
            name = f"{species.name}.translation" if species.rigid else species.name
            groups.append(Group(name, index, TRANSLATION, 3 * (species.count - share)))
            if species.rigid:
                groups.append(Group(f"{species.name}.rotation", index, ROTATION, 3 * species.count))
        return groups
