"""Rules that tie together the keys of the system and its species."""

from collections.abc import Collection, Mapping
from typing import Any

from ...limits import PARAMETERS
from ..names import EVERYWHERE
from ..tables import Electrostatics, Settings, Site, SpeciesTable, System
from .dipoles import check_dipole
from .draft import Draft
from .forces import warn_of_nanometres
from .ions import is_ion, is_water

_WATER_ONLY = (
    *("oh_distance", "hoh_angle", "om_distance", "oxygen_mass"),
    *("hydrogen_mass", "hydrogen_sigma", "hydrogen_epsilon"),
)
_SMALLEST_USUAL_OM = 0.05  # in Å
_SMALLEST_SIGMA = PARAMETERS["sigma"][0]  # it may also be 0
_SMALLEST_USUAL_SIGMA = 0.7  # in Å; a smaller number was probably meant in nm


def check_system(deck: Draft[Settings], system: Draft[System]) -> None:
    """Check that the box comes from exactly one place, and that there are atoms to put in it."""
    if system.lacks("box", "cell", "density", "file") and "system" not in deck.misspelt:
        deck.refuse("system", "needs a box, a density or a file. Add one under [system].")
    if _is_built(system) and (deck.lacks("species") or deck.node.get("species") == {}):
        deck.refuse("species", "is missing. Add a [species.NAME] table, or give system.file.")
    system.exclude("box", "density")
    system.exclude("cell", "box")
    system.exclude("cell", "density")
    system.exclude("file", "density", "A file sets its own density. Keep one of them.")
    system.exclude("file", "lattice", "A file places its own atoms. Keep one of them.")
    if "topology" in system and system.lacks("file"):
        system.refuse("topology", "describes the atoms of system.file. Give that, or remove it.")


def check_types(system: Draft[System], named: Mapping[str, Draft[Any]], key: str = "type") -> None:
    """Refuse two tables of a section that pick the same type, or molecule, from the file."""
    claimed_by: dict[int, str] = {}
    for name, one in named.items():
        if (number := one.get(key)) is None:
            continue
        if system.lacks("file"):
            one.refuse(key, "picks atoms from a LAMMPS data file. Give system.file, or remove it.")
        elif claimed_by.setdefault(number, name) != name:
            one.refuse(
                key, f"{number} is taken by {one.path[0]}.{claimed_by[number]}. Choose another."
            )


def check_placing(system: Draft[System], species: Draft[SpeciesTable]) -> None:
    """Check a species' `positions` or `region`. A list of points also sets its count."""
    species.exclude("positions", "region")
    for key in ("positions", "region"):
        if key in species and "lattice" in system:
            species.refuse(key, "conflicts with system.lattice, which places every atom.")
    points, count = species.get("positions"), species.get("count")
    if not points:
        return
    spread = [point.count(EVERYWHERE) for point in points]
    if is_water(species):
        species.refuse("positions", "places single atoms. Give water a region instead.")
    elif max(spread) == 3 or min(spread) != max(spread):
        species.refuse("positions", 'must be all points, all lines (one "*") or all planes (two).')
    elif not spread[0] and species.values.setdefault("count", len(points)) != len(points):
        species.refuse(
            "count", f"is {count:,}, but there are {len(points):,} positions. Remove it."
        )
    elif count and count % len(points):
        species.refuse("count", f"{count:,} cannot be shared equally by {len(points)} positions.")


def check_mobility(deck: Draft[Settings], species: Collection[Draft[SpeciesTable]]) -> None:
    """Refuse a deck in which nothing can move."""
    if species and all(one.get("fixed") for one in species):
        deck.refuse("species", "are all fixed, so nothing can move. Free one, or add one.")


def check_species(
    species: Draft[SpeciesTable],
    sites: Collection[Draft[Site]],
    deck: Draft[Settings],
    system: Draft[System],
    electrostatics: Draft[Electrostatics],
    *,
    is_dissolved: bool,
    is_paired: bool,
    is_counted: bool,
    is_conducting: bool,
) -> None:
    """Check that a species has every parameter that the deck's forces need, and no idle one.

    `sites` are the tables that give them: a molecule's, or just the species' own. `is_dissolved`
    says that a salt adds it, and `is_paired` that a [pair] may stand in for its σ and ε.
    `is_counted` says that the builder finds its count, and `is_conducting` that it is an electrode.
    """
    is_built = _is_built(system)
    if is_built and not (is_dissolved or is_counted) and "count" not in species.values:
        species.require("count", "Say how many there are.")
    if is_water(species):
        _check_water(species, deck)
    elif is_ion(species):
        if not is_dissolved:  # or else the water has said it
            _check_model(species, deck, "an ion model")
        check_idle_parameters(species, deck)
    elif species.lacks("model"):
        needed = {"mass": "Give the atom's mass."} if is_built else {}
        if is_built and not is_conducting and electrostatics.get("method") not in ("none", None):
            needed["charge"] = "With [electrostatics] each species needs one, even 0."
        if species.get("dipole"):
            needed.pop("charge", None)
        if "lennard_jones" in deck and system.lacks("file") and not is_paired:
            needed["epsilon"] = "With [lennard_jones] each species needs one, even 0."
            needed["sigma"] = "With [lennard_jones] each species needs one, unless epsilon = 0."
        for site in sites:
            is_inert = (site if "epsilon" in site else species).get("epsilon") == 0
            for key, fix in needed.items():
                for_each = {"mass": "masses", "charge": "charges"}.get(key, key)
                if species.lacks(key, for_each) and not (key == "sigma" and is_inert):
                    site.require(key, fix)
        check_idle_parameters(species, deck)
    for key in _WATER_ONLY:
        if key in species and (species.lacks("model") or is_ion(species)):
            species.refuse(
                key, 'is for a water model. Add one, such as model = "spce", or remove it.'
            )
    check_sigma(species)
    check_dipole(species, deck)


