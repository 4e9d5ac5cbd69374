"""The time step."""

from dataclasses import replace
from math import isfinite, nan
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..forces.term import Want
from ..model import State
from .bodies.motion import total_kinetic
from .context import Context
from .coupling.base import Coupling
from .health.blow_up import BlowUp, longest_safe_move


class Integrator(Protocol):
    """Advances a context in time, under one coupling."""

    coupling: Coupling
    work: float  # the energy that the coupling has added
    estimate: float  # H̃ and the energy in a field, if the coupling needs them

    def prepare(self) -> None:
        """Compute the forces that the first step starts from."""

    def step(self) -> None:
        """Take one time step. Raises BlowUp, on every rank alike, if the motion has run wild."""

    def pause(self) -> None:
        """Make the context fit to be looked at or saved. It does not change the steps to come."""

    def resume(self, moved: bool) -> None:
        """Go on from a state that was changed, and whose velocities are those of its positions.
        If the atoms or the cell have not `moved`, the forces stand."""


class VelocityVerlet(Integrator):
    """Velocity Verlet, then the bath or a thermostat.

    One batch serves the two half kicks around its force evaluation, and gives the bath its H̃.
    """

    _far_steps = 1

    def __init__(self, context: Context, timestep: float, coupling: Coupling) -> None:
        self._context, self._timestep, self.coupling = context, timestep, coupling
        self._state, self._motion, self._clock = context.state, context.motion, context.clock
        self._force_field = context.force_field
        self._want = Want.RUNNING_ENERGY if coupling.needs_energy else Want.FORCES
        self._longest_move = longest_safe_move(context.topology, context.state)
        self._fault: BlowUp | None = None  # this rank's, until the others can be told
        self.work = self.estimate = 0.0
        self._on_ranks = context.communicator.ranks > 1

    def prepare(self) -> None:
        self._force_field.compute(self._state, Want.FORCES)
        self._context.set_state()

    def step(self) -> None:
        dt = self._timestep
        self._kick_and_drift(dt / 2, dt)  # v ← v + F Δt/2m, then x ← x + v Δt
        own = self._compute()  # F and Ũ, from a new batch
        kinetic, potential = self._kick(dt / 2, own)  # v ← v + F Δt/2m
        self._couple(kinetic, potential)  # v ← ξv

    def pause(self) -> None:
        return

    def resume(self, moved: bool) -> None:
        if moved:
            self.prepare()

    def _kick_and_drift(self, kick_time: float, drift_time: float) -> None:
        state, force_field = self._state, self._force_field
        moved = self._motion.kick_and_drift(state, force_field.forces, kick_time, drift_time)
        self._context.set_state()
        if not moved <= self._longest_move:
            self._fault = BlowUp.of_move(self._context.local_atoms, state.velocities, moved)
            if not self._on_ranks:
                raise self._fault
            force_field.retreat(state.positions)  # no kernel may see these
        self._clock.lap("constraints")

    def _compute(self) -> float:
        # On ranks, a mesh's net force is summed with K, which saves it a message of its own.
        return self._force_field.compute(self._state, self._want, leaves_net_force=self._on_ranks)

    def _kick(self, time: float, own_potential: float) -> tuple[float, float]:
        """Returns K and Ũ, from one sum over the ranks. A NaN tells them of one rank's fault."""
        context, state, motion = self._context, self._state, self._motion
        forces = self._force_field.forces
        motion.last_sums = motion.kick_locally(state.positions, state.velocities, forces, time)
        sums = [motion.last_sums, *self.coupling.start(state)]
        potential = nan if self._fault else own_potential
        if self._on_ranks:
            whole = np.append(self._force_field.net_force, potential)
            context.communicator.start_sum([*sums, whole], "energies").wait()
            potential = float(whole[3])
            if whole[:3].any():
                self._force_field.take_back(whole[:3], self._far_steps)
                motion.boost(state, -self._far_steps * time * whole[:3], *sums)
        kinetic = total_kinetic(motion.last_sums)
        if not isfinite(kinetic + potential):
            fault = self._fault or BlowUp.of_force(context.local_atoms, forces)
            raise fault.worst(context.communicator)
        return kinetic, potential

    def _couple(self, kinetic: float, potential: float) -> None:
        self.estimate = kinetic + potential
        try:
            self.work += self.coupling.apply(self._state, kinetic, potential)
        except OverflowError:
            raise self._context.fastest("overwhelmed the thermostat") from None
        self._clock.lap("constraints")


