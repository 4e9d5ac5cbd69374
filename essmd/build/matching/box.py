"""A starting file's units and box, checked against the deck's."""

from dataclasses import replace

import numpy as np

from ...deck import Deck
from ...formats.structure import Structure
from ...limits import LENGTHS, MAX_BOX_LENGTHS_AWAY
from ...model.cell import Cell
from ..cells import cell_of_deck, cell_of_file
from ..findings import Findings, size_key

_SHORTEST_SIDE, _LONGEST_SIDE = LENGTHS


def fit_to_cell(
    deck: Deck, structure: Structure, findings: Findings
) -> tuple[Structure, Cell, Cell]:
    """Check a file's units and cell. Returns it moved to the origin, its own cell and the run's."""
    _check_units(deck, structure, findings)
    _check_cell(deck, structure, findings)
    findings.raise_problems()

    structure = _move_to_origin(structure, findings)
    given, of_file = cell_of_deck(deck), cell_of_file(structure)
    own_cell, cell = of_file or given, given or of_file
    assert own_cell and cell
    _check_distance_from_cell(structure, [own_cell, cell], findings)
    findings.raise_problems()

    if not np.allclose(cell.matrix, own_cell.matrix, rtol=1e-12, atol=0):
        findings.notes.append(
            f"{size_key(deck)} = {cell} overrides {own_cell} from {structure.name}. "
            "The atoms stay where they are."
        )
        if structure.images is not None:  # they count lengths of the old box
            structure = replace(structure, positions=structure.written_positions, images=None)
    return structure, own_cell, cell


def _move_to_origin(structure: Structure, findings: Findings) -> Structure:
    if not structure.origin.any():
        return structure
    corner = ", ".join(f"{x:.8g}" for x in structure.origin)
    findings.notes.append(
        f"The box of {structure.name} starts at {corner}. It moves to 0, 0, 0 with its atoms."
    )
    return replace(structure, positions=structure.positions - structure.origin, origin=np.zeros(3))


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
    try:
        cell = cell_of_file(structure)
    except ValueError as problem:
        raise deck.error("system.file", f"in {structure.name}, {problem}. Correct it.") from None
    if cell is None:
        if cell_of_deck(deck) is None:
            findings.refuse(
                "system.box", f"is missing, and {structure.name} has no box. Give its sides."
            )
    elif (
        cell.lengths.min() < _SHORTEST_SIDE  # first, or the widths might overflow
        or cell.lengths.max() > _LONGEST_SIDE
        or cell.widths.min() < _SHORTEST_SIDE
    ):
        findings.refuse(
            "system.file",
            f"the box of {structure.name} is {cell}. "
            f"Give it sides from {_SHORTEST_SIDE:g} to {_LONGEST_SIDE:g}.",
        )


def _check_distance_from_cell(structure: Structure, cells: list[Cell], findings: Findings) -> None:
    away = np.maximum.reduce([np.abs(cell.fractional(structure.positions)) for cell in cells])
    too_far = (away > MAX_BOX_LENGTHS_AWAY).any(axis=1)
    if too_far.any():
        findings.refuse(
            "system.file",
            f"{structure.locate(int(too_far.argmax()))} of {structure.name} is over "
            f"{MAX_BOX_LENGTHS_AWAY:,} box lengths away. Correct it, or wrap it into the box.",
        )
