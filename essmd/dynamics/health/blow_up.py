"""Noticing that a run has blown up, and saying where."""

from math import inf

import numpy as np

from ...arrays import Floats
from ...limits import MAX_CUTOFF_WIDTHS
from ...model import LocalAtoms, State, Topology
from ...model.cell import Cell
from ...model.spanning import SpeciesPart
from ...parallel.communicator import Communicator
from ...parallel.directory import fetch
from ...units import Units

_TAUTEST = 0.9995  # of a FENE bond's r0; past this, the kernel's force is only a stand-in


class BlowUp(Exception):
    """What went wrong, and with which atom. The stage adds the step and the likely cause."""

    def __init__(self, atom: int, symptom: str, gravity: tuple[int, float]) -> None:
        """Of several in one step, the greatest `gravity` is told: a cause outranks its effects, and
        then the larger outranks the smaller."""
        super().__init__(atom, symptom, gravity)
        self.atom, self.symptom, self._gravity = atom, symptom, gravity
        self.steps_ago = 0  # on ranks, the rest may hear of it late

    @classmethod
    def at_largest(
        cls, local_atoms: LocalAtoms, vectors: Floats, symptom: str, cause: int = 0
    ) -> "BlowUp":
        """Blame the local atom with the first vector that is not finite, or else the largest."""
        sizes = np.nan_to_num(np.abs(vectors).max(axis=1), nan=inf, posinf=inf)
        if not len(sizes):
            return cls(0, symptom, (-1, 0.0))
        atom = local_atoms.ids[sizes.argmax() % len(local_atoms.ids)]  # any torques come last
        return cls(int(atom), symptom, (cause, float(sizes.max())))

    @classmethod
    def of_move(cls, local_atoms: LocalAtoms, velocities: Floats, distance: float) -> "BlowUp":
        """Blame the fastest local atom for a move of this distance, which may be NaN."""
        velocities = velocities[: len(local_atoms.ids)]
        symptom = "moved too far for its molecule to stay rigid"
        local, lost = local_atoms.topology, ~np.isfinite(velocities).all(axis=1)
        if lost.any() and local.species[local.molecule_of_atom[lost.argmax(), 0]].constraints:
            symptom = "moved too far for its constraints to be met"
        if np.isfinite(distance):
            symptom = f"moved by {distance:.3g} {local.units.length_unit} in one step"
        return cls.at_largest(local_atoms, velocities, symptom, 1)

    @classmethod
    def of_force(cls, local_atoms: LocalAtoms, forces: Floats) -> "BlowUp":
        """Blame the local atom whose force overflowed."""
        return cls.at_largest(local_atoms, forces, "felt a force too large to hold in a number")

    def worst(self, communicator: Communicator) -> "BlowUp":
        """Choose the first and gravest of all ranks' own. Every rank must call it."""
        return max(communicator.collect(self), key=lambda one: (one.steps_ago, one._gravity))

    def describe(self, topology: Topology) -> str:
        """Name the atom, counting from 1, and its symptom."""
        atom_type = topology.types[topology.type_of_atom[self.atom]]
        return f"atom {self.atom + 1} ({atom_type.name}) {self.symptom}"


class Escape(BlowUp):
    """An atom has left a slab."""


class BoxOutOfRange(Exception):
    """What the box did, and the cure. The stage puts the step between them."""


def check_box(cell: Cell, cutoff: float, units: Units) -> None:
    """Raise BoxOutOfRange if the cutoff would reach across more cells than the lists can."""
    if cutoff > MAX_CUTOFF_WIDTHS * cell.narrowest:
        unit = units.length_unit
        raise BoxOutOfRange(
            f"shrank to {cell.narrowest:.5g} {unit}",
            f"which is under 1/{MAX_CUTOFF_WIDTHS} of the cutoff of {cutoff:.5g} {unit}, so the "
            "system has collapsed. Check that its atoms repel each other, or lower the pressure.",
        )


def check_fene_bonds(
    whole: Topology, local_atoms: LocalAtoms, state: State, communicator: Communicator
) -> None:
    """Raise BlowUp if a FENE bond has reached its greatest length. Every rank must call it."""
    tables = [
        (index, table)
        for index, species in enumerate(whole.species)
        for table in species.bonded
        if table.form == "fene_bond"
    ]
    if not tables:
        return
    (rows, limits), ids = local_atoms.topology.fene_bonds, local_atoms.ids
    ends, positions = ids[rows], state.positions[rows]
    for index, table in tables:
        if whole.species[index].spans_ranks:
            terms, more = SpeciesPart(whole, index, ids).terms(table.atoms)
            ends, limits = np.vstack([ends, more]), np.append(limits, table.column("r0")[terms])
            positions = np.vstack([positions, fetch(communicator, ids, state.positions, more)])
    bonds = positions[:, 0] - positions[:, 1]
    if any(species.is_endless for species in whole.species):
        bonds = state.cell.minimum_image(bonds)
    stretches = np.linalg.norm(bonds, axis=1) / limits
    if not communicator.sum(np.array([float((stretches > _TAUTEST).sum())]))[0]:
        return
    found = BlowUp(0, "", (-1, 0.0))
    if len(stretches):
        bond = stretches.argmax()
        atom, other = ends[bond].tolist()
        symptom = (
            f"broke its FENE bond to atom {other + 1}, which reached "
            f"{stretches[bond] * limits[bond]:.4g} with r0 = {limits[bond]:g}"
        )
        found = BlowUp(atom, symptom, (0, float(stretches[bond])))
    raise found.worst(communicator)


def check_slab(lost: tuple[int, str] | None, communicator: Communicator) -> None:
    """Raise Escape if any rank has lost an atom, given with its fate. Every rank must call it."""
    if found := [one for one in communicator.collect(lost) if one]:
        raise Escape(*min(found), (0, 0.0))


def longest_safe_move(topology: Topology, state: State) -> float:
    """The smallest diameter: an atom that moves so far in one step can pass through another."""
    diameters = topology.core_diameters
    return float(diameters[diameters > 0].min(initial=state.cell.narrowest / 2))
