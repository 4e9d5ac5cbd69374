"""A plain NumPy judge: all pairs, textbook Ewald, and nothing from essmd."""

from itertools import product

import numpy as np
from scipy.special import erf, erfc

COULOMB_REAL = 332.0637133  # kcal Å / mol e²


def separations(positions, box):
    """Every pair i < j, by the minimum image."""
    i, j = np.triu_indices(len(positions), 1)
    apart = positions[i] - positions[j]
    apart -= box * np.round(apart / box)
    return i, j, apart, np.linalg.norm(apart, axis=1)


def pair_forces(atoms, i, j, apart, force_over_r):
    forces = np.zeros((atoms, 3))
    np.add.at(forces, i, force_over_r[:, None] * apart)
    np.add.at(forces, j, -force_over_r[:, None] * apart)
    return forces


def lennard_jones(positions, box, sigma, epsilon, cutoff, molecule, shift=True, geometric=False):
    """The energy, the forces and Σ r·f. `cutoff` may be "wca"."""
    i, j, apart, r = separations(positions, box)
    s = np.sqrt(sigma[i] * sigma[j]) if geometric else (sigma[i] + sigma[j]) / 2
    reach = 2 ** (1 / 6) * s + 1e-300 if cutoff == "wca" else cutoff
    e = np.sqrt(epsilon[i] * epsilon[j]) * (r < reach) * (molecule[i] != molecule[j])
    energy = 4 * e * ((s / r) ** 12 - (s / r) ** 6 - shift * ((s / reach) ** 12 - (s / reach) ** 6))
    virial = 24 * e * (2 * (s / r) ** 12 - (s / r) ** 6)
    return energy.sum(), pair_forces(len(positions), i, j, apart, virial / r**2), virial.sum()


def ewald(positions, box, charges, molecule):
    """The converged energy and forces, for a Coulomb constant of 1."""
    alpha, volume = 10.4 / box.min(), box.prod()
    i, j, apart, r = separations(positions, box)
    screened = np.where(molecule[i] == molecule[j], -erf(alpha * r), erfc(alpha * r))
    bell = 2 * alpha / np.sqrt(np.pi) * np.exp(-((alpha * r) ** 2))
    qq = charges[i] * charges[j]
    energy = (qq * screened / r).sum()
    forces = pair_forces(len(positions), i, j, apart, qq * (screened / r + bell) / r**2)

    reach = 10 * alpha
    ks = [2 * np.pi / L * np.arange(-(n := int(reach * L / (2 * np.pi))), n + 1) for L in box]
    waves = [np.exp(1j * np.outer(positions[:, axis], ks[axis])) for axis in range(3)]
    for a, b in product(range(len(ks[0]) // 2, len(ks[0])), range(len(ks[1]))):
        k = np.column_stack(np.broadcast_arrays(ks[0][a], ks[1][b], ks[2]))
        k2 = (k**2).sum(axis=1)
        k2[k2 == 0] = np.inf
        weight = (4 if ks[0][a] else 2) * np.pi / volume * np.exp(-k2 / (4 * alpha**2)) / k2
        terms = (charges * waves[0][:, a] * waves[1][:, b])[:, None] * waves[2]
        rho = terms.sum(axis=0)
        energy += (weight * abs(rho) ** 2).sum()
        forces += 2 * ((terms * rho.conj()).imag * weight) @ k

    energy -= alpha / np.sqrt(np.pi) * (charges**2).sum()
    energy -= np.pi / (2 * volume * alpha**2) * charges.sum() ** 2
    return energy, forces


def rms(vectors):
    return np.sqrt((vectors**2).sum(axis=1).mean())
