"""One kind of molecule: its atoms, its shape, and the terms within it."""

from dataclasses import dataclass
from functools import cached_property
from math import cos, sqrt

import numpy as np

from ..arrays import Floats, Ints
from .bonded import BondedTerm, Interactions
from .sites import MasslessSite


@dataclass(frozen=True)
class WaterGeometry:
    """The fixed distances of a rigid water.

    In a four-site model the oxygen's charge lies on a virtual site M, which is no atom.
    """

    oh: float
    hh: float
    om: float = 0.0  # from the oxygen to M, along the bisector

    @property
    def height(self) -> float:
        """The distance from the oxygen to the midpoint of the hydrogens."""
        return sqrt(self.oh**2 - self.hh**2 / 4)

    @property
    def m_weight(self) -> float:
        """The weight w that places the virtual site: M = O + w (H₁ − O) + w (H₂ − O)."""
        return self.om / (2 * self.height)


@dataclass(frozen=True, eq=False)
class Species:
    """All the molecules of one type. A lone atom or ion is a molecule of one atom.

    Bonded terms and exclusions are stated once, for one molecule: they index columns of `atoms`.
    """

    name: str
    atoms: Ints  # (molecules, atoms in each); O, H, H for water
    rigid: WaterGeometry | None = None
    bonded: tuple[Interactions, ...] = ()
    excluded: tuple[tuple[int, int], ...] = ()  # pairs with no pair force and no Coulomb force
    fixed: bool = False  # its atoms exert forces, and never move
    atom_names: tuple[
        str, ...
    ] = ()  # of those with a mass, if they have names besides their types'
    # Any other rigid molecule: 3 for the ways in which it turns, or 2 if it is linear. Each keeps
    # the shape that it has in the state.
    rotations: int = 0
    sites: tuple[MasslessSite, ...] = ()  # columns of `atoms` that have no mass
    # (columns, 3): one molecule as it starts. One with constraints or sites needs it, for estimates
    shape: Floats | None = None
    # It is bonded to its own image, as a sheet or a tube is, so its bonds take the nearest image.
    is_endless: bool = False
    # The size of the point dipole on each of its lone atoms, and the inertia with which that turns.
    dipole: float = 0.0
    moment_of_inertia: float = 0.0
    spans_ranks: bool = False  # its molecules are so large that ranks share each one

    @property
    def count(self) -> int:
        """The number of molecules."""
        return len(self.atoms)

    @property
    def is_rigid(self) -> bool:
        """Whether each molecule moves as one body."""
        return bool(self.rigid or self.rotations)

    @property
    def massive(self) -> Ints:
        """The columns that are no sites."""
        columns = np.arange(self.atoms.shape[1], dtype=np.int32)
        return np.delete(columns, [site.column for site in self.sites])

    @cached_property
    def constraints(self) -> dict[tuple[int, int], float]:
        """The distances that a flexible molecule holds, by their two columns, the lower first."""
        tables = [table for table in self.bonded if table.is_constraint and not self.is_rigid]
        held: dict[tuple[int, int], float] = {}
        for table in sorted(tables, key=lambda table: table.kind == "angle"):
            for atoms, (value,) in zip(
                table.atoms.tolist(), table.parameters.tolist(), strict=True
            ):
                length = value
                if table.kind == "angle":
                    a, b = (held[min(leg), max(leg)] for leg in (atoms[:2], atoms[1:]))
                    length = sqrt(a * a + b * b - 2 * a * b * cos(value))
                held[min(atoms[0], atoms[-1]), max(atoms[0], atoms[-1])] = length
        return held

    @property
    def cluster_of_column(self) -> Ints:
        """Numbers the clusters that a molecule's `constraints` join. A lone atom is one too."""
        return self._joined_by(list(self.constraints))

    @cached_property
    def first_column_of_piece(self) -> Ints:
        """For each column, the first with a mass in its piece, as `Topology` has those."""
        massive = self.massive
        if not self.spans_ranks:
            return np.full(self.atoms.shape[1], massive[0])
        ties = [(site.column, parent) for site in self.sites for parent in site.parents]
        piece = self._joined_by([*self.constraints, *ties])
        return massive[np.unique(piece[massive], return_index=True)[1]][piece]

    def share_out(self, charges: Floats) -> Floats:
        """Hand each site's charge to its parents, in a copy of the (molecules, columns) charges."""
        charges = charges.copy()
        for site in reversed(self.sites):
            assert self.shape is not None
            charges[:, site.parents] += charges[:, site.column, None] * site.shares(self.shape)
            charges[:, site.column] = 0
        return charges

    @property
    def degrees_of_freedom(self) -> int:
        """Three for each atom and two for a dipole, less the constraints; none if it is fixed."""
        if self.fixed:
            return 0
        if self.dipole:
            return 5 * self.count
        if self.is_rigid:
            return self.count * (3 + (self.rotations or 3))
        return self.count * (3 * len(self.massive) - len(self.constraints))

    def terms(self, kind: str) -> list[BondedTerm]:
        """One molecule's bonded terms of a kind, such as "bond" or "angle", in their order."""
        return [term for table in self.bonded if table.kind == kind for term in table.terms()]

    def _joined_by(self, pairs: list[tuple[int, int]]) -> Ints:
        from scipy.sparse import coo_array, csgraph  # slow to import

        size, (i, j) = self.atoms.shape[1], np.array(pairs, dtype=int).reshape(-1, 2).T
        graph = coo_array((np.ones(len(i)), (i, j)), shape=(size, size))
        return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.int32)
