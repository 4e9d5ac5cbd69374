"""Which of a file's atoms each species takes."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...deck import Deck
from ...deck.tables import SpeciesTable
from ...formats.structure import Structure
from ...model.cell import Cell
from ..findings import Findings
from ..molecules.molecule_type import MoleculeType
from ..molecules.presets import WaterModel, water_model
from .loose_bonds import has_unknown_bond, refuse_loose_bonds
from .molecules import group_molecules
from .types import assign_types, describe_types, refuse_unassigned
from .waters import find_waters, measure_shape


def match_species(
    deck: Deck,
    structure: Structure,
    cell: Cell,
    molecule_types: Mapping[str, MoleculeType],
    claimed: Mapping[str, Ints],
    findings: Findings,
) -> dict[str, Ints]:
    """The (molecules, atoms in each) of every species that is in the file.

    `claimed` has those of the species that took their molecules by the file's bonds.
    """
    is_free = np.ones(structure.atoms, dtype=bool)
    for atoms in claimed.values():
        is_free[atoms] = False
    free_types = np.unique(structure.type_of_atom[is_free]).tolist()
    candidates = [name for name in deck.species if name not in claimed]
    species_of_type = assign_types(
        deck, candidates, molecule_types, structure, free_types, findings
    )
    unassigned = [index for index in free_types if species_of_type[index] is None]
    is_stray = is_free & np.isin(structure.type_of_atom, unassigned)
    refuse_loose_bonds(structure, is_stray, findings)
    if not findings.problems:
        refuse_unassigned(deck, structure, unassigned, findings)
    taken = {}
    for name, species in deck.species.items():
        is_taken = (
            is_free
            & np.array([chosen == name for chosen in species_of_type])[structure.type_of_atom]
        )
        if name in claimed:
            is_taken[claimed[name]] = True
        if not is_taken.any():
            continue
        try:
            if name in claimed:
                atoms = claimed[name]
            elif species.is_water:
                model = water_model(species)
                atoms = _take_waters(structure, is_taken, cell, model, findings)
            elif name in molecule_types:
                atoms = group_molecules(structure, _atoms_where(is_taken), molecule_types[name])
            else:
                atoms = _atoms_where(is_taken)[:, None]
        except ValueError as problem:
            findings.refuse(f"species.{name}", f"cannot take {structure.name}: {problem}")
            continue
        taken[name] = atoms
    if not findings.problems:
        refuse_loose_bonds(structure, has_unknown_bond(structure, taken, molecule_types), findings)
    _note_split_molecules(structure, taken, findings)
    return taken


def check_counts(
    deck: Deck, structure: Structure, taken: Mapping[str, Ints], findings: Findings
) -> None:
    """Refuse a count that the file contradicts, and a species with no atoms and no count."""
    refused = {key for key, _ in findings.problems}
    for name, species in deck.species.items():
        if name in taken and species.count not in (None, len(taken[name])):
            findings.refuse(
                f"species.{name}.count",
                f"is {species.count:,}, but {structure.name} holds {len(taken[name]):,}. "
                "Remove the count, or make it agree.",
            )
        is_accounted_for = name in taken or species.count or name in deck.counted_species
        if not is_accounted_for and f"species.{name}" not in refused:
            findings.refuse(
                f"species.{name}",
                f"matches no atom of {structure.name}, whose atoms are "
                f"{describe_types(structure.types)}. {_advice(species, structure)}, "
                "or give a count to add some.",
            )


def _take_waters(
    structure: Structure,
    is_taken: NDArray[np.bool_],
    cell: Cell,
    model: WaterModel,
    findings: Findings,
) -> Ints:
    is_oxygen = np.array([atom_type.element == "O" for atom_type in structure.types])[
        structure.type_of_atom
    ]
    oxygens, hydrogens = _atoms_where(is_taken & is_oxygen), _atoms_where(is_taken & ~is_oxygen)
    waters = find_waters(structure, oxygens, hydrogens, cell, model.geometry)
    shape = measure_shape(structure.positions, waters, cell)
    if not model.springs and not (shape.is_uniform and shape.fits(model.geometry)):
        own = " and ".join(f"{key} = {value}" for key, value in shape.as_keys().items())
        findings.notes.append(
            f"The waters of {structure.name} differ from {model.title}'s shape by "
            f"{shape.distance_to(model.geometry):.2g} Å on average. The first stage gives them the "
            "model's." + f" To keep theirs, give {own}." * shape.is_uniform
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
            f"{structure.name} groups atoms into molecules that no species has. "
            "They move as separate atoms, with no bonds."
        )


def _atoms_where(chosen: NDArray[np.bool_]) -> Ints:
    return np.flatnonzero(chosen).astype(np.int32)


def _advice(species: SpeciesTable, structure: Structure) -> str:
    if species.is_water or species.molecule:
        return "Remove it"
    if not structure.types[0].number:
        return "Rename it"
    return "Correct its type" if species.type else "Give it a type"
