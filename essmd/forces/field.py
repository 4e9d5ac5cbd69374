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
from .memory import check_memory
from .pair_list import PairTerm
from .plan import CoulombPlan, plan_coulomb, plan_modes
from .terms import Term

TERM_NAMES = (
    *("lennard_jones", "pair", "tail"),
    *("real", "fourier", "self", "excluded", "background"),
    *("bond", "angle"),
)
_FIT_SHARE = 0.3  # of the tolerance, for the real-space polynomial


@dataclass(frozen=True, eq=False)
class Exact:
    """One configuration, with every mode."""

    terms: dict[str, float]
    forces: Floats
    virial: float  # Σ r·f
    tensor: Floats  # its components xx, yy, zz, xy, yz, zx, without those of excluded pairs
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
        self.system, self.charges, self._backend = system, Charges(system), backend
        self.forces = np.zeros((system.atoms, 3))
        self.plan: CoulombPlan | None = None
        self.fourier: FourierTerm | None = None
        if len(self.charges.atoms):
            self.plan = plan_coulomb(deck, system, self.charges, state.box)
        self.memory_bytes = check_memory(deck, system, self.plan, state.box, backend)

        self.terms: list[Term] = [*filter(None, [lennard_jones_term(system, backend)])]
        self._constants = {"tail": 0.0}
        if self.plan:
            self._add_coulomb(self.plan, state, longest_fit)
        self._take_volume(state.volume)

    def compute(self, state: State, with_energy: bool) -> float:
        """Fill `forces` for one step. Returns the energy of the same batch, if it is asked for."""
        return self.start_short_range(state, with_energy) + self.add_long_range(state)

    def start_short_range(self, state: State, with_energy: bool) -> float:
        """The first half of `compute`: everything but the Fourier sum."""
        self.forces.fill(0)
        energy = self._constant
        for term in self.terms:
            if term is not self.fourier:
                term.follow(state)
                energy += term.add_forces(state, self.forces, with_energy)
        return energy

    def add_long_range(self, state: State) -> float:
        return self.fourier.add_forces(state, self.forces, True) if self.fourier else 0.0

    def follow(self, state: State) -> None:
        """Update the pair lists, after moving atoms by other means than a step."""
        for term in self.terms:
            term.follow(state)

    def follow_box(self, state: State) -> bool:
        """Take up a new box. Returns whether that needed new modes, and so needs a new sampler."""
        outgrown = self.plan is not None and not self.plan.modes.suits(state.box)
        if outgrown:
            self._choose_modes(state.box)
        for term in self.terms:
            term.follow_box(state)
        self._take_volume(state.volume)
        return outgrown

    @property
    def longest_cutoff(self) -> float:
        return max((t.pairs.cutoff for t in self.terms if isinstance(t, PairTerm)), default=0.0)

    def exact(self, state: State, as_given: bool = False) -> Exact:
        """It advances no sampler and rebuilds no list, so looking never changes a run."""
        forces, tensor = np.zeros_like(self.forces), np.zeros(6)
        terms = dict.fromkeys(TERM_NAMES, 0.0) | self._constants
        for term in self.terms:
            terms[term.name] = term.add_exact(state, forces, tensor)
        tensor[:3] += terms["background"]
        virial = float(tensor[:3].sum())
        if as_given and self.plan:
            terms["excluded"], excluded_virial = coulomb.add_excluded(
                self.system.exclusions, self.charges, self.plan.splitting, state, forces
            )
            virial += excluded_virial
        return Exact(terms, forces, virial, tensor, self._tail_virial)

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
        own = {"forces": self.forces.copy(), "modes_box": self.plan and self.plan.modes.chosen_in}
        return own | {term.name: term.snapshot() for term in self.terms}

    def restore_modes(self, snapshot: Snapshot, state: State) -> None:
        """First this; then make the sampler; then `restore`."""
        if self.plan:
            if not np.array_equal(snapshot["modes_box"], self.plan.modes.chosen_in):
                self._choose_modes(snapshot["modes_box"])
            self.plan.modes.follow(state.box)

    def restore(self, snapshot: Snapshot, state: State) -> None:
        self.forces[...] = snapshot["forces"]
        for term in self.terms:
            term.restore(snapshot[term.name], state)
        self._take_volume(state.volume)

    def _choose_modes(self, box: Floats) -> None:
        assert self.plan and self.fourier
        self.plan = plan_modes(self.plan.settings, self.plan.splitting, self.charges, box)
        renewed = FourierTerm(self.plan, self.charges, self.system.masses, self._backend)
        self.terms[self.terms.index(self.fourier)] = self.fourier = renewed

    def _take_volume(self, volume: float) -> None:
        self._constants["tail"], self._tail_virial = tail_correction(self.system, volume)
        if self.plan:
            background = coulomb.background_energy(self.charges, self.plan.splitting, volume)
            self._constants["background"] = background
        self._constant = sum(self._constants.values())

    def _add_coulomb(self, plan: CoulombPlan, state: State, longest_fit: bool) -> None:
        system, charges, splitting = self.system, self.charges, plan.splitting
        backend = self._backend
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
        }
