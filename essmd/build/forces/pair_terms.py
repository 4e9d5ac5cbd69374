"""A deck's pair terms: their potentials, their lists' skins, and which of them are far forces."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from ...deck import Deck
from ...forces.dipoles.pairs import DipolarPairs, dipolar_real_space, near_dipolar_real_space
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
from ...kernels import Backend
from ...model import Topology
from ...parallel.platform import Platform
from .far_steps import WORTH_SPLITTING
from .scheme import Scheme
from .sums import sum_options

# The force at a short cutoff is larger, and pairs found late would heat water by 1e-8 kT per atom
# per step. With this it is under 1e-9.
_SHORT_CUTOFF_CAUTION = 1.35
# Other skins than the usual, in spacings, for lists whose searches weigh more.
_SPARSE_SKINS = 1.25, 0.2  # it has very few pairs
_FAR_SHARE_SKINS = 1.0, 0.3  # it is summed seldom
_WIDER_ON_RANKS = 1.75  # times the search's, which must also find the ghosts
_WALL = 2 ** (1 / 6)  # in σ: where the repulsion ends


class PairTerms(NamedTuple):
    """As `ForceField` takes them."""

    near: list[PairTerm]
    far: list[PairTerm]
    near_parts: list[PairTerm]

    @property
    def every(self) -> list[PairTerm]:
        """Each has a list of its own."""
        return [*self.near, *self.far, *self.near_parts]


def choose_pair_terms(
    deck: Deck, scheme: Scheme, topology: Topology, platform: Platform, longest_fit: bool
) -> PairTerms:
    """`longest_fit` is as for `build_force_field`."""
    _check_core(deck, topology)
    backend, ranks = platform.backend, platform.communicator.ranks
    coulomb, near_cutoff = scheme.coulomb, scheme.near_cutoff
    reach = WORTH_SPLITTING * (near_cutoff or inf)
    make_real, make_near_real, real_kind = (
        (dipolar_real_space, near_dipolar_real_space, DipolarPairs)
        if topology.has_dipoles
        else (real_space, near_real_space, PairTerm)
    )

    def skinned(potential: PairPotential, skins: tuple[float, float] | None) -> PairPotential:
        search, pruning = skins or potential.skins
        return replace(potential, skins=(search * (_WIDER_ON_RANKS if ranks > 1 else 1), pruning))

    def whole_term(potential: PairPotential) -> PairTerm:
        """It is sampled where the deck gives a core. That of [lennard_jones] serves [pair] too."""
        is_real, is_sparse = potential.name == "real", potential.cutoff < (near_cutoff or 0) / 2
        potential = skinned(potential, _SPARSE_SKINS if is_sparse else None)
        table = deck.electrostatics if is_real else deck.lennard_jones
        if table and table.core_cutoff and table.core_cutoff < potential.cutoff:
            return RandomBatchList(potential, sum_options(table), backend, ranks)
        return (real_kind if is_real else PairTerm)(potential, backend, ranks)

    def near_part(name: str) -> PairTerm:
        assert near_cutoff
        if coulomb and name == "real":
            potential = make_near_real(coulomb, near_cutoff, backend)
            return real_kind(skinned(potential, None), backend, ranks)
        make = near_lennard_jones if name == "lennard_jones" else near_splines
        return PairTerm(skinned(make(topology, near_cutoff, backend), None), backend, ranks)

    potentials = short_range(scheme, topology, backend, longest_fit)
    if coulomb:
        potentials.append(make_real(coulomb, backend, longest_fit))
        if near_cutoff and coulomb.splitting.cutoff <= reach:
            potentials[-1] = replace(potentials[-1], caution=_SHORT_CUTOFF_CAUTION)
    terms = list(map(whole_term, potentials))
    if coulomb and _shares_lennard_jones(deck, scheme, topology, terms, reach):
        far_share = skinned(potentials[0], _FAR_SHARE_SKINS)
        terms[-1], terms[0] = shared_terms(
            topology, coulomb, terms[-1].potential, far_share, backend, ranks
        )
    far = [term for term in terms if term.potential.cutoff > reach]
    near_parts = [near_part(term.key) for term in far if not isinstance(term, PairShare)]
    return PairTerms([term for term in terms if term not in far], far, near_parts)


def short_range(
    scheme: Scheme, topology: Topology, backend: Backend, longest_fit: bool
) -> list[PairPotential]:
    """Every pair potential but the real-space sum."""
    found = [
        lennard_jones_less_long_range(topology, scheme.dispersion, backend, longest_fit)
        if scheme.dispersion
        else lennard_jones(topology, backend),
        splines(topology, backend),
    ]
    return [one for one in found if one]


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


def _check_core(deck: Deck, topology: Topology) -> None:
    wall = _WALL * float(topology.core_diameters.max(initial=0))
    if deck.lennard_jones and (core := deck.lennard_jones.core_cutoff) and core < wall:
        raise deck.error(
            "lennard_jones.core_cutoff",
            f"is {core:g}, inside the repulsive wall, whose force is too strong to sample. "
            f"Raise it past {wall:.3g}.",
        )
