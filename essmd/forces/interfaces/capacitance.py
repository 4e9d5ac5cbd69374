"""The charges that make each electrode an equipotential.

They minimise ½ qᵀA q + qᵀ(b − V), where A is the Coulomb matrix of the electrodes' atoms and b is
the potential of all other charges at each. Some groups of atoms each keep a total charge, which
gives each a Lagrange multiplier λ: A q + b = V + λ.
"""

from collections.abc import Callable
from contextlib import suppress
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...parallel.platform import Platform

_ROWS_AT_ONCE = 256  # which bounds the working memory


class Solved(NamedTuple):
    """The electrodes' answer to one potential."""

    charges: Floats  # q, of each atom
    levels: Floats  # λ, of each group
    energy: float  # ½ qᵀA q + qᵀb


class CapacitanceMatrix:
    """The inverse of A, of which each rank keeps some rows. Every rank must make the same calls.

    Only the leader builds A, by calling `matrix`. `groups` and `conductors` number each atom's own
    from 0. Raises LinAlgError if A is singular, as it is if two atoms lie on one another.
    """

    def __init__(
        self, matrix: Callable[[], Floats], groups: Ints, conductors: Ints, platform: Platform
    ) -> None:
        self._groups, self._backend = groups, platform.backend
        self._communicator = communicator = platform.communicator
        ends = np.arange(communicator.ranks + 1) * len(groups) // communicator.ranks
        self._rows = slice(*ends[communicator.rank : communicator.rank + 2])
        inverse, counts, lift = np.empty((0, len(groups))), np.zeros_like(ends[1:]), nan
        if communicator.rank == 0:
            with suppress(np.linalg.LinAlgError):
                (inverse, lift), counts = _lifted_inverse(matrix()), np.diff(ends)
        if isnan(lift := communicator.collect(lift)[0]):
            raise np.linalg.LinAlgError("the matrix is singular")
        _, (self._inverse,) = communicator.swap(counts.astype(np.int32), [inverse], "checks")
        self._lift = lift
        # The charges that raise one group's potential by 1, and the totals that those make.
        self._raising = np.array([self._times(1.0 * (groups == n)) for n in np.unique(groups)])
        self._elastance = np.linalg.inv([np.bincount(groups, one) for one in self._raising])
        # The charge on each conductor for a unit potential on each, when all sum to zero.
        raised = [self._times(1.0 * (conductors == n)) for n in np.unique(conductors)]
        free = np.array([np.bincount(conductors, one) for one in raised])
        self.between: Floats = free - np.outer(free.sum(axis=1), free.sum(axis=0)) / free.sum()

    def solve(self, outer: Floats, voltages: Floats, totals: Floats) -> Solved:
        """For b and V at each atom, and each group's total charge."""
        charges = self._times(voltages - outer)
        levels = (self._elastance * (totals - np.bincount(self._groups, charges))).sum(axis=1)
        charges += np.einsum("g,gi->i", levels, self._raising)
        levels -= self._lift * totals.sum()
        energy = (charges * (voltages + outer)).sum() + (levels * totals).sum()
        return Solved(charges, levels, float(energy) / 2)

    def _times(self, vector: Floats) -> Floats:
        product, backend = np.zeros(len(vector)), self._backend
        product[self._rows] = backend.motion.matrix_times(self._inverse, vector, backend.threads)
        return self._communicator.sum(product, "electrodes")


def _lifted_inverse(matrix: Floats) -> tuple[Floats, float]:
    """Invert A + c in place. Returns the inverse and c.

    A periodic sum is positive only for charges with no total. The total is held, so a constant
    added to A changes only λ; and a large one makes A positive for any charges.
    """
    from scipy.linalg import lapack  # slow to import
    from threadpoolctl import threadpool_limits

    lift = 4 * max(float(matrix.max()), -float(matrix.min()))
    matrix += lift
    with threadpool_limits(1):  # or the last bits would depend on the thread count
        factor, fault = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        if fault:
            raise np.linalg.LinAlgError
        inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    for first in range(0, len(matrix), _ROWS_AT_ONCE):  # only the upper half is filled
        last = first + _ROWS_AT_ONCE
        corner = inverse[first:last, first:last]
        corner[...] = np.triu(corner) + np.triu(corner, 1).T
        inverse[last:, first:last] = inverse[first:last, last:].T
    return inverse, lift
