"""Which of a file's atoms each species takes."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..deck import Deck
from ..formats.structure import AtomType, Structure
from .findings import Findings
from .presets import WATER_MODELS, WaterModel
from .water import distortion, find_waters

_MASSLESS_SITE = re.compile(r"(M|MW|OM|EP|EPW|LP)[0-9]*", re.IGNORECASE)
_GRO_ROUNDING = 0.02  # Å: what three decimals in nm can do to a distance
_MOST_LABELS_LISTED = 8


def match_species(
    deck: Deck, structure: Structure, box: Floats, findings: Findings
) -> dict[str, Ints]:
    """The (molecules, atoms in each) of every species that is in the file."""
    takers = _choose_takers(deck, structure, findings)
    _refuse_untaken(deck, structure, takers, findings)
    taken = {}
    for name, species in deck.species.items():
        is_taken = np.array([taker == name for taker in takers])
        if not is_taken.any():
            if species.count is None:
                findings.refuse(
                    f"species.{name}",
                    f"matches no atom of {structure.name}, whose labels are "
                    f"{_list_labels(structure.types)}. Rename it, or give a count to add some.",
                )
            continue
        if species.model is None:
            atoms = _atoms_of(structure, is_taken)[:, None]
        else:
            try:
                atoms = _take_waters(
                    structure, is_taken, box, WATER_MODELS[species.model], findings
                )
            except ValueError as problem:
                findings.refuse(f"species.{name}", f"cannot take {structure.name}: {problem}")
                continue
        if species.count not in (None, len(atoms)):
            findings.refuse(
                f"species.{name}.count",
                f"is {species.count:,}, but {structure.name} holds {len(atoms):,}. "
                "Remove the count, or make it agree.",
            )
        taken[name] = atoms
    _note_split_molecules(structure, taken, findings)
    return taken


def _choose_takers(deck: Deck, structure: Structure, findings: Findings) -> list[str | None]:
    """A species for each of the file's types of atom. The first rule that finds one decides."""
    takers: list[str | None] = [None] * len(structure.types)
    undecided = dict(enumerate(structure.types))

    def is_water(name: str) -> bool:
        return deck.species[name].model is not None

    def apply(rule: Callable[[str, AtomType], bool], names: list[str]) -> None:
        for index, kind in list(undecided.items()):
            able = [name for name in names if kind.element in ("O", "H") or not is_water(name)]
            suitors = [name for name in able if rule(name, kind)]
            if not suitors:
                continue
            if len(suitors) > 1 and len(findings.problems) < _MOST_LABELS_LISTED:
                findings.refuse(
                    f"species.{suitors[1]}",
                    f"and species.{suitors[0]} both match the label {kind.label} in "
                    f"{structure.name}. Label the file's atoms with their species' names.",
                )
            takers[index] = suitors[0]
            del undecided[index]

    def unmatched() -> list[str]:
        return [name for name in deck.species if name not in takers]

    everyone = list(deck.species)
    apply(lambda name, kind: name == kind.label, everyone)
    apply(lambda name, kind: name.lower() == kind.label.lower(), everyone)
    apply(lambda name, kind: name.lower() == (kind.residue or "").lower(), everyone)
    apply(lambda name, _: is_water(name), unmatched())
    apply(lambda name, kind: name.capitalize() == kind.element, everyone)
    apply(lambda name, kind: deck.species[name].element == (kind.element or ""), unmatched())

    for name in everyone:
        kinds = [kind for kind, taker in zip(structure.types, takers, strict=True) if taker == name]
        if not is_water(name) and any(kind.label.lower() != name.lower() for kind in kinds):
            findings.notes.append(f"Species {name} takes the atoms labelled {_list_labels(kinds)}.")
    return takers


def _refuse_untaken(
    deck: Deck, structure: Structure, takers: list[str | None], findings: Findings
) -> None:
    untaken = [index for index, taker in enumerate(takers) if taker is None]
    if not untaken:
        return
    kinds = [structure.types[index] for index in untaken]
    first = structure.locate(int(np.argmax(structure.type_of_atom == untaken[0])))
    has_water_model = any(species.model for species in deck.species.values())
    massless = [kind for kind in kinds if _MASSLESS_SITE.fullmatch(kind.label)]
    if massless and {"O", "H"} <= {kind.element for kind in structure.types}:
        findings.refuse(
            "system.file",
            f"{structure.name} holds four-site water, such as TIP4P, with massless sites labelled "
            f"{_list_labels(massless)}. essmd's water has three sites: remove these from the file.",
        )
        return
    if {"O", "H"} <= {kind.element for kind in kinds} and not has_water_model:
        fix = 'For water, add [species.water] with model = "spce".'
    elif re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name := _suggested_name(kinds[0])):
        fix = f"Add a table for each, such as [species.{name}], or remove the atoms."
    else:
        fix = "Label them with their species' names, which start with a letter."
    findings.refuse(
        "system.file",
        f"no species takes the atoms labelled {_list_labels(kinds)} in {structure.name}, "
        f"from {first}. {fix}",
    )


def _suggested_name(kind: AtomType) -> str:
    return kind.label if kind.label.isidentifier() else kind.element or kind.label


def _take_waters(
    structure: Structure,
    is_taken: NDArray[np.bool_],
    box: Floats,
    model: WaterModel,
    findings: Findings,
) -> Ints:
    is_oxygen = np.array([kind.element == "O" for kind in structure.types])
    oxygens = _atoms_of(structure, is_taken & is_oxygen)
    hydrogens = _atoms_of(structure, is_taken & ~is_oxygen)
    waters = find_waters(structure, oxygens, hydrogens, box, model.geometry)
    if (difference := distortion(structure.positions, waters, box, model.geometry)) > _GRO_ROUNDING:
        findings.notes.append(
            f"Distances in the waters of {structure.name} differ from {model.title}'s by up to "
            f"{difference:.2f} Å. The first stage gives them the model's shape."
        )
    return waters


def _note_split_molecules(structure: Structure, taken: dict[str, Ints], findings: Findings) -> None:
    free = [atoms[:, 0] for atoms in taken.values() if atoms.shape[1] == 1]
    if structure.molecules is None or not free:
        return
    molecules = structure.molecules[np.concatenate(free)]
    molecules = molecules[molecules > 0]  # 0 is the usual id of an atom in no molecule
    if len(np.unique(molecules)) < len(molecules):
        findings.notes.append(
            f"{structure.name} groups atoms into molecules that are not a water model's. "
            "They move as separate atoms, with no bonds."
        )


def _atoms_of(structure: Structure, types: NDArray[np.bool_]) -> Ints:
    return np.flatnonzero(types[structure.type_of_atom]).astype(np.int32)


def _list_labels(kinds: Sequence[AtomType]) -> str:
    labels = list(dict.fromkeys(kind.label[:40] or '""' for kind in kinds))
    more = len(labels) - _MOST_LABELS_LISTED
    return ", ".join(labels[:_MOST_LABELS_LISTED]) + (f" and {more:,} more" if more > 0 else "")
