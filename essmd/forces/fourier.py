"""The Fourier part of the Coulomb energy: Σ w·4π|ρ(k)|²/(V k²), over a sampler's modes."""

from typing import Protocol

from ..arrays import Complexes, Floats, Ints, Snapshot
from ..kernels import Backend
from ..system import State
from .charges import Charges
from .mesh import MeshSum
from .modes import Batch
from .plan import CoulombPlan
from .samplers import EveryMode, Sampler
from .terms import Term


class ModeSum(Protocol):
    """Two calls, since on many ranks the densities are summed between them."""

    def densities(self, positions: Floats, box: Floats, orders: Ints, width: int) -> Complexes: ...

    def add_forces(self, densities: Complexes, strengths: Floats, forces: Floats) -> float: ...


class FourierTerm(Term):
    name = "fourier"

    def __init__(
        self, plan: CoulombPlan, charges: Charges, masses: Floats, backend: Backend
    ) -> None:
        self.modes = plan.modes
        self.sampler: Sampler = EveryMode(self.modes)
        self.estimate = 0.0  # the last batch's energy
        self._charge2 = charges.constant * charges.sum2
        self._direct: ModeSum = backend.forces.ModeSum(
            charges.atoms, charges.scaled, *backend.share_out(len(charges.atoms))
        )
        self._complete: ModeSum = (
            MeshSum(plan.mesh, self.modes, charges, masses, backend) if plan.mesh else self._direct
        )

    def add_forces(self, state: State, forces: Floats, with_energy: bool) -> float:
        self.estimate = self.add_batch(self.sampler.draw(), state, forces)
        return self.estimate

    def follow_box(self, state: State) -> None:
        self.modes.follow(state.box)
        self.sampler.follow_box()

    def add_batch(self, batch: Batch, state: State, forces: Floats) -> float:
        summer = self._complete if batch is self.modes.exact else self._direct
        width = batch.strengths.shape[1]
        densities = summer.densities(state.positions, state.box, batch.orders, width)
        return summer.add_forces(densities, batch.strengths, forces)

    def add_exact(self, state: State, forces: Floats, virial: Floats) -> float:
        densities = self._exact_densities(state)
        virial += self.modes.virial(densities)
        return self._complete.add_forces(densities, self.modes.exact.strengths, forces)

    def look_for_order(self, state: State, sampler: Sampler) -> None:
        if sampler.watches_order:
            sampler.notice_order(self._exact_densities(state), self._charge2)

    def snapshot(self) -> Snapshot:
        return {"estimate": self.estimate, "sampler": self.sampler.snapshot()}

    def restore(self, snapshot: Snapshot, state: State) -> None:
        self.estimate = snapshot["estimate"]
        self.sampler.restore(snapshot["sampler"])

    def _exact_densities(self, state: State) -> Complexes:
        return self._complete.densities(state.positions, state.box, self.modes.quartets, 4)
