"""The tables of the forces: single pairs, and the two sums over all pairs."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal

from ...limits import LENGTHS, MAX_MODES
from ..values import quantities as q
from ..values.numbers import Count, Number
from ..values.words import Choice, ChoiceOrFlag, File, Text
from .base import Depth, Key, Length, Size, Switch, Table

PairForm = Literal["lennard-jones", "born", "table", "none"]
Mixing = Literal["lorentz-berthelot", "geometric", "sixth-power"]
Modifier = Literal[
    "none", "force-switch", "potential-switch", "charmm-switch", "charmm-force-switch"
]
DispCorr = Literal["enerpres", "ener", "allenerpres", "allener"]
Method = Literal["rbe", "ewald", "pme", "none"]
CoulombMethod = Literal["auto", "rbe", "ewald", "pme", "none"]
SplittingName = Literal["prolate", "gaussian", "sum-of-gaussians"]
Axis = Literal["x", "y", "z"]
SlabAxis = Literal["auto", "none", "x", "y", "z"]
Sampling = Literal["paced", "independent"]

SPLITTING = Choice(SplittingName, {"sog": "sum-of-gaussians"})
PAIR_KEYS = {
    "lennard-jones": ("sigma", "epsilon", "cutoff"),
    "born": ("a", "rho", "sigma", "c", "d", "cutoff", "shift", "tail"),
    "table": ("file", "keyword", "cutoff", "shift"),
    "none": (),
}

BATCH_KEYS = ("batch", "sampling", "exact_axis", "k_cutoff", "core_cutoff")

_PAIR_FORM = Choice(PairForm, {"lj": "lennard-jones", "buckingham": "born"})
_Cutoff = Annotated[float | Literal["wca"], Number(*LENGTHS, q.LENGTH, ("wca",))]
_Wavenumber = Annotated[float, Number(1e-6, 1e6, q.INVERSE_LENGTH)]
_Batch = Annotated[int | Literal["auto"], Count(1, MAX_MODES, words=("auto",))]
_Fraction = Annotated[float, Number(0.01, 0.99)]


class Pair(Table):
    """The short-range force between two sites, in place of the mixing rule's."""

    form: Annotated[PairForm, _PAIR_FORM] = Key(
        "The energy is 4 epsilon [(sigma/r)¹² − (sigma/r)⁶]; a exp((sigma − r)/rho) − c/r⁶ + d/r⁸, "
        "as in LAMMPS; a spline through `file`; or 0. The Coulomb force is added to each",
        "lennard-jones",
    )
    sigma: Size | None = Key(
        "For Lennard-Jones and Born. Buckingham's form is Born's without `sigma` and `d`",
        None,
        otherwise="mixed, for Lennard-Jones",
    )
    epsilon: Depth | None = Key("For Lennard-Jones", None, otherwise="mixed")
    a: Annotated[float, Number(1e-12, 1e15, q.ENERGY)] | None = Key("Born's repulsion", None)
    rho: Length | None = Key("The range of Born's repulsion", None)
    c: Annotated[float, Number(-1e15, 1e15, q.DIPOLE_DISPERSION)] | None = Key(
        "For Born; a positive one attracts", None
    )
    d: Annotated[float, Number(-1e15, 1e15, q.QUADRUPOLE_DISPERSION)] | None = Key(
        "For Born; a negative one attracts", None
    )
    file: Annotated[Path, File()] | None = Key(
        "For a table: columns of r, energy and perhaps force, or a LAMMPS pair table", None
    )
    keyword: Annotated[str, Text()] | None = Key(
        "Which table to read, if a LAMMPS file holds several", None
    )
    cutoff: _Cutoff | None = Key(
        "This pair's own", None, otherwise="as in `[lennard_jones]`; a table's last r"
    )
    shift: Switch | None = Key(
        "For Born and a table: make the energy zero at the cutoff",
        None,
        otherwise="as in `[lennard_jones]`, or `true`",
    )
    tail: Switch | None = Key(
        "For Born: add the mean energy and pressure from beyond the cutoff",
        None,
        otherwise="as in `[lennard_jones]`, or `false`",
    )

    def unused_keys(self) -> dict[str, str]:
        unused = [key for key in Pair.model_fields if key not in ("form", *PAIR_KEYS[self.form])]
        return dict.fromkeys(unused, f'form = "{self.form}"')


# The keys of random batches, which both sums have.
_BATCH = 'The number of modes in each step\'s batch; for `"rbe"`'
_SAMPLING = 'How the modes and pairs of a batch are chosen; for `"rbe"` and `core_cutoff`'
_AXIS = 'The modes along it are always summed, on top of the batch; for `"rbe"`'
_CORE = (
    "Pairs beyond it are sampled, by the random batch list. `cutoff` must be a longer length. "
    "That of `[lennard_jones]` serves `[pair]` tables too"
)
_SHELL = "The share of the pairs beyond `core_cutoff` that each step takes"


