"""The one place where a deck's force terms are chosen."""

from dataclasses import replace
from functools import partial
from math import inf

from ...deck import Deck
from ...forces.bonded.term import Bonded
from ...forces.constants import Constants
from ...forces.dipoles.fourier import DipolarFourier
from ...forces.dipoles.pairs import DipolarPairs, dipolar_real_space, near_dipolar_real_space
from ...forces.dipoles.slab import DipolarSlabTerm
from ...forces.force_field import ForceField
from ...forces.interfaces.electrodes import ElectrodeTerm
from ...forces.interfaces.slab import SlabTerm
from ...forces.interfaces.walls import WallTerm
from ...forces.long_range.fourier import FourierTerm
from ...forces.pair.fixed_pairs import FixedPairs
from ...forces.pair.lennard_jones import (
    lennard_jones,
    lennard_jones_less_long_range,
    near_lennard_jones,
)
from ...forces.pair.pair_term import PairPotential, PairTerm
from ...forces.pair.real_space import near_real_space, real_space
from ...forces.pair.shared import PairShare, can_share, shared_terms
from ...forces.pair.splines import near_splines, splines
from ...forces.random_batch.batch_list import RandomBatchList
from ...forces.restraints import restraint_terms
from ...forces.term import ForceTerm
from ...kernels import Backend
from ...model import State, Topology
from ...parallel.platform import Platform
from .far_steps import WORTH_SPLITTING
from .memory import check_memory
from .scheme import Scheme
from .sums import sum_options

# The force at a short cutoff is larger, and pairs found late would heat water by 1e-8 kT per atom
# per step. With this it is under 1e-9.
_SHORT_CUTOFF_CAUTION = 1.35
_SPARSE_SKINS = 1.25, 0.2  # in spacings: a list with so few pairs costs most in its searches
_WALL = 2 ** (1 / 6)  # in σ: where the repulsion ends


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
    potentials = _short_range(scheme, topology, backend, longest_fit)
    if coulomb:
        make = dipolar_real_space if topology.has_dipoles else real_space
        potentials.append(make(coulomb, backend, longest_fit))
    reach = WORTH_SPLITTING * (near_cutoff or inf)
    if coulomb and near_cutoff and coulomb.splitting.cutoff <= reach:
        potentials[-1] = replace(potentials[-1], caution=_SHORT_CUTOFF_CAUTION)
    for place, potential in enumerate(potentials):
        if near_cutoff and potential.cutoff < near_cutoff / 2:
            potentials[place] = replace(potential, skins=_SPARSE_SKINS)
    check_memory(deck, potentials, scheme.plans, cell, ranks)
    _check_core(deck, topology)
    pairs = [_pair_term(deck, one, topology, platform) for one in potentials]
    if coulomb and _shares_lennard_jones(deck, scheme, topology, pairs, reach):
        pairs[-1], pairs[0] = shared_terms(
            topology, coulomb, potentials[-1], potentials[0], backend, ranks
        )
    split = [term for term in pairs if term.potential.cutoff > reach]

    # The excluded pairs' terms go with the modes, which they cancel.
    bonded = partial(Bonded, topology, communicator=platform.communicator)
    near: list[ForceTerm] = [
        *(term for term in pairs if term not in split),
        bonded(bonds=True, plan=None if near_cutoff else coulomb, sums=scheme.plans),
        *restraint_terms(topology, deck.stages[0].name if deck.stages else None, state.cell),
        *([WallTerm(topology, cell)] if topology.slab else []),
    ]
    far: list[ForceTerm] = [
        *split,
        bonded(bonds=False, plan=coulomb if near_cutoff else None),
        bonded(bonds=False, plan=dispersion),
        Constants(topology, scheme.plans, cell, ranks),
        *_long_range(deck, scheme, topology, platform),
    ]
    near_parts = [
        _kind_of(term.key, topology)(
            _near_part(term.key, scheme, topology, backend), backend, ranks
        )
        for term in split
        if not isinstance(term, PairShare)
    ]
    has_piston = any(stage.kind == "npt" for stage in deck.stages)
    is_interface = (topology.slab or topology.electrodes) and topology.is_fixed.any()
    if is_interface and not (has_piston or longest_fit):
        exactly = replace(backend, precision="double")
        among_fixed = _short_range(scheme, topology, exactly, longest_fit=True)
        far.append(FixedPairs(among_fixed, topology, state.positions, cell, exactly))
        for term in [*pairs, *near_parts]:
            term.leaves_out = None if term.key == "real" else topology.is_fixed
    near, far = ([term for term in terms if term.names] for terms in (near, far))
    if near_cutoff is None:
        return ForceField(topology, near + far, cell, state.positions, platform)
    return ForceField(topology, near, cell, state.positions, platform, far, near_parts, near_cutoff)


def _shares_lennard_jones(
    deck: Deck, scheme: Scheme, topology: Topology, pairs: list[PairTerm], reach: float
) -> bool:
    """It must be a far force, in a molecular liquid whose real-space sum is a near one."""
    first, last = pairs[0], pairs[-1]
    return bool(
        scheme.coulomb
        and deck.units == "real"
        and not (scheme.dispersion or topology.is_fixed.any())
        and first.key == "lennard_jones"
        and type(first) is type(last) is PairTerm
        and last.potential.cutoff <= reach < first.potential.cutoff
        and can_share(topology, scheme.coulomb)
    )


def _short_range(
    scheme: Scheme, topology: Topology, backend: Backend, longest_fit: bool
) -> list[PairPotential]:
    found = [
        lennard_jones_less_long_range(topology, scheme.dispersion, backend, longest_fit)
        if scheme.dispersion
        else lennard_jones(topology, backend),
        splines(topology, backend),
    ]
    return [one for one in found if one]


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


def _near_part(name: str, scheme: Scheme, topology: Topology, backend: Backend) -> PairPotential:
    assert scheme.near_cutoff
    if name == "real":
        assert scheme.coulomb
        near = near_dipolar_real_space if topology.has_dipoles else near_real_space
        return near(scheme.coulomb, scheme.near_cutoff, backend)
    make = near_lennard_jones if name == "lennard_jones" else near_splines
    return make(topology, scheme.near_cutoff, backend)


def _pair_term(
    deck: Deck, potential: PairPotential, topology: Topology, platform: Platform
) -> PairTerm:
    """It is sampled where the deck gives a core. That of [lennard_jones] serves [pair] too."""
    backend, ranks = platform.backend, platform.communicator.ranks
    table = deck.electrostatics if potential.name == "real" else deck.lennard_jones
    if table and table.core_cutoff and table.core_cutoff < potential.cutoff:
        return RandomBatchList(potential, sum_options(table), backend, ranks)
    return _kind_of(potential.name, topology)(potential, backend, ranks)


def _kind_of(name: str, topology: Topology) -> type[PairTerm]:
    return DipolarPairs if name == "real" and topology.has_dipoles else PairTerm


def _check_core(deck: Deck, topology: Topology) -> None:
    wall = _WALL * float(topology.core_diameters.max(initial=0))
    if deck.lennard_jones and (core := deck.lennard_jones.core_cutoff) and core < wall:
        raise deck.error(
            "lennard_jones.core_cutoff",
            f"is {core:g}, inside the repulsive wall, whose force is too strong to sample. "
            f"Raise it past {wall:.3g}.",
        )
