"""The atoms that a deck picks by a selection, such as "Na[2] water.O 1-12"."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..deck.names import SELECTOR
from ..deck.wording import either, show
from ..model import Species, Topology


def select_atoms(topology: Topology, selection: str) -> Ints:
    """The atoms that any of a selection's words picks, in order. Raises ValueError with the fix."""
    picked, by_name = [np.empty(0, dtype=np.int32)], {one.name: one for one in topology.species}
    for word in selection.split():
        match = SELECTOR.fullmatch(word)
        assert match
        if match["atoms"]:
            picked.append(_numbers(match["atoms"], topology.atoms, "atoms"))
            continue
        if (species := by_name.get(match["species"])) is None:
            raise ValueError(f"{show(match['species'])} is no species. Use {either(by_name)}.")
        atoms = species.atoms
        if match["molecules"]:
            atoms = atoms[_numbers(match["molecules"], species.count, f"of {species.name}")]
        picked.append(atoms[:, _columns(topology, species, match["site"])].ravel())
    return np.unique(np.concatenate(picked))


def as_ranges(atoms: NDArray[np.integer]) -> str:
    """Indices as a selection writes them: in their order and counted from 1, as in "1-12 40"."""
    firsts = atoms[np.diff(atoms, prepend=-2) != 1] + 1
    lasts = atoms[np.diff(atoms, append=-2) != 1] + 1
    spans = zip(firsts.tolist(), lasts.tolist(), strict=True)
    return " ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def _numbers(text: str, count: int, what: str) -> Ints:
    first, _, last = text.partition("-")
    if not int(first) <= int(last or first) <= count:
        raise ValueError(f"has {text}, and there are {count:,} {what}. Count from 1, upwards.")
    return np.arange(int(first) - 1, int(last or first), dtype=np.int32)


def _columns(topology: Topology, species: Species, site: str | None) -> list[int] | slice:
    if site is None:
        return slice(None)
    names = [atom["name"] for atom in topology.describe_molecule(species)]
    if (wanted := species.name + site) not in names:
        raise ValueError(f"{show(wanted)} is no site. Use {either(dict.fromkeys(names))}.")
    return [column for column, name in enumerate(names) if name == wanted]
