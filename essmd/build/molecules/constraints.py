"""The last step of building: which distances are held, which molecules are rigid, and the sites."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...deck import Deck
from ...model import Species, State, Topology, constrain_bonds, tabulate
from ...model.massless import hide_sites, place_sites
from ..bonded.endless import can_be_endless
from ..checks.setup import check_vibrations
from ..findings import Findings

_MOST_AT_AN_ATOM = 12  # constraints; the work grows as the cube of their number
_MOST_STRAIN = 2.0  # by this factor a distance may start from its constraint's length
_LARGEST_TESTED = 100  # atoms of a cluster with rings, whose constraints are tried beforehand
_LEAST_STIFFNESS = 0.03  # singular value of their gradients: an angle 4° from straight has this
_ROUNDING = 0.02  # of a molecule's shortest distance: a difference in shape that is none
_LARGEST_RIGID = 1000  # atoms


def constrain_system(
    deck: Deck, topology: Topology, state: State, findings: Findings
) -> tuple[Topology, State]:
    """Apply `system.constraints` and each species' `rigid`, and hide the massless sites.

    No atom moves. Raises InputError for constraints that cannot be held.
    """
    done = []
    # A GROMACS topology has its constraints already, by GROMACS's rule for what is a hydrogen.
    held = "none" if deck.system.has_gromacs_topology else deck.system.constraints
    for species in topology.species:
        given = deck.species.get(species.name)
        if given and given.rigid and not species.rigid and species.count:
            species = _as_rigid(species, state.positions[species.atoms], findings)
        elif held != "none" and not species.is_rigid and species.count:
            species = _with_constraints(species, topology, held == "all-bonds")
        if species.is_endless and not can_be_endless(species, state, findings):
            continue
        if species.count and _has_sound_angles(species, findings):
            if species.rotations or species.sites or species.constraints:
                (shape,) = place_sites(species, state.positions[species.atoms[:1]])
                species = replace(species, shape=shape)
            if species.constraints and not species.fixed:
                _check_constraints(species, state.positions, findings)
        done.append(species)
    findings.raise_problems()
    if held != "none" and not any(one.constraints for one in done):
        _note_no_effect(deck, done, findings)
    topology, state = hide_sites(replace(topology, species=tuple(done)), state)
    check_vibrations(deck, topology, findings)
    return topology, state


def _with_constraints(species: Species, topology: Topology, every_bond: bool) -> Species:
    """A bond to a site stays as it is, since the site has no motion of its own to constrain."""
    types, massive = topology.type_of_atom[species.atoms[0]], set(species.massive.tolist())
    chosen = {i for i in massive if every_bond or topology.types[types[i]].element == "H"}
    bonds = species.terms("bond")
    held = constrain_bonds((one for one in bonds if massive >= set(one.atoms)), chosen)
    held += [one for one in bonds if not massive >= set(one.atoms)]
    others = [table for table in species.bonded if table.kind != "bond"]
    return replace(species, bonded=(*tabulate(held), *others))


def _note_no_effect(deck: Deck, species: list[Species], findings: Findings) -> None:
    if not any(one.terms("bond") for one in species if not one.is_rigid):
        return
    why = "a FENE bond has no length of rest."
    if deck.system.constraints == "h-bonds":
        why = 'no bond has an atom whose element is H. Give hydrogens element = "H".'
    findings.warnings.append(deck.remark("system.constraints", f"holds nothing: {why}"))


def _as_rigid(species: Species, molecules: Floats, findings: Findings) -> Species:
    key, molecules = f"species.{species.name}.rigid", molecules[:, species.massive]
    if not 2 <= molecules.shape[1] <= _LARGEST_RIGID:
        findings.refuse(
            key,
            f"is for molecules of 2 to {_LARGEST_RIGID:,} atoms, and these have "
            f"{molecules.shape[1]:,}. Remove it; fixed = true holds atoms still.",
        )
        return species
    distances = np.linalg.norm(molecules[0, :, None] - molecules[0], axis=2)
    slack = _ROUNDING * np.sort(distances, axis=1)[:, 1].min()
    arms = molecules - molecules.mean(axis=1, keepdims=True)
    extents = np.linalg.svd(arms, compute_uv=False) / np.sqrt(molecules.shape[1])
    if extents[:, 1].max() <= slack:
        return replace(species, rotations=2)
    if extents[:, 1].min() <= slack / 100:
        findings.refuse(
            key,
            f"keeps each molecule's shape, but molecule {extents[:, 1].argmin() + 1} is straight "
            f"and molecule {extents[:, 1].argmax() + 1} is bent. Start from ones of one shape.",
        )
    elif np.ptp(extents, axis=0).max() > slack:
        findings.warnings.append(
            f"The rigid molecules of {species.name} differ in shape, and each keeps its own. For "
            "one shape, start from a file in which they have it, or build them by count."
        )
    return replace(species, rotations=3)


def _has_sound_angles(species: Species, findings: Findings) -> bool:
    """An angle is held by the distance between its ends, which needs both its legs held."""
    terms = [term for table in species.bonded if table.is_constraint for term in table.terms()]
    legs = {frozenset(term.atoms) for term in terms if term.kind != "angle"}
    for i, j, k in (term.atoms for term in terms if term.kind == "angle"):
        if not species.is_rigid and not {frozenset((i, j)), frozenset((j, k))} <= legs:
            findings.refuse(
                f"species.{species.name}",
                f"has a constrained angle {[i + 1, j + 1, k + 1]} whose two bonds are not both "
                "constrained. Constrain them too, or give the angle a force.",
            )
            return False
    return True


def _check_constraints(species: Species, positions: Floats, findings: Findings) -> None:
    key, ends = f"species.{species.name}", np.array(list(species.constraints))
    lengths, degrees = np.array(list(species.constraints.values())), np.bincount(ends.ravel())
    atoms = species.atoms[:, ends]
    found = np.linalg.norm(positions[atoms[..., 0]] - positions[atoms[..., 1]], axis=2)
    is_far = ~((found < _MOST_STRAIN * lengths) & (lengths < _MOST_STRAIN * found))
    if not np.isin(ends, species.massive).all():
        findings.refuse(key, "has a constraint on a massless site. Remove that constraint.")
    elif degrees.max() > _MOST_AT_AN_ATOM:
        findings.refuse(
            key,
            f"has {degrees.max()} constraints on its atom {degrees.argmax() + 1}, and the limit "
            f"is {_MOST_AT_AN_ATOM}. Use springs, or rigid = true.",
        )
    elif is_far.any():
        molecule, bond = np.argwhere(is_far)[0]
        first, second = atoms[molecule, bond] + 1
        findings.refuse(
            key,
            f"holds atoms {first} and {second} at a distance of {lengths[bond]:.5g}, but they "
            f"start {found[molecule, bond]:.5g} apart. Check that length, and the atoms' order.",
        )
    elif cluster := _unholdable(species):
        findings.refuse(
            key,
            f"has constraints among its atoms {cluster} that conflict, or repeat one another, as "
            "those of a straight angle or of a flat group do. Use fewer, or rigid = true.",
        )


def _unholdable(species: Species) -> list[int]:
    """Find a cluster for which Newton's method fails, or ends where the solution is not unique."""
    assert species.shape is not None
    ends, lengths = np.array(list(species.constraints)), np.array([*species.constraints.values()])
    cluster_of = species.cluster_of_column
    sizes = np.bincount(cluster_of)
    has_ring = np.bincount(cluster_of[ends[:, 0]], minlength=len(sizes)) >= sizes
    for cluster in np.flatnonzero(has_ring & (sizes <= _LARGEST_TESTED)):
        columns, own = np.flatnonzero(cluster_of == cluster), cluster_of[ends[:, 0]] == cluster
        signs = (ends[own, 1:] == columns).astype(float) - (ends[own, :1] == columns)
        points = species.shape[columns]
        for _ in range(30):
            now = np.linalg.norm(bonds := signs @ points, axis=1)
            slopes = (signs[..., None] * (bonds / now[:, None])[:, None]).reshape(len(now), -1)
            step, _, rank, singular = np.linalg.lstsq(slopes, lengths[own] - now, rcond=None)
            points = points + step.reshape(-1, 3)
            if is_met := np.allclose(now, lengths[own], rtol=1e-8, atol=0):
                break
        if not is_met or rank < len(now) or singular.min() < _LEAST_STIFFNESS:
            return [int(column) + 1 for column in columns]
    return []