def check_sigma(atom: Draft[Site]) -> None:
    """Refuse a σ that is zero or vanishing, and warn of one that looks like nanometres."""
    if atom.get("sigma") == 0 and atom.get("epsilon") != 0:
        atom.refuse("sigma", "must be positive, unless epsilon = 0.")
    elif 0 < (sigma := atom.get("sigma") or 0) < _SMALLEST_SIGMA:
        atom.refuse(
            "sigma", f"must be at least {_SMALLEST_SIGMA:g}, not {sigma:g}. Its unit is Å or σ."
        )
    warn_of_nanometres(atom, "sigma", _SMALLEST_USUAL_SIGMA)


def is_charged(atom: Draft[Site]) -> bool:
    """Whether the deck gives this atom a charge or a dipole, itself or through a model."""
    listed = (*atom.values.get("charges", ()), atom.values.get("dipole"))
    return any(listed) or bool(atom.values.get("charge" if "charge" in atom else "model"))


def may_have_charges(system: Draft[System], species: Collection[Draft[Site]]) -> bool:
    """Whether any atom can be charged.

    A file's charges count unless the deck overrides them all.
    """
    left_to_file = not species or any(
        "charge" not in one or "moment_of_inertia" in one for one in species
    )
    return ("file" in system and left_to_file) or any(map(is_charged, species))


def _is_built(system: Draft[System]) -> bool:
    """Whether no file supplies atoms. A [system] that lacks everything may yet name one."""
    return system.lacks("file") and not system.lacks("box", "cell", "density")


def _check_water(water: Draft[SpeciesTable], deck: Draft[Settings]) -> None:
    if "mass" in water:
        water.refuse("mass", "cannot be set on a water model. Give oxygen_mass or hydrogen_mass.")
    if "element" in water:
        water.refuse("element", "cannot be set on a water model, which has its own. Remove it.")
    if water.get("om_distance") and water.get("model") == "spc-fw":
        water.refuse("om_distance", "is for a rigid water. Remove it, or choose a rigid model.")
    warn_of_nanometres(water, "om_distance", _SMALLEST_USUAL_OM)
    if "hydrogen_sigma" in water or water.get("hydrogen_epsilon"):
        for key in ("hydrogen_sigma", "hydrogen_epsilon"):
            water.require(key, "The hydrogens' Lennard-Jones force needs a sigma and an epsilon.")
    if "type" in water:
        water.refuse("type", "cannot be set on a water model, which finds its atoms. Remove it.")
    _check_model(water, deck, "a water model")


def _check_model(species: Draft[SpeciesTable], deck: Draft[Settings], what: str) -> None:
    if deck.report.units == "lj":
        species.refuse("model", f'is {what}, which needs units = "real".')
    forces = ["lennard_jones"] * (species.get("model") != "tosi-fumi") + ["electrostatics"]
    if missing := [name for name in forces if deck.lacks(name)]:
        needed = " and ".join(f"[{name}]" for name in missing)
        species.refuse("model", f"is {what}, whose forces need {needed}. Add what is missing.")


def check_idle_parameters(atom: Draft[Site], deck: Draft[Settings]) -> None:
    """Refuse a charge, a σ or an ε that no table of forces would use."""
    if atom.get("charge") and deck.lacks("electrostatics"):
        atom.refuse(
            "charge",
            "would be ignored, since the deck has no [electrostatics]. Add that table, "
            'with method = "none" if the charges should exert no force.',
        )
    if atom.get("epsilon") == 0:
        return
    if deck.lacks("lennard_jones") and ("sigma" in atom or "epsilon" in atom):
        atom.refuse(
            "epsilon" if "epsilon" in atom else "sigma",
            "would be ignored, since the deck has no [lennard_jones]. "
            "Add that table with a cutoff, or remove sigma and epsilon.",
        )
