"""Radial distribution functions: g_ab(r) = V ⟨pairs in a shell⟩ / (shell volume × all pairs)."""

from collections.abc import Iterable
from itertools import combinations_with_replacement
from math import pi

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats
from ..errors import InputError
from ..formats.trajectory import Frame
from .sites import atoms_by_site


def radial_distribution(
    frames: Iterable[Frame],
    pairs: Iterable[tuple[str, str]] | None = None,
    reach: float | None = None,
    bins: int = 200,
) -> dict[str, Floats]:
    """The column `r`, then one for each pair of sites, as in `cation-anion`.

    By default it takes every pair, out to half the shortest side. Like pairs are normalised by
    N(N − 1), so that an ideal gas gives 1. Frames are streamed.
    """
    sums: dict[tuple[str, str], Floats] = {}
    count = 0
    for count, frame in enumerate(frames, 1):
        if count == 1:
            sites = atoms_by_site(frame)
            edges = np.linspace(0, min(reach or np.inf, frame.box.min() / 2), bins + 1)
            wanted = combinations_with_replacement(sites, 2) if pairs is None else pairs
            sums = {pair: np.zeros(bins) for pair in wanted}
        inside = frame.positions % frame.box % frame.box  # twice: −1e-17 % L rounds to L
        trees = {s: cKDTree(inside[sites[s]], boxsize=frame.box) for pair in sums for s in pair}
        for (a, b), total in sums.items():
            # The first bin, up to r = 0, takes each atom with itself.
            found = np.asarray(trees[a].count_neighbors(trees[b], edges, cumulative=False))[1:]
            total += found * frame.box.prod() / max(trees[a].n * (trees[b].n - (a == b)), 1)
    if not count:
        raise InputError("There are no frames to analyse. Set output.trajectory_every.")
    shells = 4 * pi / 3 * np.diff(edges**3)
    curves = {f"{a}-{b}": total / (count * shells) for (a, b), total in sums.items()}
    return {"r": (edges[1:] + edges[:-1]) / 2, **curves}
