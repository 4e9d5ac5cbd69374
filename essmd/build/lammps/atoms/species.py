"""The deck's tables of a script's species, and of their held bonds and angles."""

from math import fsum
from typing import NamedTuple

import numpy as np

from ....arrays import Ints
from ....formats.lammps.script.reader import LammpsSetup
from ....limits import MAX_TYPES
from ...importing.deck_text import DeckText
from ...matching.molecule_kinds import MoleculeKind, find_molecule_kinds
from ...molecules.from_file import site_labels
from ..dipoles import write_dipole
from .holding import Note, links_of
from .names import choose, formula, name_species
from .system import ScriptSystem
from .waters import write_model

_SCALES = ("scale_12", "scale_13", "scale_14")


class ScriptSpecies(NamedTuple):
    """One species of the deck."""

    name: str
    atoms: Ints  # (molecules, atoms in each)
    sites: dict[str, int]  # each one's name in the deck, with its place among the structure's types
    molecule: tuple[int, MoleculeKind] | None = None  # its number in the file, and its links


def find_species(setup: LammpsSetup, system: ScriptSystem) -> list[ScriptSpecies]:
    """Every species, in the order of their first atoms."""
    structure, type_of = system.structure, system.structure.type_of_atom
    is_free, found = np.ones(structure.atoms, dtype=bool), {}
    for name, water in system.waters.items():
        is_free[water.atoms] = False
        oxygen, hydrogen, _ = type_of[water.atoms[0]].tolist()
        found[name] = ScriptSpecies(name, water.atoms, {f"{name}.O": oxygen, f"{name}.H": hydrogen})
    kinds = find_molecule_kinds(structure)
    if len(kinds) > MAX_TYPES:
        raise setup.box.error(
            f"its molecules are of {len(kinds):,} kinds, and the limit is {MAX_TYPES}. "
            "Give alike molecules the same types and charges."
        )
    for number, kind in enumerate(kinds, start=1):
        if is_free[kind.atoms[0, 0]]:
            is_free[kind.atoms] = False
            name = choose(name_species(setup, structure, kind.atoms), found, f"molecule{number}")
            types = type_of[kind.atoms[0]].tolist()
            labels = site_labels([structure.types[one].label for one in types], structure, kind)
            names = [f"{name}.{one}" for one in labels] if len(set(labels)) > 1 else [name]
            sites = dict(zip(names, types, strict=False))
            found[name] = ScriptSpecies(name, kind.atoms, sites, (number, kind))
    for index in np.unique(type_of[is_free]).tolist():
        atoms = np.flatnonzero(is_free & (type_of == index)).astype(np.int32)[:, None]
        name = choose(name_species(setup, structure, atoms), found, "atom")
        found[name] = ScriptSpecies(name, atoms, {name: index})
    return sorted(found.values(), key=lambda one: int(one.atoms[0, 0]))


def write_species(
    text: DeckText, setup: LammpsSetup, system: ScriptSystem, species: ScriptSpecies, note: Note
) -> None:
    """Write a species' table. Its masses, charges and coefficients are the data file's."""
    structure, first = system.structure, species.atoms[0]
    assert structure.charges is not None and structure.masses is not None
    text.begin(f"species.{species.name}", _description(system, species))
    if water := system.waters.get(species.name):
        oxygen, hydrogen = (structure.pairs[one, one] for one in species.sites.values())
        values = water.shape | {"charge": float(structure.charges[first[0]])}
        values |= {"sigma": oxygen.sigma, "epsilon": oxygen.epsilon}
        values |= zip(
            ("oxygen_mass", "hydrogen_mass"), structure.masses[first].tolist(), strict=False
        )
        if hydrogen.epsilon:
            values |= {"hydrogen_sigma": hydrogen.sigma, "hydrogen_epsilon": hydrogen.epsilon}
        write_model(text, values)
    elif species.molecule:
        text.give("molecule", species.molecule[0])
        _write_near_pairs(text, setup, system, species, note)
        if system.holding.body[first[0]]:
            text.give("rigid", True, "fix rigid")
    else:
        text.give("type", species.sites[species.name] + 1)
        write_dipole(text, structure, species.atoms)
    if system.holding.frozen[first[0]]:
        text.give("fixed", True, "no fix moves these")


