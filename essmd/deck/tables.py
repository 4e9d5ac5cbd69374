"""The deck's tables. Each key's type, range, default and meaning is stated here, once.

Every value is a plain number in the deck's units. A description gives the real unit, then the lj.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field

from ..limits import MAX_ATOMS, MAX_MODES, MAX_STEPS
from . import quantities as q
from .values import Choice, Count, Element, File, Flag, Name, Names, Number, Text, Triple

UnitsName = Literal["lj", "real"]
Precision = Literal["mixed", "double"]
Lattice = Literal["sc", "bcc", "fcc", "rocksalt"]
WaterModel = Literal["spce", "spc", "tip3p", "opc3"]
Model = Literal[WaterModel, "joung-cheatham"]
Mixing = Literal["lorentz-berthelot", "geometric"]
Method = Literal["rbe", "ewald", "pme", "none"]
SplittingName = Literal["prolate", "gaussian"]
Sampling = Literal["paced", "independent"]
Kind = Literal["minimize", "nvt", "npt", "nve"]
Volume = Literal["current", "mean"]
Velocities = Literal["keep", "draw"]
Thermostat = Literal["csvr", "nose-hoover", "langevin"]
Bath = Literal["uniform", "matched", "none"]
TrajectoryFormat = Literal["xyz", "dcd"]

WATER_MODEL_NAMES: tuple[str, ...] = get_args(WaterModel)
ION_MODEL = "joung-cheatham"
# The ions that this model covers, and their charges.
ION_CHARGES = {"Li": 1, "Na": 1, "K": 1, "Rb": 1, "Cs": 1, "F": -1, "Cl": -1, "Br": -1, "I": -1}

KIND = Choice(Kind, dict.fromkeys(("minimise", "minimization", "minimisation"), "minimize"))
SPLITTING = Choice(SplittingName)
SEED = Count(0, 2**63 - 1)

# The ranges are far wider than real use. They keep slips, and overflow, out of the kernels.
_LENGTH = Number(1e-6, 1e6, q.LENGTH)
_Switch = Annotated[bool, Flag()]
_Steps = Annotated[int, Count(0, MAX_STEPS)]
_Wavenumber = Annotated[float, Number(1e-6, 1e6, q.INVERSE_LENGTH)]


class Table(BaseModel):
    """An immutable table of keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def derived_keys(self) -> set[str]:
        """The keys whose values follow from others, so that a recorded deck leaves them out."""
        return set()

    def unused_keys(self) -> dict[str, str]:
        """The keys that have no effect here, each with the setting that makes it so."""
        return {}


class Settings(Table):
    """The keys above the first table."""

    format: Annotated[int, Count(1, 1)] = Field(default=1, description="The deck format's version")
    title: Annotated[str, Text()] = Field(default="", description="Free text that labels the run")
    units: Annotated[UnitsName, Choice(UnitsName)] = Field(
        description='"lj" (reduced) or "real" (Å, fs, g/mol, e, kcal/mol, K)'
    )
    seed: Annotated[int, SEED] | None = Field(
        default=None, description="Seeds every random number; drawn if absent"
    )
    precision: Annotated[Precision, Choice(Precision)] = Field(
        default="mixed", description="Of the pair and mode arithmetic"
    )


class System(Table):
    """Where the atoms and the box come from."""

    box: Annotated[tuple[float, float, float], Triple(_LENGTH)] | None = Field(
        default=None, description="The box's sides, in Å or σ; overrides a file's"
    )
    density: Annotated[float, Number(1e-12, 1e3, q.DENSITY)] | None = Field(
        default=None, description="Sets the size of a cubic box, in g/cm³ or atoms per σ³"
    )
    file: Annotated[Path, File()] | None = Field(
        default=None, description="The structure file to start from"
    )
    replicate: Annotated[tuple[int, int, int], Triple(Count(1, MAX_ATOMS))] = Field(
        default=(1, 1, 1), description="Copies of the box along x, y and z"
    )
    allow_net_charge: _Switch = Field(
        default=False, description="Accept a charged box, in a neutralising background"
    )
    lattice: Annotated[Lattice, Choice(Lattice)] | None = Field(
        default=None, description="Start the atoms on this lattice"
    )


