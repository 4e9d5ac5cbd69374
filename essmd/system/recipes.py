"""Each species' parameters, from the deck, a preset and the file, in that order of precedence."""

from dataclasses import dataclass, replace
from math import isnan, nan

import numpy as np

from ..arrays import Floats, Ints
from ..deck import Deck
from ..deck.tables import ION_CHARGES, ION_MODEL
from ..formats.elements import MASSES, SYMBOLS, symbol_of
from .findings import Findings
from .model import Site, WaterGeometry
from .presets import JOUNG_CHEATHAM, WATER_MODELS, WaterModel
from .salts import count_ions
from .source import Source

# By the sign of the charge, so that viewers colour model particles much as a chemist would.
_STAND_INS = {1: "Na K Mg Ca Li", -1: "Cl Br F I S", 0: "Ar Ne Kr Xe He"}
_SAME_VALUE = 1e-6  # relative; files round their masses and charges
# The ranges that a deck allows.
_POSSIBLE = {"mass": (1e-6, 1e12), "charge": (-1e5, 1e5), "sigma": (1e-6, 1e6), "epsilon": (0, 1e6)}


@dataclass(frozen=True)
class Recipe:
    """One species, before its atoms are numbered and placed."""

    name: str
    count: int  # of molecules, before replication
    sites: tuple[Site, ...]  # of each atom in a molecule
    rigid: WaterGeometry | None = None

    @property
    def atoms(self) -> int:
        return self.count * len(self.sites)


def resolve_species(deck: Deck, source: Source | None, findings: Findings) -> list[Recipe]:
    """A parameter that is missing is refused, and is NaN in the result."""
    recipes = []
    for name, given in deck.species.items():
        atoms = source.atoms_of.get(name) if source else None
        count = (given.count or 0) if atoms is None else len(atoms)
        if not count and name not in deck.salt_ions:
            continue  # matching has refused it
        origin = source if atoms is not None else None
        if given.model is None:
            recipe = Recipe(name, count, (_atom_site(deck, name, origin, findings),))
        elif given.model == ION_MODEL:
            recipe = Recipe(name, count, (_ion_site(deck, name),))
        else:
            model = WATER_MODELS[given.model]
            recipe = Recipe(name, count, _water_sites(deck, name, model), model.geometry)
        if origin:
            _note_overrides(deck, recipe, origin, findings)
        recipes.append(recipe)
    if source:
        _warn_of_idle_charges(deck, source, findings)
    _warn_of_foreign_mixing(deck, findings)
    return _with_stand_ins(_with_salts(deck, recipes, source, findings))


def _with_salts(
    deck: Deck, recipes: list[Recipe], source: Source | None, findings: Findings
) -> list[Recipe]:
    """Add the salts' ions. A file that holds them already, as a run's final.xyz does, stands."""
    water_mass = sum(one.count * site.mass for one in recipes if one.rigid for site in one.sites)
    if not deck.salts or not water_mass:  # matching has refused a file without water
        return [recipe for recipe in recipes if recipe.count]
    charges = {recipe.name: recipe.sites[0].charge for recipe in recipes}
    ions = count_ions(deck, water_mass, charges, findings)
    salted = []
    for recipe in recipes:
        name = recipe.name
        if not (source and name in source.atoms_of):
            recipe = replace(recipe, count=recipe.count + ions[name])
        elif ions[name] not in (0, recipe.count):
            findings.refuse(
                "salt",
                f"makes {ions[name]:,} {name}, but {source.structure.name} holds "
                f"{recipe.count:,} already. Start from pure water; or remove the salt, and give "
                f'[species.{name}] model = "{ION_MODEL}" to keep the file\'s ions.',
            )
        salted.append(recipe)
    return [recipe for recipe in salted if recipe.count]


def _water_sites(deck: Deck, name: str, model: WaterModel) -> tuple[Site, ...]:
    given = deck.species[name]
    charge = model.oxygen_charge if given.charge is None else given.charge
    sigma = model.sigma if given.sigma is None else given.sigma
    epsilon = model.epsilon if given.epsilon is None else given.epsilon
    oxygen = Site(f"{name}.O", "O", model.oxygen_mass, charge, sigma, epsilon)
    hydrogen = Site(f"{name}.H", "H", model.hydrogen_mass, -charge / 2, 0.0, 0.0)
    return oxygen, hydrogen, hydrogen


