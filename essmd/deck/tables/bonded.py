"""The tables of the forces within a molecule, and of restraints."""

from typing import Annotated, ClassVar, Literal

from ...limits import MOST_MULTIPLICITY
from ..values import quantities as q
from ..values.lists import Numbers
from ..values.numbers import Count, Number
from ..values.words import Choice, Names, Selection
from .base import LENGTH, Depth, Key, Length, Ordinal, Size, Table

BondForm = Literal["harmonic", "fene", "morse", "gromos", "constrained"]
AngleForm = Literal[
    "harmonic", "urey-bradley", "cosine", "cosine-squared", "restricted", "constrained"
]
DihedralForm = Literal[
    "periodic", "opls", "ryckaert-bellemans", "multi-harmonic", "harmonic", "quadratic"
]
ImproperForm = Literal["harmonic", "unsigned", "periodic", "cvff"]
RestraintKind = Literal["position", "distance", "coordinate"]
Axes = Literal["x", "y", "z", "xy", "xz", "yz", "xyz"]

FormKeys = dict[str, tuple[str, ...]]

_PHI = Number(-360, 360, q.ANGLE)
_Share = Annotated[float, Number(0, 10)]
_Value = Annotated[float, Number(-LENGTH.most, LENGTH.most, q.LENGTH)]
_DIHEDRAL_FORM = Choice(
    DihedralForm, {"charmm": "periodic", "fourier": "periodic", "rb": "ryckaert-bellemans"}
)


class BondedTable(Table):
    """A table whose `form` decides which keys it needs."""

    form_keys: ClassVar[FormKeys]  # for each form, in LAMMPS's order


class Bond(BondedTable):
    """A kind of bond, with LAMMPS's coefficients."""

    form_keys: ClassVar[FormKeys] = {
        "harmonic": ("k", "r0"),
        "fene": ("k", "r0"),
        "morse": ("depth", "alpha", "r0"),
        "gromos": ("k", "r0"),
        "constrained": ("r0",),
    }

    form: Annotated[BondForm, Choice(BondForm)] = Key(
        "The energy is k (r − r0)²; −½ k r0² ln(1 − r²/r0²); depth [1 − exp(−alpha (r − r0))]²; or "
        "k (r² − r0²)². A constrained bond is held at r0",
        "harmonic",
    )
    k: Annotated[float, Number(0, 1e12, q.STIFFNESS)] | None = Key(
        'The stiffness. For `"gromos"` it is per length⁴, and takes no unit', None
    )
    r0: Size = Key("The length at rest, or FENE's greatest")
    epsilon: Depth | None = Key("With `sigma`, gives a FENE bond its own WCA repulsion", None)
    sigma: Length | None = Key("The diameter of that repulsion", None)
    depth: Annotated[float, Number(1e-12, 1e12, q.ENERGY)] | None = Key("Of Morse's well", None)
    alpha: Annotated[float, Number(1e-6, 1e6, q.INVERSE_LENGTH)] | None = Key(
        "The inverse width of Morse's well", None
    )
    type: Ordinal | None = Key("Serve the bonds of this type in a LAMMPS data file", None)

    def unused_keys(self) -> dict[str, str]:
        unused = [] if self.form == "fene" else ["epsilon", "sigma"]
        return dict.fromkeys(unused, f'form = "{self.form}"')


class Angle(BondedTable):
    """A kind of angle, with LAMMPS's coefficients."""

    form_keys: ClassVar[FormKeys] = {
        "harmonic": ("k", "theta0"),
        "urey-bradley": ("k", "theta0", "k_ub", "r_ub"),
        "cosine": ("k",),
        "cosine-squared": ("k", "theta0"),
        "restricted": ("k", "theta0"),
        "constrained": ("theta0",),
    }

    form: Annotated[AngleForm, Choice(AngleForm, {"charmm": "urey-bradley"})] = Key(
        "The energy is k (θ − theta0)²; that and k_ub (r − r_ub)²; k (1 + cos θ); "
        "k (cos θ − cos theta0)²; or the last over sin² θ. A constrained angle is held at theta0",
        "harmonic",
    )
    k: Annotated[float, Number(0, 1e12, q.ANGLE_CONSTANT)] | None = Key("The stiffness", None)
    theta0: Annotated[float, Number(0, 180, q.ANGLE)] | None = Key("The angle at rest", None)
    k_ub: Annotated[float, Number(-1e12, 1e12, q.STIFFNESS)] | None = Key(
        "The stiffness of the Urey–Bradley spring between the ends", None
    )
    r_ub: Size | None = Key("That spring's length at rest", None)
    type: Ordinal | None = Key("Serve the angles of this type in a LAMMPS data file", None)


