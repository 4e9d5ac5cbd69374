"""Rules that tie together the keys of the system, its species and its forces."""

from collections.abc import Collection, Mapping
from math import prod

from ..limits import MAX_ATOMS, MAX_SITES
from ..units import REAL
from .draft import Draft
from .ion_rules import is_ion, is_water
from .tables import Electrostatics, LennardJones, Settings, Species, System, Table

_WATER_ATOMS = 3
_WATER_SITES = 2
_FINEST_MIXED_TOLERANCE = 1e-6
_SMALLEST_SIGMA = 1e-6  # as for every length; sigma alone may also be 0
# In Å. Below these, the number was probably meant in nm.
_SMALLEST_USUAL_CUTOFF = 2.0
_SMALLEST_USUAL_SIGMA = 0.7


def check_system(deck: Draft[Settings], system: Draft[System]) -> None:
    if system.lacks("box", "density", "file") and "system" not in deck.misspelt:
        deck.refuse("system", "needs a box, a density or a file. Add one under [system].")
    system.exclude("box", "density")
    system.exclude("file", "density", "A file sets its own density. Keep one of them.")
    system.exclude("file", "lattice", "A file places its own atoms. Keep one of them.")


def check_size(
    deck: Draft[Settings], system: Draft[System], species: Collection[Draft[Species]]
) -> None:
    if _is_built(system) and (deck.lacks("species") or deck.node.get("species") == {}):
        deck.refuse("species", "is missing. Add a [species.NAME] table, or give system.file.")
    sites = sum(_WATER_SITES if is_water(one) else 1 for one in species)
    if sites > MAX_SITES:
        deck.refuse("species", f"has {sites} kinds of atom, and the limit is {MAX_SITES}.")
    atoms = sum((one.get("count") or 0) * (_WATER_ATOMS if is_water(one) else 1) for one in species)
    copies = prod(system.get("replicate") or ())
    limit = f"and the limit is {MAX_ATOMS:,}"
    if atoms > MAX_ATOMS:
        deck.refuse("species", f"has {atoms:,} atoms, {limit}. Lower the counts.")
    elif (total := max(atoms, 1) * copies) > MAX_ATOMS:
        system.refuse("replicate", f"makes at least {total:,} atoms, {limit}. Make fewer copies.")


def check_types(system: Draft[System], species: Mapping[str, Draft[Species]]) -> None:
    takers: dict[int, str] = {}
    for name, one in species.items():
        if (number := one.get("type")) is None:
            continue
        if system.lacks("file"):
            one.refuse(
                "type", "picks atoms from a LAMMPS data file. Give system.file, or remove it."
            )
        elif takers.setdefault(number, name) != name:
            one.refuse("type", f"{number} is taken by species.{takers[number]}. Choose another.")


def check_species(
    species: Draft[Species],
    deck: Draft[Settings],
    system: Draft[System],
    electrostatics: Draft[Electrostatics],
    *,
    is_dissolved: bool,
) -> None:
    is_built = _is_built(system)
    if is_built and not is_dissolved:
        species.require("count", "Say how many there are.")
    if is_water(species):
        _check_water(species, deck)
    elif is_ion(species):
        if not is_dissolved:  # or else the water has said it
            _check_model(species, deck, "an ion model")
    elif species.lacks("model"):
        if is_built:
            species.require("mass", "Give the atom's mass.")
        if is_built and electrostatics.get("method") not in ("none", None):
            species.require("charge", "With [electrostatics] each species needs one, even 0.")
        _check_atom(species, deck, may_be_in_file=not system.lacks("file"))
    if species.get("sigma") == 0 and species.get("epsilon") != 0:
        species.refuse("sigma", "must be positive, unless epsilon = 0.")
    elif 0 < (sigma := species.get("sigma") or 0) < _SMALLEST_SIGMA:
        species.refuse(
            "sigma", f"must be at least {_SMALLEST_SIGMA:g}, not {sigma:g}. Its unit is Å or σ."
        )
    _warn_of_nanometres(species, "sigma", _SMALLEST_USUAL_SIGMA)


def is_charged(species: Draft[Species]) -> bool:
    return bool(species.get("charge" if "charge" in species else "model"))


def may_have_charges(system: Draft[System], species: Collection[Draft[Species]]) -> bool:
    """A file's charges count only where the deck does not override them."""
    left_to_file = not species or any("charge" not in one for one in species)
    return ("file" in system and left_to_file) or any(map(is_charged, species))