class Species(Table):
    """One kind of atom or molecule. A key that the deck does not give is None."""

    count: Annotated[int, Count(1, MAX_ATOMS)] | None = Field(
        default=None, description="The number of atoms, or of molecules"
    )
    charge: Annotated[float, Number(-1e5, 1e5, q.CHARGE)] | None = Field(
        default=None, description="In e; for water, the oxygen's"
    )
    mass: Annotated[float, Number(1e-6, 1e12, q.MASS)] | None = Field(
        default=None, description="In g/mol or reduced units"
    )
    sigma: Annotated[float, Number(0, 1e6, q.LENGTH)] | None = Field(
        default=None, description="The Lennard-Jones diameter, in Å or σ; for water, the oxygen's"
    )
    epsilon: Annotated[float, Number(0, 1e6, q.WELL_DEPTH)] | None = Field(
        default=None,
        description="The Lennard-Jones well depth, in kcal/mol or ε; for water, the oxygen's",
    )
    element: Annotated[str, Element()] | None = Field(
        default=None, description="The chemical symbol that viewers show"
    )
    model: Annotated[Model, Choice(Model)] | None = Field(
        default=None, description="A rigid water or an ion model, which supplies every parameter"
    )
    type: Annotated[int, Count(1, MAX_ATOMS)] | None = Field(
        default=None, description="Take the atoms of this type from a LAMMPS data file"
    )

    @property
    def is_water(self) -> bool:
        return self.model in WATER_MODEL_NAMES


class Salt(Table):
    """Ions to dissolve in the water. Each ion is also a species of the deck."""

    cation: Annotated[str, Name()] = Field(description="Li, Na, K, Rb, Cs, or a species' name")
    anion: Annotated[str, Name()] = Field(description="F, Cl, Br, I, or a species' name")
    molality: Annotated[float, Number(1e-9, 100, q.MOLALITY)] | None = Field(
        default=None, description="In mol per kg of water"
    )
    count: Annotated[int, Count(1, MAX_ATOMS)] | None = Field(
        default=None, description="The number of formula units"
    )


_T = TypeVar("_T", bound=Table)


class ByName(Mapping[str, _T]):
    """Tables in the deck's order. Unlike a mapping proxy, it can be pickled and hashed."""

    def __init__(self, tables: Mapping[str, _T]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> _T:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._tables)


class LennardJones(Table):
    """The short-range pair force."""

    cutoff: Annotated[float | Literal["wca"], Number(1e-6, 1e6, q.LENGTH, ("wca",))] = Field(
        description='In Å or σ; or "wca", for 2^(1/6) σ of each pair'
    )
    shift: _Switch = Field(default=True, description="Make the energy zero at the cutoff")
    tail: _Switch = Field(
        default=False, description="Add the mean energy and pressure from beyond the cutoff"
    )
    mixing: Annotated[Mixing, Choice(Mixing)] = Field(
        default="lorentz-berthelot", description="The rule for unlike pairs"
    )


