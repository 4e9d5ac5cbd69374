"""The tables that say what a run does, and what it writes."""

from collections.abc import Mapping
from typing import Annotated, Literal

from ...limits import MAX_STEPS
from ..values import quantities as q
from ..values.lists import NumbersByName, Vector
from ..values.numbers import Count, Number
from ..values.words import Choice, Macros, Name, Names
from .base import Key, Switch, Table
from .interfaces import VOLTAGE

Kind = Literal["minimize", "nvt", "npt", "nve"]
Volume = Literal["current", "mean"]
Velocities = Literal["keep", "draw"]
TemperatureAt = Literal["whole-steps", "half-steps"]
Thermostat = Literal["csvr", "nose-hoover", "langevin"]
Bath = Literal["uniform", "matched", "none"]
TrajectoryFormat = Literal["xyz", "dcd", "xtc"]

KIND = Choice(Kind, dict.fromkeys(("minimise", "minimization", "minimisation"), "minimize"))

_FIELD = Vector(Number(-1e6, 1e6, q.FIELD), "[0, 0, 0.01]")
_TARGET = Number(-1e18, 1e18, q.ENERGY, ("current", "mean"))
_Steps = Annotated[int, Count(0, MAX_STEPS)]
_Temperature = Annotated[float, Number(1e-12, 1e8, q.TEMPERATURE)]
_TimeConstant = Annotated[float, Number(1e-12, 1e16, q.TIME)]
_Voltages = Annotated[Mapping[str, float], NumbersByName(VOLTAGE)]
_KIND = "What the stage does"
_OWN, _USUAL = "This stage's own interval", "as in `[output]`"


class BaseStage(Table):
    """Stages run in order, and inherit no keys from each other."""

    kind: Annotated[Kind, KIND] = Key(_KIND)
    name: Annotated[str, Name()] = Key(
        "Unique among the stages", otherwise="the kind; a second nve is nve2"
    )
    volume: Annotated[Volume, Choice(Volume)] = Key(
        '`"mean"` starts at the mean over the second half of the npt stage just before', "current"
    )
    define: Annotated[tuple[str, ...], Macros()] | None = Key(
        'The macros for a `.top`\'s position restraints in this stage, as in `["POSRES"]`',
        None,
        otherwise="`system.define`",
    )


class MinimizeStage(BaseStage):
    """Energy minimisation."""

    kind: Annotated[Literal["minimize"], KIND] = Key(_KIND, "minimize")
    steps: _Steps = Key("The most steps to take", 1000)
    force_tolerance: Annotated[float, Number(1e-12, 1e12, q.FORCE)] = Key(
        "It stops once the largest force is below this", 1.0
    )


class DynamicStage(BaseStage):
    """The stages that advance time. Each needs `steps` or a `duration`.

    The reader fills in the other.
    """

    timestep: Annotated[float, Number(1e-12, 1e4, q.TIME)] = Key("The time that a step takes")
    steps: _Steps = Key("The stage's length", otherwise="from `duration`")
    duration: Annotated[float, Number(0, 1e16, q.TIME)] = Key(
        "The stage's length. It is rounded to whole steps, with a note", otherwise="from `steps`"
    )
    temperature: Annotated[float, Number(0, 1e8, q.TEMPERATURE)] | None = Key(
        "That of drawn velocities", None
    )
    temperature_at: Annotated[TemperatureAt, Choice(TemperatureAt)] = Key(
        "Which velocities give the temperature and the pressure: LAMMPS's, or those of GROMACS's "
        "leap-frog, which are truer where hydrogens bend at 2 fs",
        "whole-steps",
    )
    velocities: Annotated[Velocities, Choice(Velocities)] = Key(
        "A stage that is given none to keep draws them too, if it has a `temperature`", "keep"
    )
    electric_field: Annotated[tuple[float, float, float], _FIELD] | None = Key(
        "Each free charge q feels qE, whatever the permittivity. A charged box needs fixed atoms "
        "to push against",
        None,
    )
    voltage: _Voltages | None = Key(
        "Those of any electrodes in this stage", None, otherwise="as in `[electrode.NAME]`"
    )
    final_voltage: _Voltages | None = Key(
        "The voltages move linearly to these. A resume cannot extend such a ramp", None
    )
    far_steps: Annotated[int | Literal["auto"], Count(1, 100, words=("auto",))] = Key(
        'Steps between the far forces; 1 computes the whole force at every step. `"auto"` is as '
        "many as the system's fastest motion allows, up to 4; but 1 with a numeric `batch`, "
        'independent sampling, a `core_cutoff`, `"ewald"`, electrodes or double precision',
        "auto",
    )
    log_every: _Steps | None = Key(_OWN, None, otherwise=_USUAL)
    trajectory_every: _Steps | None = Key(_OWN, None, otherwise=_USUAL)
    checkpoint_every: _Steps | None = Key(_OWN, None, otherwise=_USUAL)
    current_every: _Steps | None = Key(_OWN, None, otherwise=_USUAL)
    stress_every: _Steps | None = Key(_OWN, None, otherwise=_USUAL)

    @property
    def has_field(self) -> bool:
        """Whether an electric field acts in this stage."""
        return any(self.electric_field or ())

    @property
    def is_ramp(self) -> bool:
        """Whether the thermostat's temperature changes during this stage."""
        return False

    def derived_keys(self) -> set[str]:
        return {"duration"}


