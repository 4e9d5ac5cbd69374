"""All that follows from where the electrodes' atoms are, and so is worked out once."""

from dataclasses import replace
from functools import partial
from math import hypot
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...errors import InputError
from ...parallel.platform import Platform
from ..long_range.mesh import Mesh, choose_mesh, mesh_sum
from ..long_range.plan import EXACT_SHARE, Plan
from .capacitance import CapacitanceMatrix
from .gaussians import ShortRangeToAtoms, self_potential
from .slab import SlabTerm, moments_of

if TYPE_CHECKING:
    from ...kernels._forces import MeshSum

_FINE_ORDER, _FINE_POINTS_PER_WAVE = 8, 4  # of the mesh for the matrix; 2 is the least possible


class ElectrodeAtoms:
    """Their pairs, their mesh and their capacitance, in the plan's present cell.

    Charges are scaled by the root of the Coulomb constant, so a pair's energy is q q′/r.
    """

    def __init__(
        self,
        positions: Floats,
        etas: Floats,
        groups: Ints,
        conductors: Ints,
        plan: Plan,
        slab: SlabTerm | None,
        platform: Platform,
    ) -> None:
        self.positions, self.plan, self.cell = positions, plan, plan.modes.cell
        self.self_potentials = self_potential(etas, plan)
        self.zero_mode = plan.splitting.zero_mode / self.cell.volume  # of a unit charge
        backend, others = platform.backend, plan.charges.count // platform.communicator.ranks
        self._every = np.arange(len(positions), dtype=np.int32)

        def pairs(own_eta: float, eta: float, points: int) -> ShortRangeToAtoms:
            rows = self._every[etas == own_eta]
            return ShortRangeToAtoms(positions[rows], rows, eta, plan, backend, points)

        distinct = np.unique(etas).tolist()
        self.to_points = [pairs(eta, eta, others) for eta in distinct]
        self._to_atoms = [
            (etas == source, pairs(eta, eta * source / hypot(eta, source), 1))
            for source in distinct
            for eta in distinct
        ]
        mesh = plan.mesh or choose_mesh(
            plan.modes, plan.charges, EXACT_SHARE * plan.options.tolerance
        )
        self.others_mesh = mesh_sum(mesh, plan.modes, backend, others)
        self.mesh = mesh_sum(mesh, plan.modes, backend, len(positions))
        self.mesh.take_atoms(self._every, np.zeros(len(positions)))
        self.densities(self.mesh, positions)
        try:
            matrix = partial(self._matrix, slab, platform)
            self.capacitance = CapacitanceMatrix(matrix, groups, conductors, platform)
        except np.linalg.LinAlgError:
            raise InputError(
                "The electrodes' charges have no one solution, since their Gaussians overlap too "
                "much. Move their atoms apart, raise eta, or lower electrostatics.tolerance."
            ) from None

    def densities(self, mesh: "MeshSum", positions: Floats) -> Complexes:
        """ρ(k) of the charges that a mesh has taken."""
        modes = self.plan.modes
        return mesh.densities(positions, modes.basis.as_given(), modes.exact.orders, 4)

    def densities_of(self, charges: Floats) -> Complexes:
        """ρ(k) of these charges on the atoms."""
        self.mesh.set_charges(charges)
        return self.densities(self.mesh, self.positions)

    def long_range(self, densities: Complexes) -> Floats:
        """The potential of these densities at each atom."""
        self.mesh.take_field(densities, self.plan.modes.exact.strengths)
        return self.mesh.potentials(self.positions)

    def add_own_pairs(self, charges: Floats, rows: Ints, forces: Floats, virial: Floats) -> None:
        """Add the short-range forces that some of the atoms exert on all, and half their virial."""
        doubled = np.zeros(6)
        for is_source, pairs in self._to_atoms:
            sources = rows[is_source[rows]]
            pairs.add_potentials(self.positions[sources], charges[sources], np.zeros_like(charges))
            pairs.kernel.add_reactions(charges, forces, doubled)
        virial += doubled / 2

    def _matrix(self, slab: SlabTerm | None, platform: Platform) -> Floats:
        """The long range depends only on the distance vector. So one unit charge's potential, on a
        fine mesh, gives every row."""
        modes, positions = self.plan.modes, self.positions
        waves = modes.exact.orders.max(axis=0)
        fine = Mesh(tuple((_FINE_POINTS_PER_WAVE * waves + _FINE_ORDER).tolist()), _FINE_ORDER)
        mesh = mesh_sum(fine, modes, replace(platform.backend, precision="double"), len(positions))
        mesh.take_atoms(self._every, np.zeros(len(positions)))
        mesh.take_field(self.densities(mesh, positions) + 1, modes.exact.strengths)
        matrix, unit = np.empty((len(positions), len(positions))), np.ones(1)
        for atom, row in enumerate(matrix):
            row[...] = mesh.potentials(positions - positions[atom]) + self.zero_mode
            for is_source, pairs in self._to_atoms:
                if is_source[atom]:
                    pairs.add_potentials(positions[atom : atom + 1], unit, row)
            if slab:
                heights = positions[:, slab.axis]
                row += slab.potential(moments_of(unit, heights[atom : atom + 1]), heights)
        return matrix
