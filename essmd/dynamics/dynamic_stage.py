"""A stage of dynamics: its set-up, and what it does between steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import ceil

import numpy as np

from ..arrays import Snapshot
from ..errors import UnstableError
from ..forces.random_batch.batches import report_sizes
from .context import Context
from .coupling.barostat import Barostat
from .coupling.base import Coupling
from .coupling.bath import MatchedBath, UniformBath, noise_power
from .coupling.thermostats import THERMOSTATS, Langevin, Thermostat
from .health.blow_up import BlowUp, BoxOutOfRange, Escape
from .health.monitor import KINETIC_STRIDE, Monitor, Work
from .integrators import Integrator, Respa, VelocityVerlet
from .observation import Observation
from .settings import DynamicsSettings
from .stage import Report, StageRun
from .starting import reach_target, set_velocities
from .wording import describe_stage, likely_causes

_FURTHEST_STRAY = 0.5  # of the exact energy from the bath's H0, in kT per atom
_COLD_START = 1e-3  # K over the size of the potential's terms, under which the bath may wait
_MOST_LAG = 0.2  # of the temperature; more is a start's strain, and no vibration
_BRAGG_STRIDE = 1000  # steps between looks for Bragg peaks
_MIGRATION_STRIDE = 250
_SORTING_STRIDE = 1000  # the same on one process, where it only keeps memory in order
_SORTED_FROM = 5000  # atoms; fewer fit in a core's cache anyway


class Dynamics(StageRun):
    """Time steps, with the barostat, the checks and the migrations that fall between them.

    Those all come at far steps, where the velocities are whole.
    """

    settings: DynamicsSettings

    def __init__(
        self,
        context: Context,
        settings: DynamicsSettings,
        seed: int,
        earlier: list[Report],
        saved: Snapshot | None = None,
    ) -> None:
        if saved:  # a stage keeps the integrator that it began with
            settings = replace(settings, far_steps=saved["stage"].get("far_steps", 1))
        super().__init__(context, settings, seed, earlier)
        self._force_field, self._batches = context.force_field, context.force_field.batches
        self._units = context.topology.units
        self._monitor = Monitor(context, settings.timestep)
        self.target = 0.0  # H0 at the start; without a bath, the energy there
        self._first_in_field = 0.0
        self._whole_share = 1.0  # of the temperature, that whole-step velocities show
        context.half_step = settings.timestep / 2 * settings.reads_half_steps
        self._sizes: dict[str, int] = {}  # of the batches
        self._noise = np.zeros(len(context.motion.groups))  # for the matched bath
        self._starting_notes: list[str] = []
        self._barostat = settings.barostat and Barostat(
            context, settings, self._random("barostat"), self._restart_batches
        )
        self._check_stride = settings.on_far_steps(KINETIC_STRIDE)
        self._bragg_stride = self._check_stride * ceil(_BRAGG_STRIDE / self._check_stride)
        self._migration_stride = _migration_stride(context, settings)

        field = settings.electric_field
        self._force_field.set_electric_field(self._units.field * np.array(field) if field else None)
        if electrodes := self._force_field.electrodes:
            electrodes.voltages = self._first_voltages = electrodes.voltages_with(settings.voltages)
            final = electrodes.voltages_with({**settings.voltages, **settings.final_voltages})
            self._voltage_step = (final - self._first_voltages) / max(settings.steps, 1)
        if saved:
            self._restore(saved)
        else:
            self._start()

    @property
    def step(self) -> int:
        return self._first_step + self.steps_taken

    @property
    def time(self) -> float:
        return self._first_time + self.steps_taken * self.settings.timestep

    @property
    def energy(self) -> float:
        return self._monitor.last_total

    def advance(self, steps: int) -> None:
        context, integrator, barostat = self.context, self._integrator, self._barostat
        thermostat, migration_stride = self.settings.thermostat, self._migration_stride
        is_ramp = thermostat and thermostat.final_temperature
        try:
            for taken in range(
                self.steps_taken, min(self.steps_taken + steps, self.settings.steps)
            ):
                if migration_stride and taken and taken % migration_stride == 0:
                    context.migrate()
                    context.clock.lap("lists")
                self.steps_taken = step = taken + 1
                if is_ramp:
                    self._set_thermostat()
                if self.settings.final_voltages:
                    self._step_with_voltage_ramp()
                else:
                    integrator.step()
                if barostat and step % barostat.stride == 0:
                    self._move_box(barostat)
                if step % self._check_stride == 0:
                    self._check()
            integrator.pause()
        except BlowUp as blow_up:
            self.steps_taken -= blow_up.steps_ago
            raise self._unstable(blow_up) from None
        except BoxOutOfRange as fault:
            raise self._box_error(fault) from None

    def observe(self) -> Observation:
        """Measure the present state exactly. Looking never changes a run."""
        try:
            return self.context.observe()
        except BlowUp as blow_up:
            raise self._unstable(blow_up) from None

    def work(self, seen: Observation) -> Work:
        """The energy added since the stage began, up to an observation of the present state."""
        return Work(self._integrator.work, self._first_in_field - seen.exact.in_field)

    @contextmanager
    def steered(self, moves: bool) -> Iterator[None]:
        """H0 moves by the energy that the change adds, so that the bath does not undo it, and the
        stage's health does not count it as an error."""
        context, before = self.context, self.observe()
        modes = [term.modes for term in self._force_field.sums]
        context.set_state(velocities=context.present_state().velocities)
        try:
            yield
        finally:  # a change that was refused has been undone, and its lists with it
            self.is_broken = True
            if modes != [term.modes for term in self._force_field.sums]:
                self._restart_batches()
            elif moves:
                self._force_field.detect_bragg_peaks(context.state)
            self._integrator.resume(moves)
            after = self.observe()
            self.target = after.total + (self.target - before.total)
            self._first_in_field += after.exact.in_field - before.exact.in_field
            self._integrator.coupling.hold(self._held)
            self._monitor.shift(after.total - before.total)
            self._integrator.coupling.is_waiting |= self._is_too_cold_for_bath(after)
            self.is_broken = False

    def report(self) -> Report:
        seen, held = self.observe(), self.target if self.settings.kind == "nve" else None
        health = self._monitor.health(self.steps_taken, seen, self.work(seen), held)
        return self.bare_report() | health | (self._barostat.report() if self._barostat else {})

    def bare_report(self) -> Report:
        coupling, far_steps = self._integrator.coupling, self.settings.far_steps
        return super().bare_report() | {
            "timestep": self.settings.timestep,
            "far_steps": far_steps,
            "lennard_jones_far_steps": far_steps * self.settings.tail_stride,
            "near_cutoff": self._force_field.near_cutoff if far_steps > 1 else None,
            "degrees_of_freedom": self.context.topology.degrees_of_freedom,
            "ms_per_step": 1e3 * self.seconds / max(self.steps_taken, 1),
            **report_sizes(self._sizes),
            "sampled": self._batches.noisy_keys,
            "bath": self.settings.bath_kind,
            "target_energy": self.target,
            "limited_steps": coupling.limited_steps * far_steps,
            "bath_is_waiting": coupling.is_waiting,
            "heating_per_step": None,
            "heating_per_step_error": None,
        }

    def _start(self) -> None:
        context, settings = self.context, self.settings
        self._set_volume()
        if self._migration_stride:
            context.migrate()
        context.set_state(positions=context.state.positions)
        self._starting_notes = set_velocities(context, settings, self._random("draw"))
        # H0 uses the exact energy; otherwise the bath would preserve the first batch's error.
        self.target = reach_target(context, settings, self.observe(), self._earlier)
        seen = self.observe()
        self._first_in_field = seen.exact.in_field

        self._plan_batches()
        self._batches.start(self._sizes, self._streams("batches"))
        self._integrator = self._make_integrator()
        self._integrator.coupling.is_waiting = self._is_too_cold_for_bath(seen)
        self._force_field.detect_bragg_peaks(context.state)
        self._integrator.prepare()
        seen = self.observe()
        self._monitor.sample(0, seen, self.work(seen))

    def _is_too_cold_for_bath(self, seen: Observation) -> bool:
        return self.settings.bath is not None and seen.kinetic <= _COLD_START * seen.exact.size

    def _own_snapshot(self) -> Snapshot:
        return {
            "far_steps": self.settings.far_steps,
            "target_energy": self.target,
            "initial_energy_in_field": self._first_in_field,
            "batch_sizes": self._sizes,
            "whole_share": self._whole_share,
            "noise_power": self._noise,
            "bath_work": self._integrator.work,
            "coupling": self._integrator.coupling.snapshot(),
            "barostat": self._barostat and self._barostat.snapshot(),
            "monitor": self._monitor.snapshot(),
        }

    def _restore(self, saved: Snapshot) -> None:
        own = saved["stage"]
        self.target, self._first_in_field = own["target_energy"], own["initial_energy_in_field"]
        self._sizes, self._noise = own["batch_sizes"], own["noise_power"]
        self._restore_context(saved, self._sizes)
        self._integrator = self._make_integrator()
        self._integrator.work = own["bath_work"]
        self._integrator.coupling.restore(own["coupling"])
        self._whole_share = own.get("whole_share", 1.0)
        self._set_thermostat()
        if self._barostat:
            self._barostat.restore(own["barostat"])
        self._monitor.restore(own["monitor"])
        self._integrator.pause()

    def _make_integrator(self) -> Integrator:
        timestep, n, coupling = (
            self.settings.timestep,
            self.settings.far_steps,
            self._make_coupling(),
        )
        if n == 1:
            return VelocityVerlet(self.context, timestep, coupling)
        return Respa(
            self.context, timestep, coupling, n, self.settings.tail_stride, self.steps_taken
        )

    def _make_coupling(self) -> Coupling:
        """It acts once in `far_steps`, and so that many times as strongly."""
        settings, motion = self.settings, self.context.motion
        if thermostat := settings.thermostat:
            kt = self._units.boltzmann * thermostat.temperature
            decay = settings.far_steps * settings.timestep / thermostat.time
            return THERMOSTATS[thermostat.kind](motion, kt, decay, self._random("thermostat"))
        if not settings.bath:
            return Coupling()
        relaxation = max(settings.bath.steps / settings.far_steps, 1.0)
        if self._noise.any() and self._batches.noisy_keys:
            return MatchedBath(motion, self._held, relaxation, self._noise)
        return UniformBath(motion, self._held, relaxation)

    def _plan_batches(self) -> None:
        settings = self.settings
        if settings.thermostat:
            kt = self._units.boltzmann * min(map(self._temperature_after, (0, settings.steps)))
        else:
            kt = self.observe().kt
        self._sizes = self._batches.sizes(
            settings.timestep, kt, settings.far_steps, settings.thermostat_time
        )
        if settings.bath_kind == "matched" and self._batches:
            self._noise = noise_power(self.context, self._sizes, self._streams("noise"))

    def _restart_batches(self) -> None:
        self._plan_batches()
        self._batches.start_modes(self._sizes, self._streams(f"batches from {self.step}"))
        self._force_field.detect_bragg_peaks(self.context.state)

    @property
    def _held(self) -> float:
        """What the bath holds: H0, and the energy in a field."""
        return self.target + self._first_in_field

    def _temperature_after(self, step: int) -> float:
        assert self.settings.thermostat
        return self.settings.thermostat.temperature_after(step, self.settings.steps)

    def _set_thermostat(self) -> None:
        """It sees whole-step velocities. One that scales them all must aim low by their lag."""
        if isinstance(thermostat := self._integrator.coupling, Thermostat):
            kt = self._units.boltzmann * self._temperature_after(self.steps_taken)
            thermostat.kt = kt if isinstance(thermostat, Langevin) else kt * self._whole_share

    def _step_with_voltage_ramp(self) -> None:
        """The sources' work is ∫V dq = Δ(V q) − ∫q dV. The last is summed here, by trapezoids.

        The charges are solved at far steps, each of which makes up for the steps before it.
        """
        electrodes = self._force_field.electrodes
        assert electrodes
        before = electrodes.totals
        electrodes.voltages = self._first_voltages + self.steps_taken * self._voltage_step
        self._integrator.step()
        charges = before + self.settings.far_steps * (electrodes.totals - before) / 2
        self._first_in_field -= self._units.field * float((charges * self._voltage_step).sum())

    def _move_box(self, barostat: Barostat) -> None:
        work, in_field = barostat.apply(self._temperature_after(self.steps_taken))
        self._integrator.work += work
        self._first_in_field += in_field
        self.context.clock.lap("barostat")

    def _check(self) -> None:
        context, monitor, integrator = self.context, self._monitor, self._integrator
        monitor.tally()
        if is_due := monitor.is_due(self.steps_taken):
            seen = context.observe()
            monitor.sample(self.steps_taken, seen, self.work(seen))
            if seen.lag:
                self._whole_share = 1 - min(seen.lag / (seen.kinetic + seen.lag), _MOST_LAG)
                self._set_thermostat()
        # H̃ is free, and says when else to look at the exact energy.
        is_held = self.settings.bath and not integrator.coupling.is_waiting
        if is_held and (is_due or self._stray(integrator.estimate, monitor.kt) > _FURTHEST_STRAY):
            seen = context.observe()
            stray = self._stray(seen.total + seen.exact.in_field, max(monitor.kt, seen.kt))
            if stray > _FURTHEST_STRAY:
                raise context.fastest(
                    f"was the fastest when the energy strayed {stray:.2g} kT per atom from H0"
                )
        if self.steps_taken % self._bragg_stride == 0:
            self._force_field.detect_bragg_peaks(context.state)
        context.clock.lap("checks")

    def _stray(self, energy: float, kt: float) -> float:
        return abs(energy - self._held) / (kt * self.context.topology.free_atoms)

    def _announcement(self) -> str:
        return describe_stage(self.context, self.settings, self._sizes, self.target)

    def _notes(self) -> list[str]:
        return self._starting_notes + self._batches.notes(self._sizes)

    def _unstable(self, blow_up: BlowUp) -> UnstableError:
        is_early = self.steps_taken <= 100 and not self._earlier
        causes = likely_causes(self.context, self.settings, is_early)
        if isinstance(blow_up, Escape):
            causes = (
                "the box or a wall is too tight or too weak for it. Lengthen the box, add or "
                f"strengthen a [wall.NAME], weaken any field, or lower stage.{self.settings.name}"
                ".timestep"
            )
        return UnstableError(
            f"The run blew up at step {self.step}, in stage {self.settings.name}: "
            f"{blow_up.describe(self.context.topology)}. Most likely {causes}."
        )


def _migration_stride(context: Context, settings: DynamicsSettings) -> int:
    """0 is never."""
    if context.communicator.ranks > 1:
        return settings.on_far_steps(_MIGRATION_STRIDE)
    return settings.on_far_steps(_SORTING_STRIDE) if context.topology.atoms >= _SORTED_FROM else 0