def _ion_site(deck: Deck, name: str) -> Site:
    given = deck.species[name]
    element = given.element or name.capitalize()
    sigma, epsilon = given.sigma, given.epsilon
    if sigma is None or epsilon is None:  # then the deck has one water, for which there is a set
        water = next(str(one.model) for one in deck.species.values() if one.is_water)
        model = JOUNG_CHEATHAM[water][element]
        sigma = model.sigma if sigma is None else sigma
        epsilon = model.epsilon if epsilon is None else epsilon
    charge = float(ION_CHARGES[element]) if given.charge is None else given.charge
    return Site(name, element, given.mass or MASSES[element], charge, sigma, epsilon)


def _warn_of_foreign_mixing(deck: Deck, findings: Findings) -> None:
    is_published = any(one.model == ION_MODEL and not one.sigma for one in deck.species.values())
    if is_published and deck.lennard_jones and deck.lennard_jones.mixing != "lorentz-berthelot":
        findings.warnings.append(
            'Joung–Cheatham ions were fitted with mixing = "lorentz-berthelot". '
            "Another rule gives them other sizes in water."
        )


def _atom_site(deck: Deck, name: str, source: Source | None, findings: Findings) -> Site:
    given = deck.species[name]

    def parameter(key: str, *, needed: bool) -> float:
        if (value := getattr(given, key)) is not None:
            return float(value)
        return _value_from_file(name, key, source, findings) if needed else 0.0

    mass = parameter("mass", needed=True)
    charge = parameter("charge", needed=deck.electrostatics.method != "none")
    epsilon = parameter("epsilon", needed=deck.lennard_jones is not None)
    sigma = parameter("sigma", needed=epsilon != 0)
    element = given.element or (name if name in SYMBOLS else _element_from_file(name, source))
    return Site(name, element or symbol_of(name) or "", mass, charge, sigma, epsilon)


def _file_values(source: Source, key: str, atoms: Ints) -> Floats | None:
    values = source.structure.values(key)
    return None if values is None else values[atoms]


def _value_from_file(name: str, key: str, source: Source | None, findings: Findings) -> float:
    values = _file_values(source, key, source.atoms_of[name][:, 0]) if source else None
    if source is None or values is None:
        problem = "is missing, and the file does not give it."
    elif not np.allclose(values, values[0], rtol=_SAME_VALUE, atol=0):
        problem = f"is missing, and in {source.structure.name} it varies {_span(values)}."
    elif not _POSSIBLE[key][0] <= values[0] <= _POSSIBLE[key][1]:
        problem = f"is missing, and {source.structure.name} gives the impossible {values[0]:g}."
    else:
        return float(values[0])
    findings.refuse(f"species.{name}.{key}", f"{problem} Give it in the deck.")
    return nan


def _element_from_file(name: str, source: Source | None) -> str | None:
    if source is None:
        return None
    structure = source.structure
    return structure.types[int(structure.type_of_atom[source.atoms_of[name][0, 0]])].element


def _note_overrides(deck: Deck, recipe: Recipe, source: Source, findings: Findings) -> None:
    keys = ["mass"] if deck.electrostatics.method == "none" else ["mass", "charge"]
    keys += ["epsilon"] if deck.lennard_jones else []
    for site in dict.fromkeys(recipe.sites):
        atoms = source.atoms_of[recipe.name][:, [one == site for one in recipe.sites]]
        for key in [*keys, "sigma"] if site.epsilon else keys:
            ours, theirs = getattr(site, key), _file_values(source, key, atoms)
            if theirs is None or isnan(ours):
                continue
            if not np.allclose(theirs, ours, rtol=_SAME_VALUE, atol=0):
                findings.notes.append(
                    f"The {key} of {site.name}, {ours:.8g}, overrides that in "
                    f"{source.structure.name}, {_span(theirs)}."
                )


def _warn_of_idle_charges(deck: Deck, source: Source, findings: Findings) -> None:
    charges = source.structure.charges
    if deck.electrostatics.method == "none" and charges is not None and charges.any():
        findings.warnings.append(
            f"{source.structure.name} gives charges, but they exert no force: the deck has no "
            '[electrostatics], or its method is "none".'
        )


def _span(values: Floats) -> str:
    low, high = values.min(), values.max()
    return f"{low:.8g}" if low == high else f"from {low:.8g} to {high:.8g}"


def _with_stand_ins(recipes: list[Recipe]) -> list[Recipe]:
    """Give each atom without an element one that no other site has."""
    # Readers take O and H for water.
    in_use = {"O", "H"} | {site.element for recipe in recipes for site in recipe.sites}
    completed = []
    for recipe in recipes:
        site = recipe.sites[0]
        if not site.element:
            choices = [*_STAND_INS[(site.charge > 0) - (site.charge < 0)].split(), *SYMBOLS]
            element = next(symbol for symbol in choices if symbol not in in_use)
            in_use.add(element)
            recipe = replace(recipe, sites=(replace(site, element=element),))
        completed.append(recipe)
    return completed
