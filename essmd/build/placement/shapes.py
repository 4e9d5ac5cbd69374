"""The shape of one molecule, from its bonded terms alone.

Its graph is first drawn in four dimensions, where atoms can pass each other and rings cannot
tangle, and then pressed into three. The force field's own terms do the rest.
"""

from collections.abc import Callable, Iterable, Mapping
from math import cos, sin, sqrt

import numpy as np

from ...arrays import Floats, Ints
from ...forces.bonded.term import Bonded
from ...forces.particles import LocalParticles
from ...forces.term import Output, Want
from ...kernels import Backend
from ...model import AtomType, BondedTerm, LocalAtoms, Species, Topology, tabulate
from ...units import LJ
from ..molecules.molecule_type import MoleculeType

_STIFFNESS = 1000.0  # in kT, for a term that gives a length or an angle but no force
_MOST_STARTS, _ATOMS_IN_ALL_STARTS = 6, 400
_PIVOTS = 40  # atoms, from which distances along the bonds are taken
_LEAST_APART = 1.6  # in bonds, for atoms two or three bonds apart whose distance no angle gives
_FLAT = 0.3  # the sine of an improper, or a volume in bonds³, below which it has no hand

_Lengths = Mapping[tuple[int, int], float]
_Function = Callable[[Floats], tuple[float, Floats]]  # a value, and its gradient


