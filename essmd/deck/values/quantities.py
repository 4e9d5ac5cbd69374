"""The units that a value may carry in a `real` deck, as in "0.9 nm"."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from math import pi

from ...units import ATMOSPHERE, DEBYE, ELECTRONVOLT, KILOCALORIE, KILOJOULE_PER_MOL, REAL
from ..wording import either, show


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, and the size of each of its units. The first is a real deck's own."""

    name: str
    reduced_unit: str  # in an lj deck
    units: dict[str, float]

    @property
    def own_unit(self) -> str:
        """The unit of a bare number in a real deck."""
        return next(iter(self.units))

    @property
    def plain_units(self) -> str:
        """The units of a bare number in either kind of deck, as in "Å or σ"."""
        return either(dict.fromkeys([self.own_unit, self.reduced_unit]))


_MOLAR_ENERGIES = {"kcal/mol": 1.0, "kJ/mol": KILOJOULE_PER_MOL, "J/mol": 1 / KILOCALORIE}
_ENERGIES = _MOLAR_ENERGIES | {"eV": ELECTRONVOLT, "meV": ELECTRONVOLT / 1000}

LENGTH = Dimension("a length", "σ", {"Å": 1.0, "nm": 10.0, "pm": 0.01, "μm": 1e4})
INVERSE_LENGTH = Dimension("an inverse length", "1/σ", {"1/Å": 1.0, "1/nm": 0.1})
TIME = Dimension("a time", "τ", {"fs": 1.0, "ps": 1e3, "ns": 1e6, "μs": 1e9})
MASS = Dimension(
    "a mass", "reduced units", {"g/mol": 1.0, "kg/mol": 1e3, "u": 1.0, "amu": 1.0, "Da": 1.0}
)
CHARGE = Dimension("a charge", "e", {"e": 1.0})
DIPOLE = Dimension("a dipole moment", "eσ", {"e·Å": 1.0, "e·nm": 10.0, "D": DEBYE, "debye": DEBYE})
INERTIA = Dimension(
    "a moment of inertia",
    "mσ²",
    {
        f"{mass}·{length}²": size
        for mass in ("g/mol", "u", "amu")
        for length, size in (("Å", 1.0), ("nm", 100.0))
    },
)
TEMPERATURE = Dimension("a temperature", "ε/k", {"K": 1.0, "°C": 1.0})
ENERGY = Dimension("an energy", "ε", _ENERGIES)
# Force fields often give a well's depth as ε/k.
WELL_DEPTH = Dimension("an energy", "ε", _ENERGIES | {"K": REAL.boltzmann})
DENSITY = Dimension(
    "a density",
    "atoms/σ³",
    {"g/cm³": 1.0, "g/mL": 1.0, "g/cc": 1.0, "kg/L": 1.0, "kg/m³": 1e-3, "g/L": 1e-3},
)


def _energy_and_length(name: str, reduced_unit: str, form: str, power: int) -> Dimension:
    sizes = {
        form.format(energy, length): _ENERGIES[energy] * LENGTH.units[length] ** power
        for energy in ("kcal/mol", "kJ/mol", "eV")
        for length in ("Å", "nm")
    }
    return Dimension(name, reduced_unit, sizes)


