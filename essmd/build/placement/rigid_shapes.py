"""The shape of a rigid molecule that no file gives: that of its least bonded energy."""

import numpy as np

from ...arrays import Floats
from ...model import Species, Topology
from ..findings import Findings
from .shapes import lowest_shape

_STARTS = 8  # from as many of the molecules as they were grown


def give_shape(topology: Topology, species: Species, positions: Floats, findings: Findings) -> None:
    """Put the shape in each molecule's place, turned so as to move its atoms least."""
    if loose := _vertices_without_angle(species):
        findings.refuse(
            f"species.{species.name}.rigid",
            f"takes the shape from the bonds and angles, but atom {min(loose) + 1} is the vertex "
            "of no angle. Add its angles.",
        )
        return
    grown = positions[species.atoms]
    terms = [term for table in species.bonded for term in table.terms()]
    shape = lowest_shape(terms, grown[:_STARTS], topology.core_energy)
    centres, shape = grown.mean(axis=1, keepdims=True), shape - shape.mean(axis=0)
    left, _, right = np.linalg.svd(shape.T @ (grown - centres))  # after Kabsch, 1976
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    positions[species.atoms] = centres + shape @ left @ right


def _vertices_without_angle(species: Species) -> set[int]:
    """In a triangle of bonds, the lengths fix the angles."""
    ends = np.ravel([bond.atoms for bond in species.terms("bond")])
    if not len(ends) or (len(ends) == 6 and ends.max() == 2):
        return set()
    vertices = np.flatnonzero(np.bincount(ends) > 1)
    return set(map(int, vertices)) - {angle.atoms[1] for angle in species.terms("angle")}
