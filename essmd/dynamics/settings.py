"""What each stage is asked to do, as plain frozen data in the system's own units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..errors import InputError


def _plain_error(key: str, problem: str) -> InputError:
    return InputError(f"{key}: {problem}")


@dataclass(frozen=True, kw_only=True)
class StageSettings:
    """What every stage has."""

    name: str
    steps: int
    starts_at_mean_volume: bool = False  # that of the second half of the stage before
    # Makes the error about a dotted key. Settings from a deck name its file and line.
    error: Callable[[str, str], InputError] = field(default=_plain_error, compare=False)

    @property
    def kind(self) -> str:
        """The stage's kind, as the summary names it."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class MinimizationSettings(StageSettings):
    """Energy minimisation, until the largest force is under `force_tolerance`."""

    force_tolerance: float = 1.0

    @property
    def kind(self) -> str:
        return "minimize"


@dataclass(frozen=True)
class ThermostatSettings:
    """A thermostat with the time constant `time`. It ramps linearly to any `final_temperature`."""

    kind: Literal["csvr", "nose-hoover", "langevin"]
    temperature: float
    time: float
    final_temperature: float | None = None

    def temperature_after(self, step: int, steps: int) -> float:
        """The target after `step` of the stage's `steps`."""
        rise = (self.final_temperature or self.temperature) - self.temperature
        return self.temperature + rise * step / max(steps, 1)


@dataclass(frozen=True)
class BarostatSettings:
    """A barostat with the time constant `time`. `compressibility` is per unit of pressure."""

    pressure: float
    time: float
    compressibility: float
    axes: str = "isotropic"  # as a deck's barostat_axes


@dataclass(frozen=True)
class BathSettings:
    """The energy bath, with the relaxation time γ = `steps`·Δt."""

    kind: Literal["uniform", "matched"] = "uniform"
    steps: float = 10.0


@dataclass(frozen=True, kw_only=True)
class DynamicsSettings(StageSettings):
    """Dynamics: nvt with a thermostat, npt with a barostat too, and otherwise nve."""

    timestep: float
    far_steps: int = 1  # from one far force to the next; over 1 only if the forces are split
    tail_stride: int = 1  # far steps from one far share of Lennard-Jones to the next
    temperature: float | None = None  # at which starting velocities are drawn
    reads_half_steps: bool = False  # for the temperature and the pressure, as leap-frog does
    draws_velocities: bool = False  # even if the state has some
    electric_field: tuple[float, float, float] | None = None
    # Electrodes' voltages by name, in place of the topology's; and those to which they ramp.
    voltages: Mapping[str, float] = field(default_factory=dict)
    final_voltages: Mapping[str, float] = field(default_factory=dict)
    thermostat: ThermostatSettings | None = None
    barostat: BarostatSettings | None = None
    bath: BathSettings | None = None
    # H0, which one rescaling reaches. "mean" is over the second half of the stage before.
    target_energy: float | Literal["current", "mean"] = "current"
    automatic_batches: frozenset[str] = frozenset()  # keys that a blow-up is not blamed on

    @property
    def kind(self) -> str:
        return "npt" if self.barostat else "nvt" if self.thermostat else "nve"

    @property
    def bath_kind(self) -> str:
        """The bath's kind, or "none"."""
        return self.bath.kind if self.bath else "none"

    @property
    def thermostat_time(self) -> float:
        """The thermostat's time constant; 0 if there is none."""
        return self.thermostat.time if self.thermostat else 0.0

    def on_far_steps(self, stride: float) -> int:
        """Round a number of steps to a multiple of `far_steps`, and at least one."""
        return self.far_steps * max(round(stride / self.far_steps), 1)