FORCE = _energy_and_length("a force", "ε/σ", "{}/{}", -1)
STIFFNESS = _energy_and_length("a stiffness", "ε/σ²", "{}/{}²", -2)
DIPOLE_DISPERSION = _energy_and_length("an energy times a length⁶", "εσ⁶", "{}·{}⁶", 6)
QUADRUPOLE_DISPERSION = _energy_and_length("an energy times a length⁸", "εσ⁸", "{}·{}⁸", 8)
BENDING = Dimension(
    "an energy per rad²", "ε/rad²", {f"{energy}/rad²": size for energy, size in _ENERGIES.items()}
)
# A form that is a cosine takes an energy, and one that is a square takes the same per rad².
ANGLE_CONSTANT = Dimension(BENDING.name, BENDING.reduced_unit, BENDING.units | _ENERGIES)
TORSION_CONSTANT = Dimension(ENERGY.name, ENERGY.reduced_unit, _ENERGIES | BENDING.units)
ANGLE = Dimension("an angle", "°", {"°": 1.0, "deg": 1.0, "degrees": 1.0, "rad": 180 / pi})
FIELD = Dimension(
    "an electric field",
    "ε/(eσ)",
    {"V/Å": 1.0, "mV/Å": 1e-3, "V/nm": 0.1, "mV/nm": 1e-4, "V/m": 1e-10, "V/cm": 1e-8},
)
VOLTAGE = Dimension("a voltage", "ε/e", {"V": 1.0, "mV": 1e-3})
_PASCALS = {"atm": ATMOSPHERE, "bar": 1e5, "kbar": 1e8, "Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9}
PRESSURE = Dimension(
    "a pressure", "ε/σ³", {unit: size / ATMOSPHERE for unit, size in _PASCALS.items()}
)
COMPRESSIBILITY = Dimension(
    "an inverse pressure",
    "σ³/ε",
    {f"1/{unit}": ATMOSPHERE / _PASCALS[unit] for unit in ("atm", "bar", "Pa", "GPa")},
)
MOLALITY = Dimension("a molality", "mol/kg", {"mol/kg": 1.0, "mmol/kg": 1e-3})
DIMENSIONS = (
    LENGTH,
    INVERSE_LENGTH,
    TIME,
    MASS,
    CHARGE,
    DIPOLE,
    INERTIA,
    TEMPERATURE,
    ENERGY,
    DENSITY,
    FORCE,
    PRESSURE,
    COMPRESSIBILITY,
    MOLALITY,
    STIFFNESS,
    DIPOLE_DISPERSION,
    QUADRUPOLE_DISPERSION,
    BENDING,
    ANGLE,
    FIELD,
    VOLTAGE,
)
_ZEROS = {"°C": Decimal("273.15")}

_QUANTITY = re.compile(
    r"(?P<number>[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?)"
    r"(?:\s*(?P<unit>(?:[^\W\d]|[°/]).*)|\s+(?P<inverse>1\s*/.*))?"
)
_LONGEST_QUANTITY = 100


def split_quantity(text: str) -> tuple[Decimal, str] | None:
    """Split "0.9 nm" into its number and its unit, which may be empty.

    None if it is no quantity.
    """
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST_QUANTITY else None
    if match is None:
        return None
    return Decimal(match["number"]), match["unit"] or match["inverse"] or ""


def convert(number: Decimal, unit: str, dimension: Dimension) -> float:
    """The quantity in the deck's own unit. Raises ValueError for a unit that does not fit."""
    if name := _find(unit, dimension):
        # Decimal arithmetic makes "0.28 nm" exactly the float that 2.8 is.
        return float(number * Decimal(repr(dimension.units[name])) + _ZEROS.get(name, 0))
    fix = f"Use {either(dimension.units)}."
    for other in DIMENSIONS:
        if _find(unit, other):
            raise ValueError(f"must be {dimension.name}, but {unit} measures {other.name}. {fix}")
    raise ValueError(f"has the unknown unit {show(unit)}. {fix}")


def _find(unit: str, dimension: Dimension) -> str | None:
    spelling = _standard_spelling(unit)
    return next((name for name in dimension.units if _standard_spelling(name) == spelling), None)


def _standard_spelling(unit: str) -> str:
    """One form for the ways to type a unit: Å⁻¹, 1/A and /angstrom are all /a."""
    unit = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("^", "")
    # Only case tells mega from milli, and pico from peta.
    unit = unit if unit.startswith(("M", "P")) else unit.lower()
    unit = re.sub(r"[aå]ngstr[oö]ms?|ang\b|å", "a", unit).replace("μ", "u")
    unit = re.sub(r"([a-z]+)-([13])", lambda power: f"/{power[1]}{power[2].strip('1')}", unit)
    return re.sub(r"[\s·*]", "", unit).removeprefix("1").replace("kelvin", "k")
