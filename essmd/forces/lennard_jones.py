"""u(r) = 4ε [(σ/r)¹² − (σ/r)⁶] inside each pair's cutoff, and its mean beyond."""

from math import pi

import numpy as np

from ..arrays import Floats, Ints
from ..kernels import Backend
from ..system import PairTable, System
from .pair_list import PairList, PairTerm


def interacting_atoms(system: System) -> Ints:
    """The atoms with any Lennard-Jones interaction: of water, the oxygens alone."""
    if system.pair_table is None:
        return np.empty(0, dtype=np.int32)
    has_any = system.pair_table.epsilon.max(axis=1) > 0
    return np.flatnonzero(has_any[system.site_of_atom]).astype(np.int32)


def lennard_jones_term(system: System, backend: Backend) -> PairTerm | None:
    table, atoms = system.pair_table, interacting_atoms(system)
    if table is None or not len(atoms):
        return None
    at_cutoff = _sigma_over_cutoff(table) ** 6
    shift = 4 * table.epsilon * at_cutoff * (at_cutoff - 1) * table.shift
    parameters = np.stack([table.sigma**2, 4 * table.epsilon, shift, table.cutoff**2], axis=-1)

    # Sites with the same parameters are one kind to the kernel, whose cost grows with the kinds.
    sites = np.flatnonzero((table.epsilon > 0).any(axis=1))
    rows = parameters[np.ix_(sites, sites)].reshape(len(sites), -1)
    _, first, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    kind_of_site = np.zeros(len(system.sites))
    kind_of_site[sites] = kinds.reshape(-1)
    form = backend.forces.LennardJonesForm(parameters[np.ix_(sites[first], sites[first])])
    tags = kind_of_site[system.site_of_atom]
    pairs = PairList(system, atoms, tags, float(table.cutoff.max()), True, backend)
    return PairTerm("lennard_jones", pairs, form)


def tail_correction(system: System, volume: float) -> tuple[float, float]:
    """The energy and the virial of a uniform fluid beyond the cutoff, with s = σ/r_c:

    U = (8π/3V) Σ N_a N_b εσ³ (s⁹/3 − s³), and W = (16π/V) Σ N_a N_b εσ³ (2s⁹/3 − s³).
    A shifted potential also gets back the shift of the pairs inside, (8π/3V) Σ … (s⁹ − s³).
    """
    table = system.pair_table
    if table is None or not table.tail:
        return 0.0, 0.0
    counts = np.bincount(system.site_of_atom, minlength=len(system.sites)).astype(float)
    weight = np.outer(counts, counts) * table.epsilon * table.sigma**3 * pi / volume
    s3 = _sigma_over_cutoff(table) ** 3
    energy = 8 / 3 * weight * (s3**3 / 3 - s3 + table.shift * (s3**3 - s3))
    return float(energy.sum()), float((16 * weight * (2 / 3 * s3**3 - s3)).sum())


def _sigma_over_cutoff(table: PairTable) -> Floats:
    return table.sigma / np.where(table.cutoff > 0, table.cutoff, np.inf)
