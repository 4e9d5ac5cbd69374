"""The starting file, checked against the deck and shared out among its species."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..deck import Deck
from ..formats.read import read_structure
from ..formats.structure import Structure
from ..limits import MAX_BOX_LENGTHS_AWAY
from .findings import Findings
from .matching import match_species
from .water import make_whole

_SHORTEST_SIDE, _LONGEST_SIDE = 1e-6, 1e6  # as for a deck's box


@dataclass(frozen=True, eq=False)
class Source:
    structure: Structure  # with whole molecules
    box: Floats
    atoms_of: dict[str, Ints]  # for each species in the file, its (molecules, atoms in each)


def load_source(deck: Deck, findings: Findings) -> Source | None:
    if deck.system.file is None:
        return None
    structure = read_structure(deck.system.file)
    findings.notes += structure.notes
    _check_units(deck, structure, findings)
    _check_cell(deck, structure, findings)
    findings.raise_problems()

    own_box = np.array(deck.system.box) if structure.box is None else structure.box
    box = own_box if deck.system.box is None else np.array(deck.system.box)
    _check_distance_from_box(structure, np.minimum(box, own_box), findings)
    findings.raise_problems()

    if not np.allclose(box, own_box, rtol=1e-12, atol=0):
        findings.notes.append(
            f"system.box = {format_box(box)} overrides {format_box(own_box)} from "
            f"{structure.name}. The atoms stay where they are."
        )
        if structure.images is not None:  # they count lengths of the old box
            written = structure.positions - structure.images * own_box
            structure = replace(structure, positions=written, images=None)
    atoms_of = match_species(deck, structure, own_box, findings)
    for name, atoms in atoms_of.items():
        if deck.species[name].model is not None:
            make_whole(structure.positions, atoms, own_box)
    if structure.velocities is not None and not structure.velocities.any():
        findings.notes.append(
            f"Every velocity in {structure.name} is zero, and is kept. To start at a stage's "
            'temperature instead, give it velocities = "draw".'
        )
    return Source(structure, box, atoms_of)


def format_box(box: Floats) -> str:
    return " × ".join(f"{side:.8g}" for side in box)


def _check_units(deck: Deck, structure: Structure, findings: Findings) -> None:
    if structure.units in (None, deck.units):
        return
    theirs = {"real": "real units (as GRO and ASE's momenta always are)", "lj": "lj units"}
    findings.refuse(
        "system.file",
        f"{structure.name} is in {theirs.get(structure.units, f'{structure.units[:40]} units')}, "
        f'but the deck has units = "{deck.units}". Change the deck\'s units, or give an extended '
        f"XYZ file in them, marked Units={deck.units}.",
    )


def _check_cell(deck: Deck, structure: Structure, findings: Findings) -> None:
    box = structure.box
    if box is None:
        if deck.system.box is None:
            findings.refuse(
                "system.box", f"is missing, and {structure.name} has no box. Give its sides."
            )
    elif not structure.orthogonal:
        findings.refuse(
            "system.file",
            f"{structure.name} has a triclinic or rotated cell, and essmd's box is orthogonal. "
            "Give a cell whose vectors lie along x, y and z.",
        )
    elif box.min() < _SHORTEST_SIDE or box.max() > _LONGEST_SIDE:
        findings.refuse(
            "system.file",
            f"the box of {structure.name} is {format_box(box)}. "
            f"Give it sides from {_SHORTEST_SIDE:g} to {_LONGEST_SIDE:g}.",
        )


def _check_distance_from_box(structure: Structure, box: Floats, findings: Findings) -> None:
    too_far = (np.abs(structure.positions) > MAX_BOX_LENGTHS_AWAY * box).any(axis=1)
    if too_far.any():
        findings.refuse(
            "system.file",
            f"{structure.locate(int(too_far.argmax()))} of {structure.name} is over "
            f"{MAX_BOX_LENGTHS_AWAY:,} box lengths away. Correct it, or wrap it into the box.",
        )