def _description(system: ScriptSystem, species: ScriptSpecies) -> str:
    (count, size), structure = species.atoms.shape, system.structure
    assert structure.charges is not None
    charges = structure.charges[species.atoms]
    what = f"{count:,} atom{'s' * (count > 1)}" if size == 1 else f"{count:,} of {size:,} atoms"
    if size > 1 and (made_of := formula(structure, species.atoms[0])):
        what = f"{count:,} {made_of}"
    if size == 1 and np.ptp(charges):
        return f"{what}, each with its own charge"
    charge = round(fsum(charges[0].tolist()), 6)
    return f"{what}, of charge {charge:+g}" if charge else what


def _write_near_pairs(
    text: DeckText, setup: LammpsSetup, system: ScriptSystem, species: ScriptSpecies, note: Note
) -> None:
    """`exclude` for the nearest pairs that feel nothing, and a scale for any that feel a part."""
    forces, first, holding = setup.forces, species.atoms[0], system.holding
    lj, coulomb = forces.weights_within(setup.atoms.types[first].tolist())
    shares = list(zip(lj, coulomb, strict=True))
    if not np.isin(first, links_of(setup.atoms, "bonds").atoms).any():  # so LAMMPS excludes nothing
        shares = [(1.0, 1.0)] * 3
    for exclusion in forces.exclusions:
        group = setup.atoms.groups.get(exclusion.names[0])
        if exclusion.kind == "molecule/intra" and (group is None or group[first].any()):
            if not (holding.body[first[0]] or holding.frozen[first[0]]):
                raise exclusion.command.lacking("exclusions throughout a flexible molecule")
            note(exclusion.command, "pairs within a rigid molecule may add a constant energy.")
            shares = [(0.0, 0.0)] * 3
    reach = next((apart for apart, share in enumerate(shares) if any(share)), 3)
    text.give("exclude", ("none", "1-2", "1-3", "1-4")[reach])
    for apart in range(reach, min(3, len(first) - 1)):
        if shares[apart] != (1, 1):
            kept = dict(zip(("lennard_jones", "electrostatics"), shares[apart], strict=True))
            text.give_inline(_SCALES[apart], kept)


def simple_constraints(system: ScriptSystem) -> str | None:
    """The value of `system.constraints` that holds just what the script does, if there is one."""
    structure, held = system.structure, _held_links(system)
    if not held["bonds"].any() or held["angles"].any():
        return None
    bonds, is_flexible = structure.linked("bonds"), _is_flexible(system)
    is_hydrogen = np.array([one.element == "H" for one in structure.types])[structure.type_of_atom]
    rules = {
        "h-bonds": is_hydrogen[bonds].any(axis=1) & (structure.units == "real"),
        "all-bonds": True,
    }
    for name, is_chosen in rules.items():
        if (held["bonds"] == (is_chosen & is_flexible[bonds[:, 0]])).all():
            return name
    return None


def write_constraints(text: DeckText, system: ScriptSystem) -> None:
    """Write a table for each type of bond or angle that fix shake holds."""
    structure = system.structure
    for (kind, is_held), key in zip(_held_links(system).items(), ("r0", "theta0"), strict=True):
        links = structure.links.get(kind)
        for number in np.unique(links.types[is_held]).tolist() if links else ():
            assert links
            types = structure.type_of_atom[links.atoms[np.argmax(links.types == number)]]
            atoms = "–".join(structure.types[index].label for index in types)
            text.begin(f"{kind[:-1]}.held{number}", f"fix shake, on {atoms}")
            text.give("type", number)
            text.give("form", "constrained")
            text.give(key, system.held[kind][number])


def _is_flexible(system: ScriptSystem) -> np.ndarray:
    is_flexible: np.ndarray = system.holding.body == 0
    for water in system.waters.values():
        is_flexible[water.atoms] = False
    return is_flexible


def _held_links(system: ScriptSystem) -> dict[str, np.ndarray]:
    """For each bond and each angle, whether it is held, in a molecule that is not rigid anyway."""
    structure, is_flexible, held = system.structure, _is_flexible(system), {}
    for kind in ("bonds", "angles"):
        held[kind] = is_flexible[structure.linked(kind)[:, 0]]
        if links := structure.links.get(kind):
            held[kind] &= np.isin(links.types, list(system.held[kind]))
    return held
