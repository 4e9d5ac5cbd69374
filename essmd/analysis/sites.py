"""Which atoms of a frame are which."""

import numpy as np
from numpy.typing import NDArray

from ..formats.trajectory import Frame


def atoms_by_site(frame: Frame) -> dict[str, NDArray[np.intp]]:
    """In order of appearance. A site is `water.O`, or the species' name if it has one atom."""
    species, elements = np.array(frame.species), np.array(frame.elements)
    sites = dict.fromkeys(zip(frame.species, frame.elements, strict=True))
    names = [name for name, _ in sites]
    return {
        f"{name}.{element}" if names.count(name) > 1 else name: np.flatnonzero(
            (species == name) & (elements == element)
        )
        for name, element in sites
    }
