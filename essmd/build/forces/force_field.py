"""The one place where a deck's force terms are chosen."""

from dataclasses import replace
from functools import partial

from ...deck import Deck
from ...forces.bonded.term import Bonded
from ...forces.constants import Constants
from ...forces.dipoles.fourier import DipolarFourier
from ...forces.dipoles.slab import DipolarSlabTerm
from ...forces.force_field import ForceField
from ...forces.interfaces.electrodes import ElectrodeTerm
from ...forces.interfaces.slab import SlabTerm
from ...forces.interfaces.walls import WallTerm
from ...forces.long_range.fourier import FourierTerm
from ...forces.pair.fixed_pairs import FixedPairs
from ...forces.restraints import restraint_terms
from ...forces.term import ForceTerm
from ...model import State, Topology
from ...parallel.platform import Platform
from .memory import check_memory
from .pair_terms import choose_pair_terms, short_range
from .scheme import Scheme


def build_force_field(
    deck: Deck,
    scheme: Scheme,
    topology: Topology,
    state: State,
    platform: Platform,
    longest_fit: bool = False,
) -> ForceField:
    """With `longest_fit`, the pair kernels' polynomials are as exact as the precision allows, and
    no pair is left out."""
    cell = topology.summed_in(state.cell)
    backend, ranks = platform.backend, platform.communicator.ranks
    coulomb, dispersion, near_cutoff = scheme.coulomb, scheme.dispersion, scheme.near_cutoff
    pairs = choose_pair_terms(deck, scheme, topology, platform, longest_fit)
    check_memory(deck, [term.potential for term in pairs.every], scheme.plans, cell, ranks)

    # The excluded pairs' terms go with the modes, which they cancel.
    bonded = partial(Bonded, topology, communicator=platform.communicator)
    near: list[ForceTerm] = [
        *pairs.near,
        bonded(bonds=True, plan=None if near_cutoff else coulomb, sums=scheme.plans),
        *restraint_terms(topology, deck.stages[0].name if deck.stages else None, state.cell),
        *([WallTerm(topology, cell)] if topology.slab else []),
    ]
    far: list[ForceTerm] = [
        *pairs.far,
        bonded(bonds=False, plan=coulomb if near_cutoff else None),
        bonded(bonds=False, plan=dispersion),
        Constants(topology, scheme.plans, cell, ranks),
        *_long_range(deck, scheme, topology, platform),
    ]
    has_piston = any(stage.kind == "npt" for stage in deck.stages)
    is_interface = (topology.slab or topology.electrodes) and topology.is_fixed.any()
    if is_interface and not (has_piston or longest_fit):
        exactly = replace(backend, precision="double")
        among_fixed = short_range(scheme, topology, exactly, longest_fit=True)
        far.append(FixedPairs(among_fixed, topology, state.positions, cell, exactly))
        for term in pairs.every:
            term.leaves_out = None if term.key == "real" else topology.is_fixed
    near, far = ([term for term in terms if term.names] for terms in (near, far))
    if near_cutoff is None:
        return ForceField(topology, near + far, cell, state.positions, platform)
    return ForceField(
        topology, near, cell, state.positions, platform, far, pairs.near_parts, near_cutoff
    )


def _long_range(
    deck: Deck, scheme: Scheme, topology: Topology, platform: Platform
) -> list[ForceTerm]:
    """The Fourier sums, after any electrodes and before any slab correction."""
    sums = [
        (DipolarFourier if plan.charges.dipole2 else FourierTerm)(plan, topology, platform)
        for plan in scheme.plans
    ]
    terms, slab, plan = list[ForceTerm](sums), None, scheme.coulomb
    if topology.slab and plan and plan.splitting.is_coulomb:
        ranks = platform.communicator.ranks
        kind = DipolarSlabTerm if topology.has_dipoles else SlabTerm
        slab = kind(plan.charges, topology.slab.axis, plan.modes.cell, ranks)
        terms.append(slab)
    if topology.electrodes:
        with_piston = frozenset(stage.name for stage in deck.stages if stage.kind == "npt")
        terms.insert(0, ElectrodeTerm(topology, sums[0], slab, platform, with_piston))
    return terms
