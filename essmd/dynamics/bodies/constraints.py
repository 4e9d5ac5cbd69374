"""What holds a species' molecules in shape."""

from math import inf
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ...arrays import Floats, Ints
from ...kernels import Backend
from ...model import Species, WaterGeometry
from .clusters import Elimination, group_clusters

if TYPE_CHECKING:
    from ...kernels._motion import Bodies

_STRAIN_AT_ONCE = 0.03  # by which one solution changes a length, at the start


class Constraints(Protocol):
    """The constraints of one species. They divide its atoms into bodies, between which no
    constraint acts: so the pressure is that between the bodies, and a barostat moves their centres.
    """

    is_rigid: bool  # whether each molecule is one body that keeps its shape
    longest_move: float  # of an atom in one step, past which they cannot be restored

    def bodies(self, atoms: Ints, inertias: Floats, backend: Backend) -> "Bodies":
        """Make the kernel that moves these molecules, whose `atoms` have a row each.

        It constrains the positions as it drifts them and the velocities as it kicks them, and
        gives the virial between bodies. `inertias` has the mass of every atom on this rank.
        """

    def freedom(self, species: Species) -> tuple[int, int]:
        """Count the degrees of freedom in the bodies' translation, and in their rotation."""

    def centres(self, positions: Floats, inertias: Floats) -> Floats:
        """Find the centre of mass of each atom's body, from (molecules, atoms, 3) positions and
        one molecule's masses. The result broadcasts to the positions' shape."""
        return np.asarray(np.einsum("a,max->mx", inertias / inertias.sum(), positions)[:, None])

    def largest_in_body(self, values: Floats) -> Floats:
        """From (molecules, atoms) values, the largest of each atom's body. It broadcasts too."""
        return values.max(axis=1, keepdims=True) if self.is_rigid else values

    def approach(self, atoms: Ints, positions: Floats, inertias: Floats, backend: Backend) -> None:
        """Bring these molecules so near their shape that the kernel can keep it."""
        return


class Unconstrained(Constraints):
    """Each atom is a body of its own."""

    is_rigid, longest_move = False, inf

    def bodies(self, atoms: Ints, inertias: Floats, backend: Backend) -> "Bodies":
        return backend.motion.Bodies(atoms.reshape(-1, 1), inertias[atoms.ravel()], backend.threads)

    def freedom(self, species: Species) -> tuple[int, int]:
        return 3 * species.atoms.size, 0

    def centres(self, positions: Floats, inertias: Floats) -> Floats:
        return positions


class Settle(Constraints):
    """Rigid water, by SETTLE (Miyamoto and Kollman, 1992), which needs no iteration."""

    is_rigid = True

    def __init__(self, shape: WaterGeometry) -> None:
        self._shape, self.longest_move = shape, 2 * shape.oh

    def bodies(self, atoms: Ints, inertias: Floats, backend: Backend) -> "Bodies":
        if not len(atoms):
            return Unconstrained().bodies(atoms, inertias, backend)
        (oxygen, hydrogen, _), shape = inertias[atoms[0]], self._shape
        return backend.motion.RigidWaters(
            atoms, oxygen, hydrogen, shape.oh, shape.hh, backend.threads
        )

    def freedom(self, species: Species) -> tuple[int, int]:
        return 3 * species.count, 3 * species.count