class NvtStage(DynamicStage):
    """Dynamics under a thermostat."""

    kind: Annotated[Literal["nvt"], KIND] = Key(_KIND, "nvt")
    temperature: _Temperature = Key("The thermostat's, and that of drawn velocities")
    thermostat: Annotated[Thermostat, Choice(Thermostat)] = Key(
        "Stochastic velocity rescaling, Nosé–Hoover or Langevin", "csvr"
    )
    thermostat_time: _TimeConstant = Key(
        "Its time constant: at least one time step, or ten for Nosé–Hoover",
        otherwise="100 time steps",
    )
    final_temperature: _Temperature | None = Key(
        "The thermostat moves linearly to it. A resume cannot extend a ramp, and the next stage "
        'cannot take a `"mean"` over one',
        None,
    )

    @property
    def is_ramp(self) -> bool:
        return self.final_temperature not in (None, self.temperature)

    def temperature_after(self, steps: int) -> float:
        """The thermostat's temperature, in K or ε/k, after so many steps of a linear ramp."""
        rise = (self.final_temperature or self.temperature) - self.temperature
        return self.temperature + rise * steps / max(self.steps, 1)


BarostatAxes = Literal[
    "isotropic", "semi-isotropic", "lateral", "anisotropic", "full", "x", "y", "z", "xy", "xz", "yz"
]


class NptStage(NvtStage):
    """Dynamics at constant temperature and pressure."""

    kind: Annotated[Literal["npt"], KIND] = Key(_KIND, "npt")  # type: ignore[assignment]
    pressure: Annotated[float, Number(-1e9, 1e9, q.PRESSURE)] = Key(
        "Held by stochastic cell rescaling"
    )
    barostat_axes: Annotated[BarostatAxes, Choice(BarostatAxes, {"xyz": "anisotropic"})] = Key(
        "How the cell may change: as a whole, with x and y together and z alone or held, along "
        "each axis alone, in its angles too, or only along the axes named",
        "isotropic",
    )
    barostat_time: _TimeConstant = Key(
        "The barostat's time constant: at least 50 time steps", otherwise="1,000 time steps"
    )
    compressibility: Annotated[float, Number(1e-12, 1e6, q.COMPRESSIBILITY)] = Key(
        "Sets only how fast the volume relaxes, not where", otherwise="4.6e-5/atm, or 0.1 σ³/ε"
    )


class NveStage(DynamicStage):
    """Dynamics at constant energy, with the bath or without."""

    kind: Annotated[Literal["nve"], KIND] = Key(_KIND, "nve")
    bath: Annotated[Bath, Choice(Bath)] = Key(
        "The energy bath", otherwise='`"uniform"` with any random batches, else `"none"`'
    )
    bath_steps: Annotated[float, Number(1, MAX_STEPS)] = Key(
        "The bath's relaxation time γ/Δt, in steps", 10.0
    )
    target_energy: Annotated[float | Literal["current", "mean"], _TARGET] = Key(
        'H0 for the whole box, reached by one rescaling, with a bath or without. `"mean"` is over '
        "the second half of the dynamic stage just before",
        "current",
    )

    def unused_keys(self) -> dict[str, str]:
        unused = ["bath_steps"] if self.bath == "none" else []
        return dict.fromkeys(unused, 'bath = "none"')


Stage = MinimizeStage | NvtStage | NptStage | NveStage


class OutputTable(Table):
    """What is written, and how often. An interval of 0 is never. No key here changes the motion."""

    log_every: _Steps = Key("Steps between rows of `energy.csv`", 100)
    trajectory_every: _Steps = Key("Steps between frames", 1000)
    checkpoint_every: _Steps = Key("Steps between checkpoints", 10000)
    current_every: _Steps = Key("Steps between rows of `current.csv`, for the conductivity", 0)
    stress_every: _Steps = Key("Steps between rows of `stress.csv`, for the viscosity", 0)
    trajectory_format: Annotated[TrajectoryFormat, Choice(TrajectoryFormat)] = Key(
        "Extended XYZ; DCD; or XTC, which is smallest, and rounds to 0.01 Å. A resume cannot "
        "change it",
        "xyz",
    )
    trajectory_velocities: Switch = Key(
        "Put velocities in the frames. A resume cannot change it", False
    )
    trajectory_species: Annotated[tuple[str, ...], Names()] | None = Key(
        "The species that frames hold. A resume cannot change them", None, otherwise="all"
    )