def find_shape(
    molecule: MoleculeType, lengths: _Lengths, kt: float, rng: np.random.Generator
) -> Floats:
    """The (atoms, 3) positions of least bonded energy that a few tries find, with these bonds."""
    size, unit = len(molecule.labels), float(np.mean(list(lengths.values())))
    drawn, stress = _drawn_graph(size, lengths, rng), _stress(molecule, lengths, unit)
    starts = []
    for _ in range(min(_ATOMS_IN_ALL_STARTS // size + 1, _MOST_STARTS)):
        points = drawn / unit + rng.normal(0, 0.3, drawn.shape)
        for squeeze in (0.001, 1.0):
            points = _minimum(stress(squeeze), points, 1e-3, 200)[1]
        starts.append(unit * points[:, :3])
    terms = [term for term in molecule.terms if term.kind != "bond"]
    for bond in molecule.bonds:  # a bead's bond is as long as repulsion or heat makes it
        length = lengths[bond.atoms[0], bond.atoms[1]]
        spring = BondedTerm("constrained_bond", bond.atoms, {"r0": length})
        terms.append(bond if length == bond.parameters["r0"] else spring)
    return lowest_shape(terms, np.array(starts), kt, tolerance=1e-5)


def lowest_shape(
    terms: Iterable[BondedTerm], starts: Floats, kt: float, tolerance: float = 1e-10
) -> Floats:
    """Minimise one molecule's bonded energy from each of some starts, and take the best."""
    stiffness, size = _STIFFNESS * kt, starts.shape[1]
    springs = tabulate(_as_spring(term, stiffness) for term in terms if term.kind != "pair")
    columns, zeros = np.arange(size, dtype=np.int32), np.zeros(size)
    species = Species("molecule", columns[None], bonded=springs)
    one = Topology(LJ, zeros + 1, zeros, 0 * columns, (AtomType("atom", "X"),), (species,))
    bonded = Bonded(one, bonds=True, plan=None)
    # One build of the kernels, so that every machine finds the same shape.
    bonded.bind(LocalParticles(LocalAtoms(columns, one), Backend("baseline", "double", 1)))

    def energy_and_slope(points: Floats) -> tuple[float, Floats]:
        out = Output(np.zeros((size, 3)))
        return sum(bonded.finish(points, Want.ENERGY, out)), -out.forces

    found = [_minimum(energy_and_slope, x - x[0], tolerance * stiffness, 2000) for x in starts]
    return min(found, key=lambda result: result[0])[1]


def _as_spring(term: BondedTerm, stiffness: float) -> BondedTerm:
    given = term.parameters
    if term.kind in ("bond", "distance", "angle") and not (given.get("k") or given.get("depth")):
        if "theta0" in given:
            return BondedTerm("harmonic_angle", term.atoms, {**given, "k": stiffness})
        if given.get("r0"):
            k = stiffness / given["r0"] ** 2
            return BondedTerm("harmonic_bond", term.atoms, {**given, "k": k})
    return term


def _minimum(function: _Function, start: Floats, slope: float, steps: int) -> tuple[float, Floats]:
    from scipy.optimize import minimize  # slow to import

    def flat(x: Floats) -> tuple[float, Floats]:
        value, gradient = function(x.reshape(start.shape))
        return value, gradient.ravel()

    found = minimize(
        flat,
        start.ravel(),
        jac=True,
        method="L-BFGS-B",
        options={"ftol": 0, "gtol": slope, "maxiter": steps},
    )
    return float(found.fun), found.x.reshape(start.shape)


def _drawn_graph(size: int, lengths: _Lengths, rng: np.random.Generator) -> Floats:
    """Points in four dimensions, whose distances are much like those along the bonds.

    This is multidimensional scaling, from the distances to a few atoms. A ring comes out round.
    """
    from scipy.sparse import coo_array, csgraph  # slow to import

    ends, given = np.array(list(lengths), dtype=np.int32).T, np.array(list(lengths.values()))
    graph = coo_array((given, tuple(ends)), shape=(size, size)).tocsr()
    along = csgraph.dijkstra(graph, indices=rng.permutation(size)[:_PIVOTS]).T
    squares = np.where(np.isfinite(along), along, 0) ** 2  # a massless site may have no bond
    squares -= squares.mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    points = np.pad(vectors * np.sqrt(sizes), ((0, 0), (0, 2)))[:, :4]
    found = np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1)
    return np.asarray(points * given.mean() / found.mean())


def _stress(molecule: MoleculeType, lengths: _Lengths, unit: float) -> Callable[[float], _Function]:
    """Σ (d − d0)² over near pairs, plus some weight times the squares of the fourth coordinates,
    plus a cost for each centre that is the mirror image of what its improper asks for."""
    wanted = dict(lengths)
    for term in molecule.terms:
        legs = [lengths.get((term.atoms[1], end)) for end in term.atoms[::2]]
        if "theta0" in term.parameters and (a := legs[0]) and (b := legs[1]):
            across = sqrt(a * a + b * b - 2 * a * b * cos(term.parameters["theta0"]))
            wanted.setdefault((min(term.atoms[::2]), max(term.atoms[::2])), across)
    pairs = list(molecule.pairs_within(3))
    first, second = np.array(pairs).T
    lowest = np.array([wanted.get(pair, _LEAST_APART * unit) for pair in pairs]) / unit
    highest = np.where([pair in wanted for pair in pairs], lowest, np.inf)

    signed = [term for term in molecule.terms if term.form == "harmonic_improper"]
    signed = [term for term in signed if abs(sin(term.parameters["phi0"])) > _FLAT]
    centres = np.array([term.atoms for term in signed], dtype=int).reshape(-1, 4)
    hands = np.sign([sin(term.parameters["phi0"]) for term in signed])

    def with_weight(weight: float) -> _Function:
        def stress(points: Floats) -> tuple[float, Floats]:
            apart = points[first] - points[second]
            distances = np.sqrt((apart**2).sum(axis=1))
            excess = distances - distances.clip(lowest, highest)
            pulls, gradient = (2 * excess / distances)[:, None] * apart, np.zeros(points.shape)
            np.add.at(gradient, first, pulls)
            np.subtract.at(gradient, second, pulls)
            gradient[:, 3] += 2 * weight * points[:, 3]
            value = float((excess**2).sum() + weight * (points[:, 3] ** 2).sum())
            if signed:
                value += _wrong_handed(points[:, :3], centres, hands, gradient[:, :3])
            return value, gradient

        return stress

    return with_weight


def _wrong_handed(points: Floats, quartets: Ints, hands: Floats, gradient: Floats) -> float:
    """A cost for each quartet whose volume a·(b × c), which has the sign of its dihedral angle, is
    not well on the side of its hand. It adds to `gradient`."""
    legs = np.diff(points[quartets], axis=1)
    slopes = hands[:, None, None] * np.cross(np.roll(legs, -1, axis=1), np.roll(legs, -2, axis=1))
    short = np.minimum((legs[:, 0] * slopes[:, 0]).sum(axis=1) - _FLAT, 0)
    np.add.at(gradient, quartets[:, 1:], 2 * short[:, None, None] * slopes)
    np.subtract.at(gradient, quartets[:, :-1], 2 * short[:, None, None] * slopes)
    return float((short**2).sum())