def check_lennard_jones(table: Draft[LennardJones]) -> None:
    table.require("cutoff", 'Give a length, or "wca" for repulsion alone.')
    if table.get("cutoff") == "wca" and table.get("tail"):
        table.refuse(
            "tail",
            'conflicts with cutoff = "wca", which has no attraction to correct for. '
            "Set tail = false, or give the cutoff as a length.",
        )
    _warn_of_nanometres(table, "cutoff", _SMALLEST_USUAL_CUTOFF)


def check_electrostatics(
    table: Draft[Electrostatics], deck: Draft[Settings], species: Collection[Draft[Species]]
) -> None:
    if table.get("method") == "none" and "method" in table and any(map(is_charged, species)):
        table.note("method", 'is "none", so the charges exert no force.')
    if "alpha" in table and table.values.setdefault("splitting", "gaussian") != "gaussian":
        table.exclude(
            "splitting", "alpha", 'Only "gaussian" has an alpha. Use that, or remove alpha.'
        )
    table.exclude("permittivity", "bjerrum_length")
    if "bjerrum_length" in table and deck.report.units == "real":
        table.refuse(
            "bjerrum_length",
            "is for lj units only. In real units, give permittivity = "
            f"{REAL.coulomb / REAL.boltzmann:.0f} / (temperature in K × Bjerrum length in Å).",
        )
    elif bjerrum_length := table.get("bjerrum_length"):
        table.values["permittivity"] = 1 / bjerrum_length
    if table.get("method") == "none":
        return
    tolerance = table.get("tolerance")
    if tolerance and tolerance < _FINEST_MIXED_TOLERANCE and deck.get("precision") == "mixed":
        table.note(
            "tolerance",
            f"{tolerance:g} is finer than mixed precision can give, which is about "
            f'{_FINEST_MIXED_TOLERANCE:g}. Set precision = "double" to reach it.',
        )
    _warn_of_nanometres(table, "cutoff", _SMALLEST_USUAL_CUTOFF)


def _is_built(system: Draft[System]) -> bool:
    """Whether no file supplies atoms. A [system] that lacks everything may yet name one."""
    return system.lacks("file") and not system.lacks("box", "density")


def _check_water(water: Draft[Species], deck: Draft[Settings]) -> None:
    for key in ("mass", "element"):
        if key in water:
            water.refuse(key, "cannot be set on a water model, which has its own. Remove it.")
    if "type" in water:
        water.refuse("type", "cannot be set on a water model, which finds its atoms. Remove it.")
    _check_model(water, deck, "a water model")


def _check_model(species: Draft[Species], deck: Draft[Settings], what: str) -> None:
    if deck.report.units == "lj":
        species.refuse("model", f'is {what}, which needs units = "real".')
    if missing := [name for name in ("lennard_jones", "electrostatics") if deck.lacks(name)]:
        needed = " and ".join(f"[{name}]" for name in missing)
        species.refuse("model", f"is {what}, whose forces need {needed}. Add what is missing.")


def _check_atom(atom: Draft[Species], deck: Draft[Settings], *, may_be_in_file: bool) -> None:
    if atom.get("charge") and deck.lacks("electrostatics"):
        atom.refuse(
            "charge",
            "would be ignored, since the deck has no [electrostatics]. Add that table, "
            'with method = "none" if the charges should exert no force.',
        )
    if atom.get("epsilon") == 0:
        return
    if "lennard_jones" in deck and not may_be_in_file:
        atom.require("epsilon", "With [lennard_jones] each species needs one, even 0.")
        atom.require("sigma", "With [lennard_jones] each species needs one, unless epsilon = 0.")
    elif deck.lacks("lennard_jones") and ("sigma" in atom or "epsilon" in atom):
        atom.refuse(
            "epsilon" if "epsilon" in atom else "sigma",
            "would be ignored, since the deck has no [lennard_jones]. "
            "Add that table with a cutoff, or remove sigma and epsilon.",
        )


def _warn_of_nanometres(table: Draft[Table], key: str, smallest_usual: float) -> None:
    length = table.get(key)
    if table.report.units == "real" and isinstance(length, float) and 0 < length < smallest_usual:
        table.warn(key, f'{length:g} Å is unusually short. If you meant nm, write "{length:g} nm".')
