"""The parameters of a site that no model supplies: from the deck, or else from the file."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..deck import Deck
from ..deck.names import paired_species
from ..formats.elements import SYMBOLS, guess_element, symbol_of, united_element
from ..limits import PARAMETERS
from ..model.topology import AtomType
from .findings import Findings
from .matching.source import Source

_SAME_VALUE = 1e-6  # relative; files round their masses and charges


@dataclass(frozen=True)
class SiteSpec:
    """The parameters that the deck gives to one kind of atom of one species, in its units."""

    name: str  # "water.O", or the species' name if it has one kind of atom
    element: str
    mass: float
    charge: float
    sigma: float
    epsilon: float

    @property
    def atom_type(self) -> AtomType:
        """The part that says how its atoms pair."""
        return AtomType(self.name, self.element, self.sigma, self.epsilon)


@dataclass(frozen=True)
class SiteParameters:
    """Looks up a site's parameters: in its [site] table, else its species', else the file."""

    deck: Deck
    species: str
    table: str
    source: Source | None
    atoms: Ints | None
    findings: Findings
    means: Mapping[str, float]  # of its atoms' own charges and masses, if the species lists them

    @property
    def is_sized(self) -> bool:
        """Whether it has, or must have, a σ and an ε. A [pair] may stand in for them."""
        if self.deck.lennard_jones is None:
            return bool(self._given("epsilon") == 0)
        return self.species not in paired_species(self.deck.pairs) or any(
            self._given(key) is not None or self._in_file(key) is not None
            for key in ("sigma", "epsilon")
        )

    def site(self, name: str) -> SiteSpec:
        """Gather the parameters under this name. One that is missing is refused, and is NaN."""
        mass = self._value("mass", needed=True)
        is_solved = any(self.species in one.species for one in self.deck.electrodes.values())
        has_force = self.deck.electrostatics.method != "none"
        is_neutral = self.deck.species[self.species].dipole and self._in_file("charge") is None
        charge = self._value("charge", needed=has_force and not (is_solved or is_neutral))
        epsilon = self._value("epsilon", needed=self.is_sized)
        sigma = self._value("sigma", needed=epsilon != 0)
        return SiteSpec(name, self._element(mass), mass, charge, sigma, epsilon)

    def _given(self, key: str) -> Any:
        if key in self.means:
            return self.means[key]
        own = getattr(self.deck.sites.get(self.table), key, None)
        return getattr(self.deck.species[self.species], key) if own is None else own

    def _in_file(self, key: str) -> Floats | None:
        if self.source is None or self.atoms is None:
            return None
        return file_values(self.source, key, self.atoms)

    def _value(self, key: str, *, needed: bool) -> float:
        if (value := self._given(key)) is not None or not needed:
            return float(value or 0.0)
        values, file = self._in_file(key), self.source and self.source.structure.name
        if values is None:
            problem = (
                "is missing, and the file does not give it."
                if self.deck.system.file
                else "is missing."
            )
        elif not all_equal(values, values[0]):
            problem = f"is missing, and in {file} it varies {span(values)}."
        elif not PARAMETERS[key][0] <= values[0] <= PARAMETERS[key][1]:
            problem = f"is missing, and {file} gives the impossible {values[0]:g}."
        else:
            return float(values[0])
        owner = f"site.{self.table}" if self.table in self.deck.sites else f"species.{self.species}"
        if not any(refused == f"{owner}.{key}" for refused, _ in self.findings.problems):
            self.findings.refuse(f"{owner}.{key}", f"{problem} Give it in the deck.")
        return nan

    def _element(self, mass: float) -> str:
        name, in_file = self.table or self.species, None
        if self.source and self.atoms is not None:
            structure = self.source.structure
            in_file = structure.types[int(structure.type_of_atom[self.atoms[0]])].element
        guess = in_file or symbol_of(name)
        if self.deck.units == "real" and not in_file:
            # In a molecule NA may be nitrogen, and only the mass tells.
            is_in_molecule = self.deck.species[self.species].is_own_molecule
            guess = guess_element(name, mass) if is_in_molecule else guess or united_element(name)
        guess = name if name in SYMBOLS else guess
        return str(self._given("element") or guess or "")


def file_values(source: Source, key: str, atoms: Ints) -> Floats | None:
    """These atoms' mass, charge, sigma or epsilon in the file; None if it gives none."""
    values = source.structure.values(key)
    return None if values is None else values[atoms]


def span(values: Floats) -> str:
    """The values' range as a message gives it: "1.008", or "from 1 to 2"."""
    low, high = values.min(), values.max()
    return f"{low:.8g}" if low == high else f"from {low:.8g} to {high:.8g}"


def all_equal(values: Floats, value: float) -> bool:
    """Whether all the values are this one, to the digits that files keep."""
    return np.allclose(values, value, rtol=_SAME_VALUE, atol=0)
