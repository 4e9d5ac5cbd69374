"""Which shells to look at, and where each ends."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from ....model.cell import Cell
from ....model.neighbours import ClosePairs, close_pairs
from ...options import Options
from ...reading.geometry import with_true_images
from ...reading.groups import AtomGroup, Pair, centre_of, groups_of, read_pairs, shown_species
from ...reading.recording import Recording
from ...reading.topology import RecordedSpecies
from ..rdf import rdf_reach

_BINS, _SMOOTHING = 200, 2.0  # the width of a Gaussian, in bins
_REACH = {"real": 12.0, "lj": 4.0}
_MOST_FRAMES = 200  # of each replica, that are searched for the minimum
_CONTACT = 1.25  # in σ. A peak further out has solvent between the two
_MINIMUM_WITHIN = 1.75  # times the peak's distance: past any first minimum, short of a second
_TROUGH = 0.7  # of the peak's height. Above that, the minimum may be any ripple's
_GAP = 0.02  # of it too. Below that, the shell has ended wherever the minimum lies


def shell_pairs(recording: Recording, options: Options) -> list[Pair]:
    """Those of `--pairs`; by default each cation with the anions, and each ion with the solvents.

    With `--atoms`, the first name is the centre of each other's shell.
    """
    if options.pairs:
        return list(dict.fromkeys(read_pairs(recording, options.pairs)))
    if options.atoms:
        return [(options.atoms[0], name) for name in options.atoms[1:] or options.atoms]
    free = [one for one in shown_species(recording) if one in recording.free_species]
    if not free:
        raise recording.lacks("only fixed atoms in its frames", "output.trajectory_species")
    name = centre_of if options.centres else _binding_atoms
    pairs = [
        (name(ion), name(other))
        for ion in sorted(free, key=lambda one: one.charge < 0)
        for other in sorted(free, key=lambda one: one.charge != 0)
        if ion.charge > 0 >= other.charge or (ion.charge < 0 and not other.charge)
    ]
    return pairs or [(name(one), name(one)) for one in free]


def neighbours(
    a: AtomGroup, b: AtomGroup, cell: Cell, positions: Floats, reach: float
) -> Iterator[ClosePairs]:
    """The points of two groups that are within reach, and in different molecules."""
    for batch in close_pairs(a.at(positions), b.at(positions), cell, reach):
        apart = a.molecules[batch.point] != b.molecules[batch.other]
        yield ClosePairs(batch.point[apart], batch.other[apart], batch.distance[apart])


def shell_cutoffs(
    replicas: Sequence[Recording], pairs: list[Pair], options: Options
) -> tuple[list[float], list[str]]:
    """Those of `--cutoff`, or else each g(r)'s first minimum; and warnings, where it has none."""
    first, most = replicas[0], rdf_reach(replicas, None)
    unit = first.units.length_unit
    if given := list(options.cutoff):
        if len(given) not in (1, len(pairs)):
            names = ", ".join(map("-".join, pairs))
            raise InputError(f"--cutoff: give one length, or one for each of {names}.")
        if max(given) > most * (1 + 1e-5):
            raise InputError(f"--cutoff: must be at most half the cell's width, {most:g} {unit}.")
        return given * (len(pairs) // len(given)), []
    edges = np.linspace(0, min(most, _REACH[first.units.name]), _BINS + 1)
    counts = np.sum([_distances(one, pairs, edges, options.stride) for one in replicas], axis=0)
    groups, cutoffs, warnings = groups_of(first, pairs), [], []
    for (a, b), own in zip(pairs, counts, strict=True):
        sizes = groups[a].diameter, groups[b].diameter
        cutoff, lack = _first_minimum(own, edges, sum(sizes) / 2 * all(sizes))
        cutoffs.append(float(f"{cutoff:.3g}"))
        if lack:
            warnings.append(
                f"g(r) of {a}-{b} has no {lack}, so its cutoff of {cutoff:.3g} {unit} is a guess. "
                "Choose one with --cutoff."
            )
    return cutoffs, warnings


def _binding_atoms(species: RecordedSpecies) -> str:
    """A molecule binds by its most negative element; a cation or an uncharged one, as a whole."""
    has_types = len({atom["name"] for atom in species.atoms}) > 1
    if has_types and (species.charge > 0 or not species.charges.any()):
        return centre_of(species)
    element = species.binding_element
    names = {atom["name"] for atom in species.atoms if species.element_name(atom) == element}
    return str(names.pop()) if len(names) == 1 else element


def _distances(recording: Recording, pairs: list[Pair], edges: Floats, stride: int) -> Floats:
    groups, counts = groups_of(recording, pairs), np.zeros((len(pairs), len(edges) - 1))
    frames = len(recording.run.steps_due(recording.stage, "trajectory_every"))
    for frame in recording.frames(max(stride, frames // _MOST_FRAMES)):
        cell, positions = with_true_images(recording, frame)
        for own, (a, b) in zip(counts, pairs, strict=True):
            for batch in neighbours(groups[a], groups[b], cell, positions, edges[-1]):
                own += np.histogram(batch.distance, len(own), (0, edges[-1]))[0]
    return counts


def _first_minimum(counts: Floats, edges: Floats, diameter: float) -> tuple[float, str]:
    """Where the first shell ends; and what g(r) lacks, if that is only a guess."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    r = (edges[1:] + edges[:-1]) / 2
    g = gaussian_filter1d(counts, _SMOOTHING) / gaussian_filter1d(np.diff(edges**3), _SMOOTHING)
    is_peak = (g > np.roll(g, 1)) & (g >= np.roll(g, -1)) & (r < _CONTACT * (diameter or np.inf))
    if not is_peak[:-1].any():
        return min(1.1 * diameter or np.inf, edges[-1]), "peak at contact"
    top = np.argmax((g * is_peak)[:-1])
    peak = r[top]
    (after,) = np.nonzero((r > peak) & (r <= max(_MINIMUM_WITHIN * peak, peak + 2 * r[1])))
    lowest = after[g[after] <= g[after].min()]
    if lowest[0] == after[-1] and g[lowest[0]] > _GAP * g[top]:
        return min(1.5 * peak, edges[-1]), "minimum after its peak"
    is_clear = g[lowest[0]] < _TROUGH * g[top]
    return float(r[lowest[len(lowest) // 2]]), "" if is_clear else "clear minimum"
