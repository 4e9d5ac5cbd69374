"""What each of LAMMPS's pair styles is made of: a short-range potential, and a Coulomb part."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ...styles import plain_style
from ..command import Command

Weights = tuple[float, ...]  # of the pairs that are one, two and three bonds apart

# Each potential's coefficients, by the letters of LINK_STYLES, and S and O for an energy times a
# length to the sixth and the eighth, and T for one times a length.
POTENTIALS = {
    "lj": "EL",
    "buck": "ELS",
    "born": "ELLSO",
    "morse": "EIL",
    "lj96": "EL",
    "nm": "EL--",
    "gauss": "EJ",  # J is 1/L²
    "soft": "E",
    "yukawa": "T",
}
_SWITCHES = {
    "charmm": "charmm-switch",
    "charmmfsw": "charmm-force-switch",
    "gromacs": "force-switch",
}
_NAME = re.compile(
    r"(?:(?P<potential>lj(?=/)|buck|born|morse|lj96|nm|gauss|soft|yukawa|table|zero)"
    r"(?:/(?P<variant>cut|long|charmm|charmmfsw|gromacs|sf))?/?)?"
    r"(?:(?P<sites>coul|tip4p|dipole)/(?P<sum>long|msm|cut|debye|charmm|charmmfsh|gromacs|dsf|wolf|sf))?"
)
_LOOKALIKES = ("gauss/cut", "lj/sf")  # which fit that pattern, and are other potentials


class FourSites(NamedTuple):
    """The types of an implicit TIP4P water, and the distance from its oxygen to its charge."""

    oxygen: str
    hydrogen: str
    bond: str
    angle: str
    distance: float


@dataclass
class SubStyle:
    """A pair style with its settings; a hybrid has several. Lengths are in the script's unit."""

    name: str
    command: Command
    potential: str = ""  # a key of POTENTIALS, "table", or none
    cutoff: float = 0.0
    switch: str = "none"  # as the deck's `lennard_jones.modifier` names it
    switch_distance: float = 0.0
    sums_dispersion: bool = False
    coulomb: str = ""  # "long" for a whole sum, "debye", a way to cut it off, or none
    coulomb_cutoff: float = 0.0
    kappa: float = 0.0
    four_sites: FourSites | None = None
    mixing: str = "geometric"
    shift: bool = False
    tail: bool = False
    weights: dict[str, Weights] = field(default_factory=dict)  # its own, for "lj" and "coul"
    is_known: bool = True


def read_sub_style(command: Command) -> SubStyle:
    """Read a style's name and its values. One that essmd lacks is refused only if it is used."""
    style = SubStyle(plain_style(command.word(0)), command)
    if style.name in _LOOKALIKES or not (parts := _NAME.fullmatch(style.name)):
        style.is_known = False
        return style
    values, variant = command.after(1), parts["variant"]
    style.coulomb = "long" if parts["sum"] == "msm" else parts["sum"] or ""
    if parts["potential"] in ("zero", "table"):
        style.potential = parts["potential"].replace("zero", "")
        style.is_known = not set(values.args) & {"ewald", "pppm", "msm", "dispersion", "tip4p"}
        return style
    style.potential = parts["potential"] or ""
    if variant == "long":
        dispersion = values.choice(0, "long", "cut", "off")
        style.sums_dispersion = dispersion == "long"
        style.potential *= dispersion != "off"
        style.coulomb *= values.choice(1, "long", "off") == "long"
        style.is_known = style.potential != "buck" or not style.sums_dispersion
        values = values.after(2)
    if parts["sites"] == "tip4p":
        oxygen, hydrogen, bond, angle = map(values.word, range(4))
        style.four_sites = FourSites(oxygen, hydrogen, bond, angle, values.number(4, 0))
        values = values.after(5)
    if style.coulomb in ("debye", "dsf", "wolf") or style.potential == "yukawa":
        style.kappa, values = values.number(0, 0), values.after(1)
    if variant in _SWITCHES:
        style.switch, style.switch_distance = _SWITCHES[variant], values.number(0, 0)
        style.mixing = "geometric" if variant == "gromacs" else "arithmetic"
        values = values.after(1)
    style.cutoff, style.coulomb_cutoff = values.number(0, 0), values.numbers()[-1]
    return style