class Electrostatics(Table):
    """The Coulomb sum. `permittivity` is always filled, as 1/bjerrum_length if that is given."""

    method: Annotated[Method, Choice(Method)] = Field(
        default="rbe", description="Random batch Ewald, exact Ewald, particle-mesh Ewald, or none"
    )
    cutoff: Annotated[float | Literal["auto"], Number(1e-6, 1e6, q.LENGTH, ("auto",))] = Field(
        default="auto", description="Of the real-space sum, in Å or σ"
    )
    tolerance: Annotated[float, Number(1e-14, 0.1)] = Field(
        default=1e-4,
        description="The rms force error, over the force between unit charges 1 Å or 1 σ apart",
    )
    splitting: Annotated[SplittingName, SPLITTING] = Field(
        default="prolate", description="How 1/r is split into a short and a long range"
    )
    alpha: _Wavenumber | None = Field(
        default=None, description="The Gaussian's α in erfc(αr)/r, in 1/Å or 1/σ"
    )
    k_cutoff: _Wavenumber | None = Field(
        default=None, description="The largest wavenumber of a mode, in 1/Å or 1/σ"
    )
    shift: _Switch = Field(
        default=True, description="Make the real-space energy zero at the cutoff"
    )
    bjerrum_length: Annotated[float, _LENGTH] | None = Field(
        default=None, description="At kT = 1, in σ; for lj units only"
    )
    permittivity: Annotated[float, Number(1e-6, 1e6)] = Field(
        default=1.0, description="The medium's relative permittivity"
    )
    batch: Annotated[int | Literal["auto"], Count(1, MAX_MODES, words=("auto",))] = Field(
        default="auto", description="The number of modes in each step's batch"
    )
    sampling: Annotated[Sampling, Choice(Sampling)] = Field(
        default="paced", description="How the batch's modes are chosen"
    )

    def derived_keys(self) -> set[str]:
        derived = set() if self.bjerrum_length is None else {"permittivity"}
        if self.alpha is not None and self.method == "none":
            derived.add("splitting")
        return derived

    def unused_keys(self) -> dict[str, str]:
        unused = {
            "rbe": [],
            "ewald": ["batch", "sampling"],
            "pme": ["batch", "sampling", "k_cutoff"],
            "none": [key for key in Electrostatics.model_fields if key != "method"],
        }
        return dict.fromkeys(unused[self.method], f'method = "{self.method}"')


class BaseStage(Table):
    """What every stage has."""

    kind: Annotated[Kind, KIND] = Field(description='"minimize", "nvt", "npt" or "nve"')
    name: Annotated[str, Name()] = Field(description="Unique; by default the kind, then nve2...")
    volume: Annotated[Volume, Choice(Volume)] = Field(
        default="current",
        description='"mean" starts at the mean volume of the second half of the npt stage before',
    )


class MinimizeStage(BaseStage):
    """Energy minimisation."""

    kind: Annotated[Literal["minimize"], KIND] = Field(default="minimize", description="The kind")
    steps: _Steps = Field(default=1000, description="The most steps to take")
    force_tolerance: Annotated[float, Number(1e-12, 1e12, q.FORCE)] = Field(
        default=1.0, description="The largest force at which it stops, in kcal/mol/Å or ε/σ"
    )


class DynamicStage(BaseStage):
    """What the stages that advance time share. `steps` and `duration` are both always filled."""

    timestep: Annotated[float, Number(1e-12, 1e4, q.TIME)] = Field(description="In fs or τ")
    steps: _Steps = Field(description="The stage's length, in steps")
    duration: Annotated[float, Number(0, 1e16, q.TIME)] = Field(
        description="The stage's length, in fs or τ"
    )
    temperature: Annotated[float, Number(0, 1e8, q.TEMPERATURE)] | None = Field(
        default=None, description="At which velocities are drawn, in K or ε/k"
    )
    velocities: Annotated[Velocities, Choice(Velocities)] = Field(
        default="keep", description="Keep the velocities that the stage is given, or draw new ones"
    )
    log_every: _Steps | None = Field(default=None, description="Overrides [output], in steps")
    trajectory_every: _Steps | None = Field(
        default=None, description="Overrides [output], in steps"
    )
    checkpoint_every: _Steps | None = Field(
        default=None, description="Overrides [output], in steps"
    )
    current_every: _Steps | None = Field(default=None, description="Overrides [output], in steps")
    stress_every: _Steps | None = Field(default=None, description="Overrides [output], in steps")

    def derived_keys(self) -> set[str]:
        return {"duration"}


