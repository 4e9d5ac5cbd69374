"""Radial distribution functions and coordination numbers."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, combinations_with_replacement
from math import pi

import numpy as np

from ...arrays import Floats
from ...deck import NptStage
from ...errors import InputError
from ...formats.trajectory import Frame
from ...model.cell import Cell
from ..estimators.estimates import Blocks, BlockSums, pool_blocks
from ..estimators.pair_counts import count_pairs
from ..options import Options
from ..reading.geometry import with_true_images
from ..reading.groups import AtomGroup, Pair, groups_of, shown_species, unordered_pairs
from ..reading.recording import Recording
from ..reading.topology import atoms_by_element
from ..result import Axis, Curve, Result, few_frames

_BINS = 200
# How high a plot goes: not up a rigid bond's spike, nor far past the first shell of neighbours.
_BESIDE_BONDS, _FIRST_SHELL = 2.0, 16.0


def radial_distribution(
    frames: Iterable[Frame],
    pairs: Iterable[Pair] | None = None,
    reach: float | None = None,
    bins: int = _BINS,
    recording: Recording | None = None,
) -> dict[str, Floats]:
    """g(r) from frames alone: the column `r`, then one for each pair, as in `cation-anion`.

    By default it takes every pair, out to half the shortest side. Frames are streamed. The
    frames' `recording` tells it of a slab, whose images are no neighbours.
    """
    frames = iter(frames)
    if (first := next(frames, None)) is None:
        raise InputError("There are no frames to analyse. Set output.trajectory_every.")
    types = atoms_by_element(first)
    pairs = list(combinations_with_replacement(types, 2) if pairs is None else pairs)
    reach = min(reach or np.inf, Cell(first.cell).narrowest / 2)

    def points(frame: Frame) -> tuple[Cell, dict[str, Floats]]:
        cell, positions = Cell(frame.cell), frame.positions
        if recording:
            cell, positions = with_true_images(recording, frame)
        return cell, {name: positions[atoms] for name, atoms in types.items()}

    shared = {(a, b): len(types[a]) * (a == b) for a, b in pairs}
    means = _measure(points, chain([first], frames), shared, reach, bins).values.mean(axis=0)
    curves = {f"{a}-{b}": g for (a, b), g in zip(shared, means[0], strict=True)}
    return {"r": _middles(reach, bins), **curves}


def rdf(replicas: Sequence[Recording], options: Options) -> Result:
    """g(r) for pairs of atoms or centres of mass, and the number of each within r of the other.

    r is in Å or σ. g(r) = V ⟨pairs in a shell⟩ / (the shell's volume × all pairs), in a box of
    volume V. Like pairs are counted as N(N − 1), so that an ideal gas gives 1. In a slit, V is the
    slit's, and g falls under 1 as the shells reach into the walls.
    """
    first, bins = replicas[0], options.bins or _BINS
    pairs, notes = unordered_pairs(first, options, shown_species(first))
    reach, types = rdf_reach(replicas, options.reach), groups_of(first, pairs)
    shared = {(a, b): types[a].shared_with(types[b]) for a, b in pairs}

    def measure(replica: Recording) -> Blocks:
        groups = groups_of(replica, pairs)

        def points(frame: Frame) -> tuple[Cell, dict[str, Floats]]:
            cell, positions = with_true_images(replica, frame)
            return cell, {name: group.at(positions) for name, group in groups.items()}

        return _measure(points, replica.frames(options.stride), shared, reach, bins)

    found = pool_blocks([measure(replica) for replica in replicas])
    share, curves = first.filled_share, []
    for index, (a, b) in enumerate(pairs):
        is_crystal = types[a].is_fixed and types[b].is_fixed
        is_spiked = is_crystal or _share_a_molecule(types[a], types[b], first)
        top = _BESIDE_BONDS if is_spiked else np.inf
        values, errors = share * found.value[0, index], share * found.error[0, index]
        curves.append(Curve(f"{a}-{b}", "g(r)", "1", values, errors, shown_below=top))
    turned = [(index, (b, a)) for index, (a, b) in enumerate(pairs) if a != b]
    for index, (a, b) in [*enumerate(pairs), *turned]:
        values, errors = (part[1, index] / len(types[a]) for part in (found.value, found.error))
        name = f"coordination.{a}-{b}"
        curves.append(Curve(name, "coordination", "1", values, errors, shown_below=_FIRST_SHELL))
    axis = Axis("r", replicas[0].units.length_unit, _middles(reach, bins))
    return Result(axis, curves, notes=notes, warnings=few_frames(found.weight))


def _measure(
    points: Callable[[Frame], tuple[Cell, dict[str, Floats]]],
    frames: Iterable[Frame],
    shared: dict[Pair, int],
    reach: float,
    bins: int,
) -> Blocks:
    """(2, pairs, bins): g, and the number of pairs closer than the middle of each bin.

    `shared` has, for each pair of names, the number of points that go by both.
    """
    sums = BlockSums()
    shells = 4 * pi / 3 * np.diff(np.linspace(0, reach, bins + 1) ** 3)
    for frame in frames:
        cell, at = points(frame)
        counts = np.array(
            [
                count_pairs(at[a], None if a == b else at[b], cell, reach, bins, both * (a != b))
                for (a, b), both in shared.items()
            ]
        )
        totals = [[max(len(at[a]) * len(at[b]) - both, 1)] for (a, b), both in shared.items()]
        g = counts * Cell(frame.cell).volume / (shells * totals)
        sums.add(np.array([g, np.cumsum(counts, axis=1) - counts / 2]))
    return sums.blocks()


def _share_a_molecule(a: AtomGroup, b: AtomGroup, recording: Recording) -> bool:
    """In real units, where bonds are stiff and make spikes."""
    return recording.units.name == "real" and any(
        one.sites.species == other.sites.species and one.column != other.column
        for one in a.parts
        for other in b.parts
    )


def _middles(reach: float, bins: int) -> Floats:
    return (np.arange(bins) + 0.5) * reach / bins


def rdf_reach(replicas: Sequence[Recording], wanted: float | None) -> float:
    """At most half the width of the cell, at its smallest."""

    def half_side(replica: Recording) -> float:
        if isinstance(replica.stage, NptStage) and replica.stage.barostat_axes != "isotropic":
            return min(Cell(frame.cell).narrowest for frame in replica.frames()) / 2
        cell = Cell(replica.first_frame.cell)
        shrink = replica.log["volume"].min() / cell.volume if replica.stage.kind == "npt" else 1
        return float(cell.narrowest * min(shrink, 1) ** (1 / 3) / 2)

    most = min(map(half_side, replicas))
    if wanted and wanted > most * (1 + 1e-5):
        unit = replicas[0].units.length_unit
        raise InputError(f"--reach: must be at most half the shortest side, {most:g} {unit}.")
    return wanted or most