class Respa(VelocityVerlet):
    """Impulse r-RESPA (Tuckerman, Berne and Martyna, 1992): velocity Verlet in which the force is
    F_near + n·F_far at every nth step, the far step, and F_near at the rest.

    The coupling acts at far steps. Between them, the half kicks that end one step and begin the
    next are one, as in leap-frog, and the position constraints do the velocities' work too. So
    those steps need no energy and no sum over the ranks.
    """

    def __init__(
        self,
        context: Context,
        timestep: float,
        coupling: Coupling,
        far_steps: int,
        tail_stride: int = 1,
        steps_taken: int = 0,
    ) -> None:
        """`far_steps` is n. The far share of Lennard-Jones, if the forces have one, comes at one
        far step in `tail_stride`, and that many times as strongly."""
        super().__init__(context, timestep, coupling)
        self._far_steps, self._tail_stride, self._steps = far_steps, tail_stride, steps_taken

    @property
    def _phase(self) -> int:
        return self._steps % self._far_steps

    def prepare(self) -> None:
        """Looks need an earlier far force too: that of where the atoms would have been."""
        state, longest = self._state, self._longest_move / 2
        back = np.clip(self._far_steps * self._timestep * state.velocities, -longest, longest)
        self._compute_far(
            replace(state, positions=state.positions - back[: len(state.positions)]), Want.FORCES
        )
        self._compute_far(state, Want.FORCES)
        self._context.set_state()

    def step(self) -> None:
        dt = self._timestep
        if self._fault is None:
            self._kick_and_drift(dt if self._phase else dt / 2, dt)
        else:  # this rank only keeps up its messages, until the rest can be told
            self._fault.steps_ago += 1
        self._steps += 1
        if self._phase:
            self._force_field.compute_near(self._state)  # F ← F_near
            return
        own = self._compute()  # F ← F_near + n·F_far
        kinetic, potential = self._kick(dt / 2, own)
        self._couple(kinetic, potential)

    def pause(self) -> None:
        if not self._phase:
            return
        context = self._context
        if context.communicator.sum(np.array([float(self._fault is not None)]))[0]:
            fault = self._fault or BlowUp.of_force(context.local_atoms, self._force_field.forces)
            raise fault.worst(context.communicator)
        context.read_velocities_by(self._whole_velocities)

    def resume(self, moved: bool) -> None:
        """Between far steps, take off the velocities what a look adds. So the next far step comes
        when it would have, and by then the far force has acted for just the time that is left."""
        if not self._phase:
            return super().resume(moved)
        context, state = self._context, self._state
        if moved:
            self._compute_far(state, Want.FORCES)
            context.earlier_far_forces[...] = self._force_field.far_forces
            self._force_field.compute_near(state)
        self._motion.kick_locally(state.positions, state.velocities, self._missing_impulse(), -1.0)
        context.set_state()
        return self.pause()

    def _whole_velocities(self) -> Floats:
        velocities = self._state.velocities.copy()
        self._motion.kick_locally(self._state.positions, velocities, self._missing_impulse(), 1.0)
        return velocities

    def _missing_impulse(self) -> Floats:
        """j steps after a far step, the velocities lack half a near kick, and have had n/2 steps'
        worth of F_far where j would be due. So they lack (j − n/2)·Δt·F_far too.

        That F_far is extrapolated to now from the last two. The last alone would bias K, by up to
        0.6% in water.
        """
        j, n, dt = self._phase, self._far_steps, self._timestep
        far, earlier = self._force_field.far_forces, self._context.earlier_far_forces
        impulse = dt / 2 * self._force_field.forces
        impulse += (j - n / 2) * dt * (far + j / n * (far - earlier))
        return impulse

    def _compute(self) -> float:
        return self._compute_far(self._state, self._want, self._on_ranks)

    def _compute_far(self, state: State, want: Want, leaves_net_force: bool = False) -> float:
        self._context.earlier_far_forces[...] = self._force_field.far_forces
        n, stride = self._far_steps, self._tail_stride
        tail_weight = 0 if self._steps % (n * stride) else stride
        return self._force_field.compute(state, want, n, tail_weight, leaves_net_force)
