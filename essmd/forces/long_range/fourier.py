"""The long range of one kernel: E = Σ w·4π|ρ(k)|²/(V k²), with ρ(k) = Σ q exp(ik·r).

The sum is over a sampler's modes k, each with its weight w. The exact sum has w = g(k).
"""

import numpy as np

from ...arrays import Complexes, Floats, Snapshot
from ...model import Topology
from ...model.cell import Cell
from ...parallel.communicator import Array
from ...parallel.platform import Platform
from ..particles import LocalParticles
from ..random_batch.samplers import EveryMode, Sampler
from ..term import ForceTerm, Output, Want
from .mesh import mesh_sum
from .modes import Batch
from .plan import Plan, plan_modes


class FourierTerm(ForceTerm):
    """Exact Ewald, PME and random batch Ewald alike: they differ in `sampler` and `plan.mesh`."""

    is_global = True
    sampler: Sampler

    def __init__(self, plan: Plan, topology: Topology, platform: Platform) -> None:
        self.names = (plan.splitting.reported_as.modes,)
        self.estimate = 0.0  # the last batch's energy
        self._conserves_momentum = topology.conserves_momentum
        self._backend, self._communicator = platform.backend, platform.communicator
        self._atoms = plan.charges.points // self._communicator.ranks
        self._direct = self._backend.forces.ModeSum(*self._backend.share_out(self._atoms))
        self._take_plan(plan)

    @property
    def key(self) -> str:
        return self.plan.options.section

    @property
    def is_sampled(self) -> bool:
        """Whether a step sums only some of the modes."""
        return not isinstance(self.sampler, EveryMode)

    def bind(self, particles: LocalParticles) -> None:
        self._take_charges(self.plan.charges.scaled_at(particles))
        self._particles = particles

    def set_cell(self, cell: Cell) -> bool:
        if outgrown := not self.modes.suits(cell):
            self._choose_modes(cell)
        self.modes.set_cell(cell)
        self.sampler.set_cell()
        return outgrown

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        self._batch = self.sampler.draw() if want < Want.EXACT else self.modes.exact
        self.last_densities = self._own_densities(self._batch, positions)
        return [self.last_densities]

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        energy = self.add_forces(self._batch, self.last_densities, out.forces)
        if self._mesh and self._batch is self.modes.exact and self._conserves_momentum:
            out.net_forces.append(np.array(self._mesh.net_force))
        if want < Want.EXACT:
            self.estimate = energy
            return (energy,)
        ranks, virial = self._communicator.ranks, self.modes.virial(self.last_densities)
        zero_mode = self.plan.zero_mode_energy(self.modes.cell.volume)
        out.virial[:3] += zero_mode / ranks
        out.virial += virial / ranks
        if self.plan.splitting.is_coulomb:
            out.coulomb_virial += (3 * zero_mode + float(virial[:3].sum())) / ranks
        out.noise += (self.estimate - energy) / ranks
        return (energy,)

    def densities(self, batch: Batch, positions: Floats, cell: Cell) -> Complexes:
        """ρ(k) of a batch's modes, summed over the ranks."""
        return self._communicator.sum(self._own_densities(batch, positions))

    def add_forces(self, batch: Batch, densities: Complexes, forces: Floats) -> float:
        """Add the forces of the batch whose densities were last found, and return its energy."""
        kernel = self._mesh if self._mesh and batch is self.modes.exact else self._direct
        return kernel.add_forces(densities, batch.strengths, forces)

    def detect_bragg_peaks(self, positions: Floats, cell: Cell) -> None:
        """Show the exact densities to a sampler that adapts to them."""
        if self.sampler.watches_peaks:
            densities, charges = (
                self.densities(self.modes.exact, positions, cell),
                self.plan.charges,
            )
            self.sampler.detect_bragg_peaks(densities, charges.constant * charges.sum2)

    def snapshot(self) -> Snapshot:
        return {
            "chosen_in": self.modes.chosen_in.as_given(),
            "estimate": self.estimate,
            "sampler": self.sampler.snapshot(),
        }

    def restore(self, snapshot: Snapshot, cell: Cell) -> None:
        """The sampler is left to `Batches`, which knows its size."""
        if (chosen_in := Cell(snapshot["chosen_in"])) != self.modes.chosen_in:
            self._choose_modes(chosen_in)
        self.modes.set_cell(cell)
        self.estimate, self.sampler = snapshot["estimate"], EveryMode(self.modes)

    def _take_charges(self, charges: Floats) -> None:
        charged = np.flatnonzero(charges).astype(np.int32)
        self._direct.take_atoms(charged, charges)
        if self._mesh:
            self._mesh.take_atoms(charged, charges)

    def _own_densities(self, batch: Batch, positions: Floats) -> Complexes:
        kernel = self._mesh if self._mesh and batch is self.modes.exact else self._direct
        return kernel.densities(
            positions, self.modes.basis.as_given(), batch.orders, batch.strengths.shape[1]
        )

    def _choose_modes(self, cell: Cell) -> None:
        self._take_plan(plan_modes(self.plan.options, self.plan.splitting, self.plan.charges, cell))
        self.bind(self._particles)

    def _take_plan(self, plan: Plan) -> None:
        self.plan, self.modes = plan, plan.modes
        self.sampler = EveryMode(self.modes)
        self._mesh = plan.mesh and mesh_sum(plan.mesh, self.modes, self._backend, self._atoms)
