"""Kicks, drifts and scalings of the whole system, with its constraints."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import sqrt
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints
from ...model import LocalAtoms, State, Topology
from ...model.cell import Cell, transformed
from ...parallel.platform import Platform
from .constraints import Constraints, constraints_of
from .rotors import Dipolar, Rotors

if TYPE_CHECKING:
    from ...kernels._motion import Bodies

# The columns of "kinetic sums", which have a row for each species.
TRANSLATION, ROTATION, MOMENTUM = 0, 1, slice(2, 5)
_NO_BOOST = (0.0, 0.0, 0.0)


def total_kinetic(kinetic_sums: Floats) -> float:
    """Add up every species' kinetic energies."""
    return float(sum([row[TRANSLATION] + row[ROTATION] for row in kinetic_sums.tolist()]))


@dataclass(frozen=True)
class TemperatureGroup:
    """One kind of motion of one species, which has a temperature of its own."""

    name: str
    species: int
    kind: int  # TRANSLATION or ROTATION
    degrees_of_freedom: float


class Motion:
    """Moves this rank's atoms, in place. A method that returns a sum takes it over all ranks, so
    all must call it.

    A body is a rigid molecule, a cluster of atoms at fixed distances, or any other free atom. An
    inertia is a mass in the units that make ½mv² an energy.
    """

    def __init__(self, topology: Topology, local_atoms: LocalAtoms, platform: Platform) -> None:
        self.topology = topology
        self._backend, self._communicator = platform.backend, platform.communicator
        self.constraints = [
            Dipolar() if one.dipole else constraints_of(one) for one in topology.species
        ]
        self.species_inertias = topology.units.inertia * np.array(
            [topology.masses[species.atoms].sum() for species in topology.species]
        )
        self.groups = list(self._temperature_groups())
        self.last_sums = np.zeros((len(topology.species), 5))  # the kinetic sums of the last kick
        self.bind(local_atoms)

    def bind(self, local_atoms: LocalAtoms) -> None:
        """Take up this rank's atoms, after a sort or a migration."""
        self.rows, local = local_atoms.ids, local_atoms.topology  # of the whole velocities
        self.inertias: Floats = local.masses * local.units.inertia
        if self.topology.has_dipoles:
            self.rows = np.append(self.rows, self.rows + np.int32(self.topology.atoms))
            self.inertias = np.append(self.inertias, local.moments_of_inertia * local.units.inertia)
        self._species = [
            (species, constraints_of(species) if whole.spans_ranks else constraints)
            for species, whole, constraints in zip(
                local.species, self.topology.species, self.constraints, strict=True
            )
        ]
        self.bodies = [
            self._bodies(constraints, species.atoms[: 0 if species.fixed else None])
            for species, constraints in self._species
        ]
        self._rotors = [one for one in self.bodies if isinstance(one, Rotors)]
        self._fixed_molecules = [
            self._bodies(constraints, species.atoms)
            for species, constraints in self._species
            if species.fixed and constraints.is_rigid
        ]
        self._fixed = np.flatnonzero(local.is_fixed)
        self._noise = np.empty((0, 3))

    def count_freedom(self, topology: Topology) -> None:
        """Take up a topology that differs only in whether it conserves momentum."""
        self.topology = topology
        self.groups = list(self._temperature_groups())

    def kick_and_drift(
        self, state: State, forces: Floats, kick_time: float, drift_time: float
    ) -> float:
        """Do v ← v + F·kick_time/m, then x ← x + v·drift_time, and constrain x.

        Returns the longest move on this rank, or NaN if a molecule could not keep its constraints.
        """
        for rotors in self._rotors:
            rotors.turn(state, forces, kick_time, drift_time)
        longest = 0.0
        for bodies in self.bodies:
            move = bodies.kick_and_drift(
                state.positions, state.velocities, forces, kick_time, drift_time
            )
            if move > longest or move != move:
                longest = move
        return longest

    def kick(self, state: State, forces: Floats, time: float) -> float:
        """Do v ← v + F·time/m, and constrain v. Returns the kinetic energy."""
        own = self.kick_locally(state.positions, state.velocities, forces, time)
        self.last_sums = self._communicator.sum(own, "energies")
        return total_kinetic(self.last_sums)

    def kick_locally(
        self, positions: Floats, velocities: Floats, forces: Floats, time: float
    ) -> Floats:
        """Kick these velocities, with no message. Returns this rank's kinetic sums."""
        return np.array([one.kick(positions, velocities, forces, time) for one in self.bodies])

    def scale(self, state: State, factor: float) -> None:
        """Multiply every velocity by the factor."""
        for bodies in self.bodies:
            bodies.scale(state.velocities, factor, factor, _NO_BOOST)

    def boost(self, state: State, impulse: Floats, *kinetic_sums: Floats) -> None:
        """Give the centre of mass this impulse, and bring sums over all ranks up to date."""
        flow = impulse / self.species_inertias.sum()
        for bodies in self.bodies:
            bodies.scale(state.velocities, 1.0, 1.0, flow)
        gained = np.outer(self.species_inertias, flow)
        for sums in kinetic_sums:
            sums[:, TRANSLATION] += ((sums[:, MOMENTUM] + gained / 2) * flow).sum(axis=1)
            sums[:, MOMENTUM] += gained

    def add_noise(self, state: State, kt: float, key: int, step: int) -> Floats:
        """Add Maxwell velocities at kT, with no message. Returns this rank's kinetic sums.

        An atom's draw depends only on its id, the key and the step.
        """
        if len(self._noise) != len(self.inertias):
            self._noise = np.empty_like(state.velocities)
        self._backend.motion.fill_normal(
            self._noise, self.rows, self.inertias, kt, key, step, self._backend.threads
        )
        for rotors in self._rotors:  # none spins about its own dipole
            rotors.turn(replace(state, velocities=self._noise), self._noise, 0.0, 0.0)
        return self.kick_locally(state.positions, state.velocities, self._noise, 1.0)

    def end_noise(self, state: State, kinetic_sums: Floats) -> float:
        """Take out any net momentum that would be kept for ever, given what `add_noise` returned,
        summed over the ranks. Returns the kinetic energy."""
        self.last_sums = kinetic_sums
        if self.topology.conserves_momentum:
            self.stop_drift(state)
        return total_kinetic(kinetic_sums) - self.drift_energy(kinetic_sums)

    def draw_velocities(self, state: State, kt: float, key: int) -> None:
        """Draw Maxwell velocities with no net momentum, at exactly the temperature of kT."""
        state.velocities.fill(0)
        kinetic = self.end_noise(state, self._communicator.sum(self.add_noise(state, kt, key, 0)))
        wanted = 0.5 * kt * self.topology.degrees_of_freedom
        self.scale(state, sqrt(wanted / kinetic) if wanted else 0.0)

    def stop_drift(self, state: State) -> None:
        """Take out the centre of mass's velocity, as of the last kick."""
        flow = self.last_sums[:, MOMENTUM].sum(axis=0) / self.species_inertias.sum()
        for bodies in self.bodies:
            bodies.scale(state.velocities, 1.0, 1.0, -flow)

    def make_rigid(self, state: State) -> None:
        """Make the positions meet every constraint, with each body about the same centre."""
        for species, constraints in self._species:
            if species.count and not species.fixed:
                constraints.approach(species.atoms, state.positions, self.inertias, self._backend)
        still = np.zeros_like(state.velocities)
        self.kick_and_drift(replace(state, velocities=still.copy()), still, 0.0, 1.0)

    def stretch(self, state: State, factor: float, cooling: float = 1.0) -> None:
        """Scale the box and the bodies' centres by the factor, and their velocities by
        `cooling`."""
        for (species, constraints), bodies in zip(self._species, self.bodies, strict=True):
            if species.count:
                positions = state.positions.take(species.atoms, axis=0)
                centres = constraints.centres(positions, self.inertias[species.atoms[0]])
                state.positions[species.atoms] = positions + (factor - 1) * centres
                bodies.scale(state.velocities, cooling, 1.0, _NO_BOOST)
        state.cell = state.cell.scaled(factor)

    def deform(self, state: State, cell: Cell, turn: Floats, cools: bool) -> None:
        """Carry the bodies' centres into a cell of another shape, and turn the bodies by the
        rotation `turn`. If it `cools`, the centres' velocities change as momenta do: inversely."""
        gradient = transformed(state.cell.inverse, cell.matrix)
        cooling = np.linalg.inv(gradient).T.astype(np.float64) if cools else turn
        for species, constraints in self._species:
            for vectors, of_centres in ((state.positions, gradient), (state.velocities, cooling)):
                if species.count:
                    own = vectors.take(species.atoms, axis=0)
                    centres = constraints.centres(own, self.inertias[species.atoms[0]])
                    moved = transformed(centres, of_centres) + transformed(own - centres, turn)
                    vectors[species.atoms] = moved
        for turning in (state.dipoles, state.spins):
            if turning is not None:
                turning[...] = transformed(turning, turn)
        state.cell = cell

    def move_piston(self, state: State, factor: float, cooling: float = 1.0) -> None:
        """Scale a slit's width by the factor, with the bodies' centres in it, and their velocities
        across it by `cooling`. The upper wall moves as a whole, with the cell's upper face."""
        slit = self.topology.slit
        assert slit
        axis, width = slit.axis, slit.width(state.cell)
        heights = state.positions[:, axis]
        heights[self._fixed] += (factor - 1) * (heights[self._fixed] - slit.low).clip(0, width)
        for species, constraints in self._species:
            if species.count and not species.fixed:
                atoms, inertias = species.atoms, self.inertias[species.atoms[0]]
                centres, speeds = (
                    constraints.centres(rows.take(atoms, axis=0), inertias)[..., axis]
                    for rows in (state.positions, state.velocities)
                )
                heights[atoms] += (factor - 1) * (centres - slit.low)
                state.velocities[atoms, axis] += (cooling - 1) * speeds
        growth = (factor - 1) * width / state.cell.box[axis]
        state.cell = state.cell.scaled(1 + growth * (np.arange(3) == axis))

    def longest_in_body(self, lengths: Floats) -> Floats:
        """Replace each atom's length, in place, by the longest in its body."""
        for species, constraints in self._species:
            lengths[species.atoms] = constraints.largest_in_body(lengths[species.atoms])
        return lengths

    def kinetic_energy(self, state: State) -> float:
        """Sum ½mv² of the velocities as they are, constrained or not."""
        own = 0.5 * np.einsum("i,ij,ij", self.inertias, state.velocities, state.velocities)
        return float(self._communicator.sum(np.array([own]))[0])

    def kinetic_sums(self, state: State) -> Floats:
        """Sum each species' kinetic energies and momentum. Changes nothing."""
        velocities = state.velocities
        own = self.kick_locally(state.positions, velocities.copy(), velocities, 0.0)
        return self._communicator.sum(own)

    def impulse_energies(self, state: State, forces: Floats, time: float) -> tuple[Floats, float]:
        """Find the kinetic energy that the forces would give a system at rest in this time.

        Returns each temperature group's, and the sum of the squares of the atoms' own.
        """
        velocities = np.zeros_like(forces)
        sums = self.kick_locally(state.positions, velocities, forces, time)
        energies = 0.5 * np.einsum("i,ij,ij->i", self.inertias, velocities, velocities)
        squares = np.array([(energies**2).sum()])
        self._communicator.start_sum([sums, squares], "checks").wait()
        return self.by_group(sums), float(squares[0])

    def molecular_tensor(self, state: State, forces: Floats) -> Floats:
        """Sum Σ M V V − Σ d f over the bodies, with d measured from each one's centre.

        Added to the atoms' virial, it gives the virial between bodies, in which constraints have
        no part.
        """
        tensor = np.zeros((3, 3))
        for bodies in self.bodies + self._fixed_molecules:
            bodies.add_tensor(state.positions, state.velocities, forces, tensor)
        return self._communicator.sum((tensor + tensor.T) / 2)

    def virial_within_walls(self, state: State, forces: Floats) -> float:
        """Sum d·f along a slit's axis over the fixed atoms, for their depths d behind its planes.

        A wall is rigid, so this much of the virial is no part of the pressure on it.
        """
        slit = self.topology.slit
        assert slit
        heights, width = state.positions[self._fixed, slit.axis] - slit.low, slit.width(state.cell)
        own = ((heights - heights.clip(0, width)) * forces[self._fixed, slit.axis]).sum()
        return float(self._communicator.sum(np.array([own]))[0])

    def by_group(self, kinetic_sums: Floats) -> Floats:
        """Pick each temperature group's kinetic energy."""
        return np.array([kinetic_sums[group.species, group.kind] for group in self.groups])

    def drift_energy(self, kinetic_sums: Floats) -> float:
        """The centre of mass's kinetic energy; 0 if fixed atoms make that part of the heat."""
        momentum = kinetic_sums[:, MOMENTUM].sum(axis=0) * self.topology.conserves_momentum
        return float((momentum**2).sum() / (2 * self.species_inertias.sum()))

    def temperature(self, kinetic: float, degrees_of_freedom: float | None = None) -> float:
        """2K/(f·k_B), for the kinetic energy K and f degrees of freedom: by default, all."""
        topology = self.topology
        count = topology.degrees_of_freedom if degrees_of_freedom is None else degrees_of_freedom
        return 2 * kinetic / (count * topology.units.boltzmann) if count > 1e-9 else 0.0

    def _bodies(self, constraints: Constraints, atoms: Ints) -> "Bodies":
        atoms = np.ascontiguousarray(atoms, dtype=np.int32)
        return constraints.bodies(atoms, self.inertias, self._backend)

    def _temperature_groups(self) -> Iterator[TemperatureGroup]:
        """The three degrees of a conserved total momentum are shared out by mass."""
        shares = self.species_inertias / self.species_inertias.sum()
        for index, species in enumerate(self.topology.species):
            if species.fixed:
                continue
            moving, turning = self.constraints[index].freedom(species)
            lost = 3 * float(shares[index]) * self.topology.conserves_momentum
            name = f"{species.name}.translation" if turning else species.name
            yield TemperatureGroup(name, index, TRANSLATION, moving - lost)
            if turning:
                yield TemperatureGroup(f"{species.name}.rotation", index, ROTATION, turning)