class LennardJones(Table):
    """The short-range pair force."""

    section: ClassVar[str] = "lennard_jones"
    method_key: ClassVar[str] = "lennard_jones.long_range"

    cutoff: _Cutoff = Key('`"wca"` is 2^(1/6) σ of each pair, which leaves only the repulsion')
    shift: Switch = Key("Make the energy zero at the cutoff", True)
    tail: Switch = Key(
        'Add the mean energy and pressure from beyond the cutoff; not with `"wca"`', False
    )
    modifier: Annotated[Modifier, Choice(Modifier)] = Key(
        "Brings the force smoothly to zero between `switch_distance` and the cutoff, in place of "
        "`shift`. The first two are GROMACS's, and the others LAMMPS's lj/charmm and lj/charmmfsw",
        "none",
    )
    switch_distance: Size | None = Key("Where the `modifier` begins", None)
    mixing: Annotated[Mixing, Choice(Mixing)] = Key(
        "The rule for unlike pairs", "lorentz-berthelot"
    )
    dispersion_correction: Annotated[DispCorr, Choice(DispCorr)] | None = Key(
        "With a `.top`, `tail` is GROMACS's DispCorr, and this says which",
        None,
        otherwise='`"enerpres"`',
    )
    long_range: Annotated[Method, ChoiceOrFlag(Method, {"true": "pme", "false": "none"})] = Key(
        'How to sum the attraction with no cutoff; `true` is `"pme"`. Not with `tail` or `"wca"`',
        "none",
    )
    tolerance: Annotated[float, Number(1e-12, 0.1)] = Key(
        "The rms force error of `long_range`, in ε/σ of the site with the largest εσ⁶. "
        "Under 1e-5 needs double precision",
        1e-3,
    )
    batch: _Batch = Key(_BATCH, "auto")
    sampling: Annotated[Sampling, Choice(Sampling)] = Key(_SAMPLING, "paced")
    exact_axis: Annotated[Axis, Choice(Axis)] | None = Key(_AXIS, None)
    core_cutoff: Length | None = Key(_CORE, None)
    shell_fraction: _Fraction = Key(_SHELL, 0.25)

    @property
    def method(self) -> Method:
        """How the long-range part is summed, under the name that [electrostatics] uses."""
        return self.long_range

    def unused_keys(self) -> dict[str, str]:
        unused = {"tolerance": 'long_range = "none"'} if self.long_range == "none" else {}
        unused["switch_distance" if self.modifier == "none" else "shift"] = (
            f'modifier = "{self.modifier}"'
        )
        return unused | _unused_batch_keys(self, f'long_range = "{self.long_range}"')


class Electrostatics(Table):
    """The Coulomb sum. Without this table the method is `"none"`.

    `permittivity` is always filled, as 1/bjerrum_length if that is given.
    """

    section: ClassVar[str] = "electrostatics"
    method_key: ClassVar[str] = "electrostatics.method"

    method: Annotated[CoulombMethod, Choice(CoulombMethod)] = Key(
        "Random batch Ewald, exact Ewald, particle-mesh Ewald, or charges that exert no force. "
        '`"auto"` is random batches, unless their step would cost over twice the mesh\'s. A key of '
        'the batches or their bath, with no method, means `"rbe"`',
        "auto",
    )
    cutoff: Annotated[float | Literal["auto"], Number(*LENGTHS, q.LENGTH, ("auto",))] = Key(
        "Of the real-space sum", "auto"
    )
    tolerance: Annotated[float, Number(1e-14, 0.1)] = Key(
        "The rms force error, as a fraction of the force between unit charges 1 Å or 1 σ apart in "
        "the medium. Under 1e-6 needs double precision",
        1e-4,
    )
    splitting: Annotated[SplittingName, SPLITTING] = Key(
        "How 1/r is split into a short and a long range", "prolate"
    )
    alpha: _Wavenumber | None = Key(
        'The α of erfc(αr)/r; implies `"gaussian"`', None, otherwise="from `tolerance`"
    )
    k_cutoff: _Wavenumber | None = Key(
        'The largest wavenumber of a mode; for `"rbe"` and `"ewald"`',
        None,
        otherwise="from `tolerance`",
    )
    shift: Switch = Key("Make the real-space energy zero at the cutoff", True)
    bjerrum_length: Length | None = Key(
        "At kT = 1, in place of `permittivity`; for `lj` units only", None
    )
    permittivity: Annotated[float, Number(1e-6, 1e6)] = Key("Relative, of the medium", 1.0)
    screening_length: Length | None = Key(
        'The λ of a screened (Yukawa) potential, exp(−r/λ)/r; implies `"gaussian"`', None
    )
    slab: Annotated[SlabAxis, Choice(SlabAxis)] = Key(
        'The axis along which no force has images; essmd adds the gap. `"auto"` is that of '
        "electrodes, a `[wall]`, a piston, or unlike walls that face a vacuum",
        "auto",
    )
    batch: _Batch = Key(_BATCH, "auto")
    sampling: Annotated[Sampling, Choice(Sampling)] = Key(_SAMPLING, "paced")
    exact_axis: Annotated[Axis, Choice(Axis)] | None = Key(_AXIS, None)
    core_cutoff: Length | None = Key(_CORE, None)
    shell_fraction: _Fraction = Key(_SHELL, 0.25)

    @property
    def names_batches(self) -> bool:
        """Whether a key that the mesh would ignore has a value of its own."""
        return any(getattr(self, key) != type(self).model_fields[key].default for key in BATCH_KEYS)

    def derived_keys(self) -> set[str]:
        derived = set() if self.bjerrum_length is None else {"permittivity"}
        if (self.alpha or self.screening_length) and self.method == "none":
            derived.add("splitting")
        return derived

    def unused_keys(self) -> dict[str, str]:
        reason = f'method = "{self.method}"'
        if self.method == "none":
            used = ("method", "slab")
            return {key: reason for key in Electrostatics.model_fields if key not in used}
        unused = {"k_cutoff": reason} if self.method == "pme" else {}
        return unused | _unused_batch_keys(self, reason)


SumSettings = LennardJones | Electrostatics  # both can have a long range, and be sampled


def _unused_batch_keys(table: SumSettings, method: str) -> dict[str, str]:
    unused = {} if table.core_cutoff else {"shell_fraction": "no core_cutoff"}
    if table.method not in ("rbe", "auto"):
        unused |= {"batch": method, "exact_axis": method}
        if not table.core_cutoff:
            unused["sampling"] = method
    return unused
