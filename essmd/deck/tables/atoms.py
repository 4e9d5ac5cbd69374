"""The tables that say which atoms there are, and where they start."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from ...formats.gromacs.preprocessor import is_topology
from ...limits import MAX_ATOMS, MAX_MOLECULE_ATOMS, PARAMETERS
from ..names import EVERYWHERE
from ..values import quantities as q
from ..values.lists import AtomRows, Numbers, Points, Shares, SharesOfForces, Span, Triple, Vector
from ..values.massless import Massless, MasslessRows
from ..values.numbers import Count, Number
from ..values.words import Choice, Element, File, Folders, Macros, Name, NameSequence
from .base import LENGTH, Depth, Key, Length, Ordinal, Size, Switch, Table

Lattice = Literal["sc", "bcc", "fcc", "rocksalt"]
WaterModel = Literal["spce", "spc", "tip3p", "opc3", "tip4p-2005", "spc-fw"]
Model = Literal[WaterModel, "joung-cheatham", "madrid-2019", "tosi-fumi"]
HeldBonds = Literal["none", "h-bonds", "all-bonds"]
Surface = Literal["graphite", "fcc100", "fcc110", "fcc111"]
VolumeMeant = Literal["auto", "box"]
Exclusion = Literal["none", "1-2", "1-3", "1-4"]

WATER_MODEL_NAMES: tuple[str, ...] = get_args(WaterModel)

_ATOM = Count(1, MAX_MOLECULE_ATOMS)
_POINT = Vector(Number(-LENGTH.most, LENGTH.most, q.LENGTH, (EVERYWHERE,)), '[5, 5, "*"]')
REGION = Vector(Span(Number(0, LENGTH.most, q.LENGTH)), '["*", "*", [2, 18]]')
_GIVEN = "the model's, or the file's"
_MODEL = "the model's"
_Rows = str | tuple[tuple[int | str, ...], ...]
_Shares = Annotated[Shares, SharesOfForces()]
_CHARGE = Number(*PARAMETERS["charge"], q.CHARGE)
_MASS = Number(*PARAMETERS["mass"], q.MASS)
_Mass = Annotated[float, _MASS]
_CELL = Vector(
    Vector(Number(-LENGTH.most, LENGTH.most, LENGTH.dimension), "[10, 0, 0]"),
    "[[10, 0, 0], [5, 8.66, 0], [0, 0, 20]]",
    "three vectors",
)


class System(Table):
    """Where the atoms and the cell come from: a `box`, a `cell`, a `density` or a `file`."""

    box: Annotated[tuple[float, float, float], Triple(LENGTH)] | None = Key(
        "The box's sides. Beside `file`, it supplies or overrides the file's", None
    )
    cell: Annotated[tuple[tuple[float, float, float], ...], _CELL] | None = Key(
        "Three vectors, in place of `box`, for a cell of any shape", None
    )
    density: Annotated[float, Number(1e-12, 1e3, q.DENSITY)] | None = Key(
        "Sets the size of a cubic box", None
    )
    file: Annotated[Path, File()] | None = Key("The structure file to start from", None)
    topology: Annotated[Path, File()] | None = Key(
        "A GROMACS `.top`, or a LAMMPS data file, with the molecules and parameters that `file` "
        "lacks",
        None,
    )
    define: Annotated[tuple[str, ...], Macros()] | None = Key(
        'Macros for a `.top`, as in `["FLEXIBLE", "K=1000"]`', None
    )
    include: Annotated[tuple[Path, ...], Folders()] | None = Key(
        "More folders in which to look for the files that a `.top` includes", None
    )
    mass_repartition: Annotated[float, Number(1, 10)] | None = Key(
        "Makes the lightest atoms of a `.top` this many times heavier, at their partners' cost",
        None,
    )
    trust_labels: Switch = Key(
        "Take the file's labels at their word: a name outweighs a symbol, and M is a massless site "
        "wherever it lies",
        False,
    )
    replicate: Annotated[tuple[int, int, int], Triple(Count(1, MAX_ATOMS))] = Key(
        "Copies of the finished cell along each of its vectors", (1, 1, 1)
    )
    allow_net_charge: Switch = Key(
        "Accept a charged box, in a neutralising background. A screened one needs none", False
    )
    lattice: Annotated[Lattice, Choice(Lattice)] | None = Key(
        "Start the atoms on this lattice; not with `file`", None
    )
    constraints: Annotated[HeldBonds, Choice(HeldBonds)] = Key(
        "Hold the bonds to hydrogen, or all bonds, at their lengths of rest", "none"
    )
    volume: Annotated[VolumeMeant, Choice(VolumeMeant)] = Key(
        'What densities, pressures and tail corrections refer to. `"auto"` is the slit, where '
        "walls hold the atoms in one",
        "auto",
    )

    @property
    def has_gromacs_topology(self) -> bool:
        """Whether the molecules and their parameters come from a `.top` file."""
        return is_topology(self.topology)


class Site(Table):
    """One kind of atom in a molecule. What it leaves out comes from the species."""

    charge: Annotated[float, _CHARGE] | None = Key(
        "An atom's charge. Needed with `[electrostatics]`", None, otherwise=_GIVEN
    )
    mass: _Mass | None = Key("An atom's mass", None, otherwise=_GIVEN)
    sigma: Size | None = Key(
        "The Lennard-Jones diameter, at least 1e-6. Needed as `epsilon` is, unless that is 0",
        None,
        otherwise=_GIVEN,
    )
    epsilon: Depth | None = Key(
        "The Lennard-Jones well depth; 0 switches the force off. Needed with `[lennard_jones]`, "
        "unless `[pair]` tables stand in",
        None,
        otherwise=_GIVEN,
    )
    sigma_14: Size | None = Key(
        "Its `sigma` in a listed pair, or at the end of a dihedral that has a `weight`",
        None,
        otherwise="`sigma`",
    )
    epsilon_14: Depth | None = Key("Likewise its `epsilon`", None, otherwise="`epsilon`")
    element: Annotated[str, Element()] | None = Key(
        "What viewers show",
        None,
        otherwise="the name if it is a symbol, the file's, the mass's, or a stand-in",
    )
    type: Ordinal | None = Key("Take the atoms of this numeric type from a LAMMPS data file", None)


class SpeciesTable(Site):
    """One kind of atom or molecule. A missing parameter is an error, never a zero.

    A key that the deck does not give is None.
    """

    count: Ordinal | None = Key(
        "The number of atoms, or of molecules",
        None,
        otherwise="that of the file, a salt or `positions`",
    )
    model: Annotated[Model, Choice(Model)] | None = Key(
        "A published water or ion, which supplies every parameter; for `real` units", None
    )
    oh_distance: Annotated[float, Number(0.5, 2, q.LENGTH)] | None = Key(
        "A water's O–H distance", None, otherwise=_MODEL
    )
    hoh_angle: Annotated[float, Number(60, 150, q.ANGLE)] | None = Key(
        "A water's H–O–H angle", None, otherwise=_MODEL
    )
    om_distance: Annotated[float, Number(0, 0.5, q.LENGTH)] | None = Key(
        "From a rigid water's oxygen to the massless site that carries its charge; 0 for none",
        None,
        otherwise=_MODEL,
    )
    oxygen_mass: _Mass | None = Key("That of a water's oxygen", None, otherwise=_MODEL)
    hydrogen_mass: _Mass | None = Key(
        "That of a water's hydrogens; 2.0141 makes heavy water", None, otherwise=_MODEL
    )
    hydrogen_sigma: Length | None = Key(
        "With `hydrogen_epsilon`, gives a water's hydrogens a Lennard-Jones force, as CHARMM does",
        None,
    )
    hydrogen_epsilon: Depth | None = Key("The depth of that force", None)
    dipole: Annotated[float, Number(0, 1e6, q.DIPOLE)] | None = Key(
        'The size of a point dipole on each lone atom, as in `"1.85 D"`. Its `charge` is then 0 '
        "unless given",
        None,
        otherwise="that of a LAMMPS data file, or none",
    )
    moment_of_inertia: Annotated[float, Number(1e-9, 1e15, q.INERTIA)] | None = Key(
        "With which a dipole turns. Needed for dynamics",
        None,
        otherwise="m d²/10, for a sphere of a LAMMPS data file",
    )
    fixed: Switch = Key("Hold the atoms still. In an npt stage they must be a slit's walls", False)
    rigid: Switch | None = Key(
        "Hold a molecule's shape: that in the file, or else that of its bonded terms",
        None,
        otherwise="the model's, or `false`",
    )
    positions: Annotated[tuple[tuple[float | str, ...], ...], Points(_POINT)] | None = Key(
        'Where the atoms start; `"*"` spreads them along that axis', None
    )
    region: Annotated[tuple[tuple[float, float] | str, ...], REGION] | None = Key(
        "The part of the box to start in. It confines nothing afterwards", None
    )
    surface: Annotated[Surface, Choice(Surface)] | None = Key(
        "Makes each plane of `positions` the face of this crystal, cut to fit the box", None
    )
    layers: Annotated[int, Count(1, 1000)] | None = Key(
        "Of a `surface`. They follow each other away from the box's middle", None, otherwise="1"
    )
    lattice_constant: Length | None = Key(
        "Of a `surface`: the side of fcc's cube, or of graphite's rhombus",
        None,
        otherwise="2.46 Å, for graphite",
    )
    atoms: Annotated[tuple[str, ...], NameSequence()] | None = Key(
        "A molecule's atoms in order, each the name of a `[site.NAME]`",
        None,
        otherwise="one kind of bead",
    )
    repeat: Annotated[int, _ATOM] | None = Key(
        "How many times a molecule repeats its atoms", None, otherwise="once"
    )
    bonds: Annotated[str | tuple[tuple[int, int, str], ...], AtomRows(_ATOM, 2)] | None = Key(
        "A `[bond.NAME]` from each atom to the next; or a list, with atoms counted from 1", None
    )
    angles: Annotated[str | tuple[tuple[int, int, int, str], ...], AtomRows(_ATOM, 3)] | None = Key(
        "An `[angle.NAME]` for every two bonds that share an atom; or a list, the vertex second",
        None,
    )
    dihedrals: Annotated[_Rows, AtomRows(_ATOM, 4)] | None = Key(
        "A `[dihedral.NAME]` for every three bonds in a row; or a list, where four atoms may have "
        "several",
        None,
    )
    impropers: Annotated[_Rows, AtomRows(_ATOM, 4)] | None = Key(
        "A list of four atoms, in the force field's order, and an `[improper.NAME]`", None
    )
    pairs: Annotated[_Rows, AtomRows(_ATOM, 2)] | None = Key(
        "A `[listed_pair.NAME]` for every two atoms that are three bonds apart; or a list", None
    )
    charges: Annotated[tuple[float, ...], Numbers(_CHARGE)] | None = Key(
        "One for each atom of a molecule, or of its repeat, in place of the sites'", None
    )
    masses: Annotated[tuple[float, ...], Numbers(_MASS)] | None = Key("Likewise", None)
    exclude: Annotated[Exclusion, Choice(Exclusion)] | None = Key(
        "A molecule needs it. Atoms up to this far along the bonds feel neither each other's pair "
        "force nor charge. "
        'LAMMPS\'s default is `"1-4"`, and its `special_bonds fene` is `"1-2"`',
        None,
    )
    scale_12: _Shares | None = Key(
        "The share of their forces that bonded atoms keep, whatever `exclude` says", None
    )
    scale_13: _Shares | None = Key("The same for atoms that are two bonds apart", None)
    scale_14: _Shares | None = Key("The same for atoms that are three bonds apart", None)
    massless: Annotated[tuple[Massless, ...], MasslessRows()] | None = Key(
        "A molecule's sites with no mass, each with the charge and size of a `[site.NAME]`", None
    )
    molecule: Ordinal | None = Key(
        "Take this kind of molecule from a LAMMPS data file, in place of `atoms`, `repeat`, "
        "`bonds`, `angles`, `dihedrals` and `impropers`",
        None,
    )

    @property
    def is_water(self) -> bool:
        """Whether it is one of the published water models."""
        return self.model in WATER_MODEL_NAMES

    @property
    def is_own_molecule(self) -> bool:
        """Whether its bonds come from the deck or a file, and not from a model."""
        return self.bonds is not None or self.molecule is not None


class Salt(Table):
    """Ions to dissolve in the water, by `molality` or by `count`."""

    cation: Annotated[str, Name()] = Key("Li, Na, K, Rb, Cs, or a species' name")
    anion: Annotated[str, Name()] = Key("F, Cl, Br, I, or a species' name")
    molality: Annotated[float, Number(1e-9, 100, q.MOLALITY)] | None = Key(
        "Per kg of water. It is rounded to whole formula units, and a note gives the result", None
    )
    count: Ordinal | None = Key("The number of formula units", None)
