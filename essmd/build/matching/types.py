"""Which species takes each of a file's types of atom, by its number, label or element."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...deck import Deck
from ...deck.names import NAME
from ...deck.wording import first_few
from ...formats.structure import FileAtomType, Structure
from ..findings import Findings
from ..molecules.molecule_type import MoleculeType

ADD_WATER = 'For water, add [species.water] with model = "spce".'
_MOST_LABELS_LISTED = 8


def assign_types(
    deck: Deck,
    candidates: list[str],
    molecule_types: Mapping[str, MoleculeType],
    structure: Structure,
    free_types: list[int],
    findings: Findings,
) -> list[str | None]:
    """A species for each of the file's types of atom. The first rule that finds one decides."""
    species_of_type: list[str | None] = [None] * len(structure.types)
    undecided = {index: structure.types[index] for index in free_types}

    def is_water(name: str) -> bool:
        return deck.species[name].is_water

    def apply(rule: Callable[[str, FileAtomType], bool], names: list[str]) -> None:
        for index, atom_type in list(undecided.items()):
            able = [name for name in names if atom_type.element in ("O", "H") or not is_water(name)]
            fitting = [name for name in able if rule(name, atom_type)]
            if not fitting:
                continue
            if len(fitting) > 1 and len(findings.problems) < _MOST_LABELS_LISTED:
                findings.refuse(
                    f"species.{fitting[1]}",
                    f"and species.{fitting[0]} both match the label {atom_type.label} in "
                    f"{structure.name}. Label the file's atoms with their species' names.",
                )
            species_of_type[index] = fitting[0]
            del undecided[index]

    def unmatched() -> list[str]:
        return [name for name in untyped if name not in species_of_type]

    typed = [name for name in candidates if deck.species[name].type]
    # A run's final.xyz has no types, and labels their atoms with the species' names.
    untyped = [name for name in candidates if name not in typed or not structure.types[0].number]
    apply(
        lambda name, atom_type: (
            str(deck.species[name].type) == str(atom_type.number or atom_type.label)
        ),
        typed,
    )
    apply(lambda name, atom_type: name == atom_type.label.partition(".")[0], untyped)
    apply(lambda name, atom_type: name.lower() == atom_type.label.lower(), untyped)
    apply(lambda name, atom_type: name.lower() == (atom_type.residue or "").lower(), untyped)
    apply(
        lambda name, atom_type: (
            name in molecule_types and atom_type.label in molecule_types[name].labels
        ),
        untyped,
    )
    apply(lambda name, _: is_water(name), unmatched())
    apply(lambda name, atom_type: name.capitalize() == atom_type.element, untyped)
    apply(
        lambda name, atom_type: deck.species[name].element == (atom_type.element or ""), unmatched()
    )
    apply(_is_cut_name, unmatched())

    for name in untyped:
        kinds = [
            atom_type
            for atom_type, chosen in zip(structure.types, species_of_type, strict=True)
            if chosen == name
        ]
        if (
            not is_water(name)
            and name not in molecule_types
            and any(atom_type.label.lower() != name.lower() for atom_type in kinds)
        ):
            findings.notes.append(f"Species {name} takes the atoms {describe_types(kinds)}.")
    return species_of_type


def _is_cut_name(name: str, atom_type: FileAtomType) -> bool:
    """PDB and GRO, the formats with residues, keep only four and five characters of a name."""
    return (
        atom_type.residue is not None
        and len(atom_type.label) >= 4
        and name.startswith(atom_type.label)
    )


def refuse_unassigned(
    deck: Deck, structure: Structure, unassigned: list[int], findings: Findings
) -> None:
    """Refuse the types of atom that no species takes, and say which table to add."""
    if not unassigned:
        return
    kinds = [structure.types[index] for index in unassigned]
    first = structure.locate(int(np.argmax(structure.type_of_atom == unassigned[0])))
    has_water_model = any(species.is_water for species in deck.species.values())
    name = _suggested_name(kinds[0])
    is_name = NAME.fullmatch(name)
    if {"O", "H"} <= {atom_type.element for atom_type in kinds} and not has_water_model:
        fix = ADD_WATER
    elif number := kinds[0].number:
        table = f"[species.{name if is_name else 'NAME'}] with type = {number}"
        fix = f"Add a table for each, such as {table}, or remove the atoms."
    elif is_name:
        fix = f"Add a table for each, such as [species.{name}], or remove the atoms."
    else:
        fix = "Label them with their species' names, which start with a letter."
    findings.refuse(
        "system.file",
        f"no species takes the atoms {describe_types(kinds)} in {structure.name}, "
        f"from {first}. {fix}",
    )


def _suggested_name(atom_type: FileAtomType) -> str:
    return (
        atom_type.label if atom_type.label.isidentifier() else atom_type.element or atom_type.label
    )


def describe_types(kinds: Sequence[FileAtomType]) -> str:
    """Types of atom for a message, as in "labelled Na, Cl" or "of type 1 (Na), 2"."""
    listed = first_few(list(dict.fromkeys(map(_label, kinds))), _MOST_LABELS_LISTED)
    return f"of type {listed}" if kinds[0].number else f"labelled {listed}"


def _label(atom_type: FileAtomType) -> str:
    if atom_type.number is None:
        return atom_type.label[:40] or '""'
    name = atom_type.element if atom_type.label.isdigit() else atom_type.label[:40]
    return f"{atom_type.number} ({name})" if name else str(atom_type.number)