class NvtStage(DynamicStage):
    """Dynamics at constant temperature."""

    kind: Annotated[Literal["nvt"], KIND] = Field(default="nvt", description="The kind")
    temperature: Annotated[float, Number(1e-12, 1e8, q.TEMPERATURE)] = Field(
        description="The thermostat's temperature, in K or ε/k"
    )
    thermostat: Annotated[Thermostat, Choice(Thermostat)] = Field(
        default="csvr", description="Stochastic velocity rescaling, Nosé–Hoover or Langevin"
    )
    thermostat_time: Annotated[float, Number(1e-12, 1e16, q.TIME)] = Field(
        description="The thermostat's time constant, in fs or τ; by default 100 time steps"
    )


class NptStage(NvtStage):
    """Dynamics at constant temperature and pressure."""

    kind: Annotated[Literal["npt"], KIND] = Field(  # type: ignore[assignment]
        default="npt", description="The kind"
    )
    pressure: Annotated[float, Number(-1e9, 1e9, q.PRESSURE)] = Field(
        description="The barostat's pressure, in atm or ε/σ³"
    )
    barostat_time: Annotated[float, Number(1e-12, 1e16, q.TIME)] = Field(
        description="The barostat's time constant, in fs or τ; by default 1000 time steps"
    )
    compressibility: Annotated[float, Number(1e-12, 1e6, q.COMPRESSIBILITY)] = Field(
        description="Sets only the barostat's rate; by default 4.6e-5/atm, or 0.1 σ³/ε"
    )


class NveStage(DynamicStage):
    """Dynamics at constant energy, with the bath or without."""

    kind: Annotated[Literal["nve"], KIND] = Field(default="nve", description="The kind")
    bath: Annotated[Bath, Choice(Bath)] = Field(
        description='The energy bath; by default "uniform" with RBE, and otherwise "none"'
    )
    bath_steps: Annotated[float, Number(1, MAX_STEPS)] = Field(
        default=10.0, description="The bath's relaxation time γ/Δt, in steps"
    )
    target_energy: Annotated[
        float | Literal["current", "mean"], Number(-1e18, 1e18, q.ENERGY, ("current", "mean"))
    ] = Field(default="current", description="H0 for the whole box, in kcal/mol or ε")

    def unused_keys(self) -> dict[str, str]:
        unused = ["bath_steps"] if self.bath == "none" else []
        return dict.fromkeys(unused, 'bath = "none"')


class Output(Table):
    """What is written, and how often. An interval of 0 is never."""

    log_every: _Steps = Field(default=100, description="Steps between rows of energy.csv")
    trajectory_every: _Steps = Field(default=1000, description="Steps between frames")
    checkpoint_every: _Steps = Field(default=10000, description="Steps between checkpoints")
    current_every: _Steps = Field(
        default=0, description="Steps between rows of current.csv, for the conductivity"
    )
    stress_every: _Steps = Field(
        default=0, description="Steps between rows of stress.csv, for the viscosity"
    )
    trajectory_format: Annotated[TrajectoryFormat, Choice(TrajectoryFormat)] = Field(
        default="xyz", description="Extended XYZ, or DCD with a topology file"
    )
    trajectory_velocities: _Switch = Field(default=False, description="Put velocities in frames")
    trajectory_species: Annotated[tuple[str, ...], Names()] | None = Field(
        default=None, description="The species that frames hold; by default all"
    )


Stage = MinimizeStage | NvtStage | NptStage | NveStage

STAGE_KINDS: dict[str, type[Stage]] = {
    "minimize": MinimizeStage,
    "nvt": NvtStage,
    "npt": NptStage,
    "nve": NveStage,
}
STAGE_KEYS = tuple({key: None for model in STAGE_KINDS.values() for key in model.model_fields})
# A stage's keys that the [output] table also has.
INTERVALS = tuple(key for key in Output.model_fields if key in DynamicStage.model_fields)
SIMPLE_SECTIONS: dict[str, type[Table]] = {
    "system": System,
    "lennard_jones": LennardJones,
    "electrostatics": Electrostatics,
    "output": Output,
}
# Those that hold a table for each name, as in [species.Na].
NAMED_SECTIONS: dict[str, type[Table]] = {"species": Species, "salt": Salt}
SECTIONS = ("system", "species", "salt", "lennard_jones", "electrostatics", "stage", "output")