class RigidMolecules(Constraints):
    """Any other rigid molecules. Each keeps the shape that it starts with."""

    is_rigid = True

    def __init__(self, species: Species) -> None:
        self._rotations, self.longest_move = species.rotations, inf
        if species.shape is not None:  # a move of the radius of gyration turns it by a radian
            self.longest_move = float(np.sqrt(species.shape.var(axis=0).sum()))

    def bodies(self, atoms: Ints, inertias: Floats, backend: Backend) -> "Bodies":
        if not len(atoms):
            return Unconstrained().bodies(atoms, inertias, backend)
        groups = [(atoms, np.empty((len(atoms), 0)), None)]
        return backend.motion.Clusters(groups, inertias, self._rotations, backend.threads)

    def freedom(self, species: Species) -> tuple[int, int]:
        return 3 * species.count, self._rotations * species.count

    def approach(self, atoms: Ints, positions: Floats, inertias: Floats, backend: Backend) -> None:
        """A linear molecule's atoms go onto its axis, from which a file's rounding moves them."""
        if self._rotations == 2:
            centres = self.centres(positions[atoms], inertias[atoms[0]])
            arms = positions[atoms] - centres
            axes = np.linalg.svd(arms, full_matrices=False)[2][:, :1]
            positions[atoms] = centres + (arms * axes).sum(axis=2, keepdims=True) * axes


class FixedDistances(Constraints):
    """A flexible molecule that holds some distances, by RATTLE (Andersen, 1983).

    A body is a cluster of atoms that those distances join, such as a CH₃. The bodies' motions mix
    within a few vibrations, so they have one temperature.
    """

    is_rigid = False

    def __init__(self, species: Species) -> None:
        self._cluster_of = species.cluster_of_column
        self._groups = group_clusters(self._cluster_of, species.constraints)
        self._by_cluster = np.argsort(self._cluster_of, kind="stable")
        self._firsts = np.unique(self._cluster_of[self._by_cluster], return_index=True)[1]
        self.longest_move = min(species.constraints.values())

    def bodies(self, atoms: Ints, inertias: Floats, backend: Backend) -> "Bodies":
        if not len(atoms):
            return Unconstrained().bodies(atoms, inertias, backend)
        return backend.motion.Clusters(self._clusters(atoms), inertias, 0, backend.threads)

    def freedom(self, species: Species) -> tuple[int, int]:
        return species.degrees_of_freedom, 0

    def centres(self, positions: Floats, inertias: Floats) -> Floats:
        shares = inertias / np.bincount(self._cluster_of, inertias)[self._cluster_of]
        return self._over_bodies(np.add, positions * shares[:, None])

    def largest_in_body(self, values: Floats) -> Floats:
        return self._over_bodies(np.maximum, values)

    def approach(self, atoms: Ints, positions: Floats, inertias: Floats, backend: Backend) -> None:
        """One solution moves atoms only along the old bonds, so a long way takes several. Each
        cluster takes as many as it needs itself, so it does not matter which rank has it."""
        still = np.zeros_like(positions)
        for rows, lengths, tables in self._clusters(atoms):
            tails, heads = positions[rows[:, tables.ends.T]].transpose(1, 0, 2, 3)
            ratios = np.linalg.norm(heads - tails, axis=2) / lengths
            strains = np.abs(np.log(ratios)).max(axis=1, initial=0, keepdims=True)
            steps = np.ceil(strains / _STRAIN_AT_ONCE)
            for left in range(int(steps.max()) - 1, 0, -1):
                group = rows, lengths * (1 + (ratios - 1) * left / steps.clip(left)), tables
                kernel = backend.motion.Clusters([group], inertias, 0, backend.threads)
                kernel.kick_and_drift(positions, still.copy(), still, 0.0, 1.0)

    def _clusters(self, atoms: Ints) -> list[tuple[Ints, Floats, Elimination]]:
        count = len(atoms)
        return [
            (atoms[:, columns].reshape(-1, columns.shape[1]), np.tile(lengths, (count, 1)), tables)
            for columns, lengths, tables in self._groups
        ]

    def _over_bodies(self, reduction: np.ufunc, values: Floats) -> Floats:
        reduced = reduction.reduceat(values.take(self._by_cluster, axis=1), self._firsts, axis=1)
        return np.asarray(reduced.take(self._cluster_of, axis=1))


def constraints_of(species: Species) -> Constraints:
    """Choose a species' constraints."""
    if species.rigid:
        return Settle(species.rigid)
    if species.rotations:
        return RigidMolecules(species)
    return FixedDistances(species) if species.constraints and not species.fixed else Unconstrained()
