"""Names for a script's types of atom and for its species: its own where it has any."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence

import numpy as np

from ....arrays import Ints
from ....deck.names import NAME
from ....formats.elements import SYMBOLS, element_of_label, guess_element
from ....formats.lammps.script.reader import LammpsSetup
from ....formats.structure import Structure

_LONGEST = 24
_FLEETING = ("Tc", "Pm", "Po", "At", "Rn", "Fr", "Ra", "Ac", "Pa")  # a bead may weigh as these do


def name_types(
    setup: LammpsSetup, numbers: Sequence[int], waters: Sequence[str]
) -> list[tuple[str, str | None]]:
    """A label and an element for each new type, from its number in the script, and its water."""
    labelled = {number: label for label, number in setup.types.labels["atoms"].items()}
    words = {n: [*map(_plain, setup.types.comments.get(n, "").split())] for n in set(numbers)}
    repeats = Counter(word for own in words.values() for word in set(own))
    said = {n: next((one for one in own if repeats[one] == 1), "") for n, own in words.items()}
    stems, elements = [], []
    for number, water in zip(numbers, waters, strict=True):
        label = _plain(labelled.get(number, ""))
        mass, comment = setup.forces.masses[number], said[number]
        if setup.units == "lj":
            element = element_of_label(label or comment)
        else:
            element = guess_element("" if water else label or comment, mass)
            element = None if element in _FLEETING else element
        # A comment may be any remark, so its word must begin as the element does.
        if not label and comment[:1].upper() == (element or comment)[:1]:
            label = comment
        if label in SYMBOLS and element and label != element:
            label = label.upper()
        stems.append(f"{water}.{element}" if water else label or element or f"type{number}")
        elements.append(element)
    counts, labels = Counter(stems), list[str]()
    for stem, number in zip(stems, numbers, strict=True):
        is_shared = counts[stem] > 1 and not stem.startswith("type")
        labels.append(unused(f"{stem}{number}" if is_shared else stem, labels))
    return list(zip(labels, elements, strict=True))


def name_species(setup: LammpsSetup, structure: Structure, atoms: Ints) -> Iterable[str]:
    """Yield names for the species of these (molecules, atoms in each), the best first."""
    own = structure.types[structure.type_of_atom[atoms[0, 0]]]
    is_lone = atoms.shape[1] == 1
    groups = [
        _plain(name)
        for name, group in setup.atoms.groups.items()
        if np.count_nonzero(group) == atoms.size and group[atoms].all()
    ]
    if is_lone and not own.label.startswith("type"):
        if own.element and re.fullmatch(rf"{own.element}\d+[a-z]?", own.label):  # one of several
            yield from (*groups, own.element)
        yield own.label
    residues = set(setup.atoms.residues[atoms[0]].tolist())
    yield _plain(residues.pop()) if len(residues) == 1 else ""
    yield from groups
    charges = setup.atoms.charges[atoms]
    if is_lone and not np.ptp(charges) and charges.any():
        yield "cation" if charges[0, 0] > 0 else "anion"
    yield own.label if is_lone else formula(structure, atoms[0])


def formula(structure: Structure, atoms: Ints) -> str:
    """A molecule's formula, in Hill's order; none if an atom's element or its mass is in doubt."""
    types, counts = np.unique(structure.type_of_atom[atoms], return_counts=True)
    total: Counter[str] = Counter()
    for index, count in zip(types.tolist(), counts.tolist(), strict=True):
        total[structure.types[index].element or ""] += count
    if "" in total or structure.units == "lj":
        return ""
    first = ("C", "H") if "C" in total else ()
    order = sorted(total, key=lambda one: (one not in first, one))
    return "".join(f"{one}{total[one] if total[one] > 1 else ''}" for one in order)


def choose(names: Iterable[str], taken: Container[str], otherwise: str) -> str:
    """The first of these names that a deck allows and has not taken."""
    allowed = [name for name in names if NAME.fullmatch(name)]
    return next((name for name in allowed if name not in taken), "") or unused(
        [*allowed, otherwise][0], taken
    )


def unused(name: str, taken: Container[str]) -> str:
    """The name, with a letter or a number after it if it is taken."""
    endings = ("", *"bcdefghijk", *(f"x{number}" for number in range(10_000)))
    return next(name + ending for ending in endings if name + ending not in taken)


def _plain(word: str) -> str:
    """A word as a name; none if it cannot be one. The builder keeps endings like _2 for itself."""
    word = re.sub(r"_+(?=\d+$)", "", re.sub(r"[^A-Za-z0-9_]+", "_", word).strip("_"))
    return word[:_LONGEST] if word[:1].isalpha() else ""
