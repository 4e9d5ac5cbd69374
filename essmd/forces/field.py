"""All of a system's force terms together."""

from dataclasses import dataclass
from math import isfinite

import numpy as np

from ..arrays import Floats, Snapshot
from ..deck import Deck
from ..kernels import Backend
from ..system import State, System
from . import coulomb
from .charges import Charges
from .fourier import FourierTerm
from .heating import HeatingLaw
from .lennard_jones import lennard_jones_term, tail_correction
from .memory import check_list_memory
from .plan import CoulombPlan, plan_coulomb
from .terms import Term

TERM_NAMES = (
    *("lennard_jones", "pair", "tail"),
    *("real", "fourier", "self", "excluded", "background"),
    *("bond", "angle"),
)
_FIT_SHARE = 0.1  # of the tolerance, for the real-space polynomial


@dataclass(frozen=True, eq=False)
class Exact:
    """One configuration, with every mode."""

    terms: dict[str, float]
    forces: Floats
    virial: float  # Σ r·f
    tail_virial: float

    @property
    def potential(self) -> float:
        return sum(self.terms.values())

    @property
    def is_finite(self) -> bool:
        return isfinite(self.potential + self.virial)


class ForceField:
    """Excluded pairs lie within rigid molecules, so their energy is a constant and the constraints
    would cancel their forces. Only `exact(..., as_given=True)` works them out afresh."""

    def __init__(
        self, deck: Deck, system: System, state: State, backend: Backend, longest_fit: bool = False
    ) -> None:
        self.system, self.charges = system, Charges(system)
        self.forces = np.zeros((system.atoms, 3))
        self.plan: CoulombPlan | None = None
        self.fourier: FourierTerm | None = None
        if len(self.charges.atoms):
            self.plan = plan_coulomb(deck, system, self.charges, state.box)
        self.list_bytes = check_list_memory(deck, system, self.plan, state.box, backend)

        self.terms: list[Term] = [*filter(None, [lennard_jones_term(system, backend)])]
        tail, self._tail_virial = tail_correction(system, state.volume)
        self._constants = {"tail": tail}
        if self.plan:
            self._add_coulomb(self.plan, state, backend, longest_fit)
        self._constant = sum(self._constants.values())

    def compute(self, state: State, with_energy: bool) -> float:
        """Fill `forces` for one step. Returns the energy of the same batch, if it is asked for."""
        self.forces.fill(0)
        energy = self._constant
        for term in self.terms:
            term.follow(state)
            energy += term.add_forces(state, self.forces, with_energy)
        return energy

    def follow(self, state: State) -> None:
        """Update the pair lists, after moving atoms by other means than a step."""
        for term in self.terms:
            term.follow(state)

    def exact(self, state: State, as_given: bool = False) -> Exact:
        """It advances no sampler and rebuilds no list, so looking never changes a run."""
        forces, tensor = np.zeros_like(self.forces), np.zeros(6)
        terms = dict.fromkeys(TERM_NAMES, 0.0) | self._constants
        for term in self.terms:
            terms[term.name] = term.add_exact(state, forces, tensor)
        virial = float(tensor[:3].sum()) + 3 * terms["background"]
        if as_given and self.plan:
            terms["excluded"], excluded_virial = coulomb.add_excluded(
                self.system.exclusions, self.charges, self.plan.splitting, state, forces
            )
            virial += excluded_virial
        return Exact(terms, forces, virial, self._tail_virial)

    def batch_size(self, timestep: float, kt: float) -> int | None:
        """The deck's batch, or the automatic one. None unless the method is RBE."""
        if self.plan is None or self.plan.settings.method != "rbe":
            return None
        settings, modes = self.plan.settings, self.plan.modes
        if settings.batch != "auto":
            return min(settings.batch, modes.count)
        law = HeatingLaw(self.system, modes, settings.sampling, timestep, kt)
        return law.smallest_quiet_batch()

    def snapshot(self) -> Snapshot:
        return {"forces": self.forces.copy()} | {term.name: term.snapshot() for term in self.terms}

    def restore(self, snapshot: Snapshot, state: State) -> None:
        self.forces[...] = snapshot["forces"]
        for term in self.terms:
            term.restore(snapshot[term.name], state)

    def _add_coulomb(
        self, plan: CoulombPlan, state: State, backend: Backend, longest_fit: bool
    ) -> None:
        system, charges, splitting = self.system, self.charges, plan.splitting
        error = 0.0 if longest_fit else _FIT_SHARE * plan.settings.tolerance
        error /= charges.error_unit(state.volume, splitting.cutoff)
        smooth = coulomb.fit_smooth_part(splitting, plan.settings.shift, error, backend.precision)
        self.fourier = FourierTerm(plan, charges, system.masses, backend)
        self.terms += [
            coulomb.real_space_term(system, charges, splitting, smooth, backend),
            self.fourier,
        ]
        self._constants |= {
            "self": coulomb.self_energy(charges, splitting),
            "excluded": coulomb.rigid_excluded_energy(system, charges, splitting),
            "background": coulomb.background_energy(charges, splitting, state.volume),
        }
