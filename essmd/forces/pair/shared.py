"""Lennard-Jones in two shares, where most atoms feel both it and the Coulomb force.

The near share joins the real-space sum, so that one list and one pass serve both. The far share is
the rest. It is far weaker than the far Coulomb force, so it may come at only some far steps.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...kernels import Backend
from ...model import Topology
from ..long_range.plan import Plan
from ..particles import Particles
from ..term import Output, Want
from .lennard_jones import distinct_types, near_parameters
from .pair_term import PairPotential, PairTerm

if TYPE_CHECKING:
    from ...kernels._forces import PairKernel

_MOST_KINDS = 512  # of type and charge; a table for more would not stay in the cache
_LEAST_SHARE = 0.5  # of the atoms that feel Lennard-Jones; in water a list of its own is quicker


class PairShare(PairTerm):
    """A pair term that has another force in a step with near and far forces.

    `forms` gives that force's kernel, times a weight. The energy, and the exact force, stay those
    of the potential; the two shares' forces add up to the two potentials'.
    """

    def __init__(
        self,
        potential: PairPotential,
        forms: Callable[[int], "PairKernel"],
        backend: Backend,
        ranks: int,
    ) -> None:
        super().__init__(potential, backend, ranks)
        self._forms = cache(forms)
        self.weight: int | None = None  # of its share in this step; None for the whole force

    @property
    def early_form(self) -> "PairKernel | None":
        return self._forms(self.weight) if self.weight else None

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        if self.weight is None or want >= Want.EXACT or self._is_empty:
            return super().finish(positions, want, out)
        if self.weight:
            self._tiles.add_forces(self._forms(self.weight), out.forces, False, False)
        if want is Want.FORCES:
            return (0.0,)
        return super().finish(positions, Want.ENERGY, Output(np.zeros_like(out.forces)))


def can_share(topology: Topology, plan: Plan) -> bool:
    """Whether a plain Lennard-Jones force, which reaches past the plan's cutoff, can be shared."""
    table = topology.pair_table
    if table is None or table.switch or not plan.splitting.is_coulomb or topology.electrodes:
        return False
    feels = (table.epsilon.max(axis=1) > 0)[topology.type_of_atom]
    return bool(
        feels.sum() > _LEAST_SHARE * (feels | (topology.charges != 0)).sum()
        and (table.cutoff[table.epsilon > 0] > plan.splitting.cutoff).all()
        and not any(species.rigid and species.rigid.om for species in topology.species)
        and len(_kinds(topology, plan)[0]) <= _MOST_KINDS
    )


def shared_terms(
    topology: Topology,
    plan: Plan,
    real_space: PairPotential,
    lennard_jones: PairPotential,
    backend: Backend,
    ranks: int,
) -> tuple[PairShare, PairShare]:
    """The near term, under the name of the real-space sum, and the far one."""
    assert topology.pair_table
    table, near_cutoff, kernels = topology.pair_table, plan.splitting.cutoff, backend.forces
    by_types = near_parameters(table, near_cutoff)
    atoms, kind_of_atom = _kinds(topology, plan)
    types, charges = topology.type_of_atom[atoms], plan.charges.by_atom[atoms]
    near = by_types[np.ix_(types, types)]
    near[..., 3] = plan.charges.constant * np.outer(charges, charges)
    feels = np.asarray(near[..., (1, 3)].any(axis=(1, 2)))[kind_of_atom]

    def tags(particles: Particles) -> tuple[NDArray[np.bool_], Floats]:
        return feels[particles.ids], kind_of_atom[particles.ids].astype(float)

    def near_form(share: int) -> "PairKernel":
        return kernels.CoulombAndNearForm(near * [share, share, share, 1], real_space.form)

    attraction = 24 * table.epsilon * table.sigma**6
    far = np.stack([2 * attraction * table.sigma**6, attraction, by_types[..., 2]], axis=-1)
    listed = np.ix_(*[distinct_types(table)] * 2)

    def far_form(weight: int) -> "PairKernel":
        rows = np.dstack([weight * far[listed], table.cutoff[listed] ** 2])
        return kernels.FarLennardJonesForm(rows, near_cutoff)

    both = replace(real_space, form=near_form(0), tags=tags, atoms=int(feels.sum()))
    tail = replace(lennard_jones, strict=real_space.strict)
    return PairShare(both, near_form, backend, ranks), PairShare(tail, far_form, backend, ranks)


def _kinds(topology: Topology, plan: Plan) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """An atom of each distinct row of the pair table and charge, and each atom's place in those."""
    assert topology.pair_table
    table = topology.pair_table
    _, rows = np.unique(np.hstack([table.sigma, table.epsilon]), axis=0, return_inverse=True)
    kinds = rows.ravel()[topology.type_of_atom] + 1j * plan.charges.by_atom
    _, atoms, kind_of_atom = np.unique(kinds, return_index=True, return_inverse=True)
    return atoms, kind_of_atom
