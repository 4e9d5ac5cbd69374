"""The tables of an interface: smooth walls, electrodes, and the liquid between them."""

from typing import Annotated, Literal

from ...limits import PARAMETERS
from ..values import quantities as q
from ..values.numbers import Number
from ..values.words import Choice, Names, NameSequence, Selection
from .atoms import REGION
from .base import LENGTH, Key, Length, Table

Side = Literal["lower", "upper"]
WallForm = Literal["9-3", "12-6", "10-4-3", "harmonic", "morse"]

VOLTAGE = Number(-1e6, 1e6, q.VOLTAGE)
_InverseLength = Annotated[float, Number(1e-6, 1e6, q.INVERSE_LENGTH)]


class Wall(Table):
    """A smooth wall across a slab, as LAMMPS's `fix wall`. Its energy is zero at its cutoff."""

    side: Annotated[Side, Choice(Side)] = Key("Whether it lies below the atoms or above them")
    position: Annotated[float, Number(-LENGTH.most, LENGTH.most, q.LENGTH)] | None = Key(
        "Along the slab's axis", None, otherwise="the box's face"
    )
    form: Annotated[WallForm, Choice(WallForm)] = Key(
        "At a distance d, with s = sigma/d, the energy is epsilon times: 2s⁹/15 − s³; "
        "4 (s¹² − s⁶); Steele's 2π [2s¹⁰/5 − s⁴ − √2/(3 (1/s + 0.61/√2)³)]; (d − cutoff)²; or "
        "[1 − exp(alpha (sigma − d))]²",
        "9-3",
    )
    epsilon: Annotated[float, Number(*PARAMETERS["epsilon"], q.WELL_DEPTH)] = Key("Its strength")
    sigma: Length | None = Key('Its range. All but `"harmonic"` need it', None)
    alpha: _InverseLength | None = Key('The steepness of `"morse"`', None)
    cutoff: Length = Key("How far from the wall it acts")
    atoms: Annotated[str, Selection()] | None = Key(
        "Those on which it acts", None, otherwise="all that move"
    )

    def unused_keys(self) -> dict[str, str]:
        unused = ["sigma"] * (self.form == "harmonic") + ["alpha"] * (self.form != "morse")
        return dict.fromkeys(unused, f'form = "{self.form}"')


class Electrode(Table):
    """A conductor, whose atoms' charges are solved at each step. It has a voltage or a charge."""

    species: Annotated[tuple[str, ...], Names()] = Key(
        "Its atoms, which are fixed. Their own `charge` is not used"
    )
    voltage: Annotated[float, VOLTAGE] | None = Key(
        "Held by a source. Only differences between electrodes count", None
    )
    charge: Annotated[float, Number(*PARAMETERS["charge"], q.CHARGE)] | None = Key(
        "The total, of an electrode that is connected to nothing", None
    )
    eta: _InverseLength = Key(
        "Each atom's charge goes as exp(−eta²r²), as in LAMMPS",
        otherwise="1.979/Å, as for carbon; none in `lj` units",
    )


class LiquidTable(Table):
    """Fills a region with as many molecules as make a density, in place of their `count`."""

    species: Annotated[tuple[str, ...], NameSequence()] = Key(
        'Its formula, with a name for each molecule, as in `"cation anion solvent solvent"`'
    )
    density: Annotated[float, Number(1e-12, 1e3, q.DENSITY)] | None = Key(
        "That of the pure liquid. Each formula unit of a `[salt]` takes the place of one water",
        None,
        otherwise="0.997 g/cm³, for water alone",
    )
    region: Annotated[tuple[tuple[float, float] | str, ...], REGION] | None = Key(
        "The part of the box to fill",
        None,
        otherwise="from wall to wall, less half of each one's `sigma`; with no walls, all of it",
    )