class Torsion(BondedTable):
    """What dihedrals and impropers share. Their angle φ is 180° for trans."""

    k: Annotated[tuple[float, ...], Numbers(Number(-1e12, 1e12, q.TORSION_CONSTANT))] = Key(
        "The coefficient, or a list of them"
    )
    n: Annotated[tuple[int, ...], Numbers(Count(0, MOST_MULTIPLICITY))] | None = Key(
        "The multiplicity of each k", None
    )
    phase: Annotated[tuple[float, ...], Numbers(_PHI)] | None = Key("The phase of each k", None)
    d: Annotated[int, Count(-1, 1)] | None = Key("The sign of the cosine: 1 or −1", None)
    phi0: Annotated[float, _PHI] | None = Key("The angle at rest", None)
    type: Ordinal | None = Key("Serve those of this type in a LAMMPS data file", None)


class Dihedral(Torsion):
    """A kind of dihedral, with LAMMPS's coefficients. Its angle φ is 180° for trans."""

    form_keys: ClassVar[FormKeys] = {
        "periodic": ("k", "n", "phase"),
        "opls": ("k",),
        "ryckaert-bellemans": ("k",),
        "multi-harmonic": ("k",),
        "harmonic": ("k", "d", "n"),
        "quadratic": ("k", "phi0"),
    }

    form: Annotated[DihedralForm, _DIHEDRAL_FORM] = Key(
        "The energy is Σ k [1 + cos(nφ − phase)], as in AMBER, CHARMM and LAMMPS's Fourier; "
        "½ Σ k_n [1 − (−1)ⁿ cos nφ] from n = 1, as in GROMACS's Fourier; Σ k_n (−cos φ)ⁿ and "
        "Σ k_n cosⁿ φ, from n = 0; k [1 + d cos nφ]; or k (φ − phi0)²",
        "periodic",
    )
    weight: _Share | None = Key(
        "CHARMM's: gives the two ends this share of the Coulomb force, and of the Lennard-Jones "
        "force with their `sigma_14` and `epsilon_14`",
        None,
    )


class Improper(Torsion):
    """A kind of improper. Its angle φ is the dihedral angle of its four atoms, in their order."""

    form_keys: ClassVar[FormKeys] = {
        "harmonic": ("k", "phi0"),
        "unsigned": ("k", "phi0"),
        "periodic": ("k", "n", "phase"),
        "cvff": ("k", "d", "n"),
    }

    form: Annotated[ImproperForm, Choice(ImproperForm)] = Key(
        "The energy is k (φ − phi0)²; the same with the size of φ, as in LAMMPS; "
        "Σ k [1 + cos(nφ − phase)]; or k [1 + d cos nφ]",
        "harmonic",
    )


class ListedPair(Table):
    """The force between two atoms of a molecule, in place of their usual one. It has no cutoff."""

    sigma: Size | None = Key(
        "With `epsilon`, its Lennard-Jones parameters",
        None,
        otherwise="mixed from the sites' `sigma_14`, or the usual",
    )
    epsilon: Depth | None = Key("The depth of the well", None, otherwise="likewise")
    lennard_jones: _Share = Key("A factor on `epsilon`: GROMACS's fudgeLJ", 1.0)
    electrostatics: _Share = Key("The share of the Coulomb force that it keeps: GROMACS's fudgeQQ")


class Restraint(Table):
    """A spring with the energy k x², where x is how far its value is from where it should be."""

    kind: Annotated[RestraintKind, Choice(RestraintKind)] = Key(
        "Its value is each atom's distance from where it started; the distance between the centres "
        "of mass of `origin` and `atoms`; or one signed component of that"
    )
    atoms: Annotated[str, Selection()] = Key("Those on which it acts")
    origin: Annotated[str, Selection()] | None = Key(
        "The other group. A distance needs it", None, otherwise="the box's corner"
    )
    axes: Annotated[Axes, Choice(Axes)] = Key("Those that count. A coordinate needs one", "xyz")
    k: Annotated[float, Number(0, 1e12, q.STIFFNESS)] = Key("The stiffness, with no ½")
    target: _Value | None = Key(
        "The value at rest, of a harmonic one", None, otherwise="0, for a position"
    )
    lower: _Value | None = Key("In place of `target`: it pushes only below this", None)
    upper: _Value | None = Key("In place of `target`: it pulls only above this", None)
    stages: Annotated[tuple[str, ...], Names()] | None = Key(
        "The names of the stages in which it acts", None, otherwise="all"
    )
