"""How much a batch's noise heats a system, and the batch that keeps the heating small."""

from dataclasses import replace
from math import ceil, sqrt

import numpy as np

from ..arrays import Floats
from ..forces.fourier import FourierTerm
from ..forces.modes import Batch
from ..forces.samplers import Sampler, make_sampler
from ..statistics import slope_and_error
from .blow_up import BlowUp
from .coupling import Coupling
from .machine import Machine
from .observation import Observation
from .verlet import Verlet

# In kT per atom per step. Under 1e-5, diffusion stays within 1%; aim lower, as a pilot is rough.
_HEATING_AIM = 7e-6
_AIM_PER_ATOM = 1e-8  # H wanders by √(2·heating·γ/N), so a small system needs less heating still
_SMALLEST_BATCH = 8
_PACING_GAIN = 4.5  # about how much less paced noise heats than the same noise drawn afresh
_PILOT_HEATING = 1e-3
_PILOT_STEPS, _PILOT_SETTLING, _PILOT_STRIDE = 160, 40, 40


def noise_heating(
    machine: Machine, fourier: FourierTerm, sampler: Sampler, timestep: float, batches: int
) -> Floats:
    """Δt² Σ|δF|²/2m for each group, after constraints: the energy that it gains in a step, if
    batches are independent. δF is a batch's force less the exact one."""
    state = machine.state
    exact = np.zeros_like(state.positions)
    fourier.add_batch(fourier.modes.exact, state, exact)
    fourier.look_for_order(state, sampler)
    total = np.zeros(len(machine.motion.groups))
    for _ in range(batches):
        error = -exact
        fourier.add_batch(sampler.draw(), state, error)
        total += machine.motion.read_impulse(state, error, timestep)
    return total / batches


def rough_batch(
    machine: Machine, fourier: FourierTerm, timestep: float, kt: float, random: np.random.Generator
) -> int:
    """The batch that the noise of the present configuration suggests, without any dynamics."""
    sampling, modes = machine.deck.electrostatics.sampling, fourier.modes
    size = _allowed(modes.count / 8, fourier)
    for _ in range(2):
        sampler = make_sampler(sampling, modes, size, random)
        heating = noise_heating(machine, fourier, sampler, timestep, 8).sum()
        excess = heating / (machine.system.atoms * kt) / _aim(machine)
        factor = (excess / _PACING_GAIN) ** (1 / 1.6) if sampling == "paced" else excess
        size = _allowed(size * factor, fourier)
        if size >= modes.count or 0.5 < factor < 2:
            break
    return size


def choose_batch(
    machine: Machine, fourier: FourierTerm, timestep: float, kt: float, random: np.random.Generator
) -> int:
    """About the smallest batch that meets the aim. Paced errors cancel at a rate that depends on
    the dynamics, so their heating is measured in a pilot run; it falls as about 1/P²."""
    size = rough_batch(machine, fourier, timestep, kt, random)
    if machine.deck.electrostatics.sampling != "paced":
        return size
    for _ in range(3):
        size = min(size, ceil(0.75 * fourier.modes.count))  # a pilot needs some noise to measure
        try:
            heating = _pilot_heating(machine, fourier, size, timestep, kt, random)
        except BlowUp:  # the run itself will say why, if it happens there too
            return fourier.modes.count
        factor = max(sqrt(max(heating, 0) / _aim(machine)), 0.4)
        size = _allowed(size * factor, fourier)
        if 0.6 < factor < 1.7 or size in (_SMALLEST_BATCH, fourier.modes.count):
            break
    return size


class _Amplified(Sampler):
    """(1 + λ)·one batch − λ·another: still unbiased, with (1 + λ)² + λ² times the noise power.
    A heating that would take thousands of steps to see then shows in a hundred."""

    def __init__(self, first: Sampler, second: Sampler, power: float) -> None:
        self._first, self._second = first, second
        self._extra = (sqrt(2 * power - 1) - 1) / 2

    def draw(self) -> Batch:
        first, second = self._first.draw(), self._second.draw()
        return Batch(
            np.concatenate([first.quartets, second.quartets]),
            np.concatenate([(1 + self._extra) * first.strengths, -self._extra * second.strengths]),
        )


def _pilot_heating(
    machine: Machine,
    fourier: FourierTerm,
    size: int,
    timestep: float,
    kt: float,
    random: np.random.Generator,
) -> float:
    """On a copy of the state, with no bath. It leaves no trace."""
    pilot = replace(machine, state=machine.state.copy())
    first, second = (make_sampler("paced", fourier.modes, size, random) for _ in range(2))
    fourier.look_for_order(pilot.state, first, second)
    power = min(_PILOT_HEATING / _aim(machine), 1000)
    usual, saved = fourier.sampler, machine.field.snapshot()
    fourier.sampler = _Amplified(first, second, power)
    verlet = Verlet(pilot, timestep, Coupling())
    steps, totals = [], []
    try:
        pilot.field.compute(pilot.state, False)
        for step in range(1, _PILOT_STEPS + 1):
            verlet.step()
            if step >= _PILOT_SETTLING and step % _PILOT_STRIDE == 0:
                steps.append(step)
                totals.append(Observation.of(pilot).total)
    finally:
        fourier.sampler = usual
        machine.field.restore(saved, machine.state)
    slope, _ = slope_and_error(np.array(steps, dtype=float), np.array(totals))
    return slope / (power * machine.system.atoms * kt)


def _aim(machine: Machine) -> float:
    return min(_HEATING_AIM, _AIM_PER_ATOM * machine.system.atoms)


def _allowed(size: float, fourier: FourierTerm) -> int:
    return ceil(min(max(size, _SMALLEST_BATCH), fourier.modes.count))
