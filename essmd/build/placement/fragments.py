"""A molecule as rigid fragments, joined by the bonds about which it can turn."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...forces.bonded.tables import SERIES, merged_series
from ...model import BondedTerm, tabulate
from ..molecules.molecule_type import MoleculeType

TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)  # that a bond tries
_LARGEST_SMALL_RING = 8  # atoms


class Fragment(NamedTuple):
    """Atoms that keep their shape. A fragment has the far end of each bond that leaves it."""

    atoms: list[int]
    parent: int  # the place of the fragment that it turns on, if it is not the first
    axis: tuple[int, int]  # the bond that it turns about, from the parent's side
    energies: Floats  # of that bond's dihedrals, at each of the TURNS from the shape


def cut_into_fragments(molecule: MoleculeType, shape: Floats, is_rigid: bool) -> list[Fragment]:
    """In an order in which each follows its parent. Any bond outside a ring can turn."""
    about = defaultdict(list)
    for term in molecule.terms:
        if len(term.atoms) == 4:
            about[frozenset(term.atoms[1:3])].append(term)
    tree, in_rings = molecule.tree(bonds_only=True), ring_bonds(molecule)
    loose = set(range(len(shape))) - {atom for _, atom in tree}  # the first, and any unbonded sites
    fragments, turns_with = [Fragment(sorted(loose), 0, (0, 0), np.zeros(0))], {0: 0}
    for parent, atom in tree:
        turns_with[atom] = place = turns_with[parent]
        fragments[place].atoms.append(atom)
        bond = frozenset((parent, atom))
        is_inner = all(len(molecule.neighbours[end]) > 1 for end in bond)
        if is_inner and bond not in in_rings and not is_rigid:
            turns_with[atom] = len(fragments)
            fragments.append(Fragment([], place, (parent, atom), _twisting(about[bond], shape)))
    return fragments


def ring_bonds(molecule: MoleculeType) -> set[frozenset[int]]:
    """The bonds that lie in a ring."""
    parent_of, depth = {}, defaultdict[int, int](int)
    for parent, atom in molecule.tree(bonds_only=True):
        parent_of[atom], depth[atom] = parent, depth[parent] + 1
    found = set()
    for i, j in (bond.atoms for bond in molecule.bonds):
        if parent_of.get(i) != j and parent_of.get(j) != i and depth[i] + depth[j]:
            found.add(frozenset((i, j)))
            while i != j:  # back along the tree, to where the two ends' paths meet
                i, j = (i, j) if depth[i] >= depth[j] else (j, i)
                found.add(frozenset((i, i := parent_of[i])))
    return found


def small_rings(molecule: MoleculeType) -> list[list[int]]:
    """The atoms of the smallest ring through each bond, where that is small."""
    rings = set()
    for start, end in map(sorted, ring_bonds(molecule)):
        paths: dict[int, tuple[int, ...]]
        paths = {atom: (start, atom) for atom in molecule.neighbours[start] if atom != end}
        for _ in range(_LARGEST_SMALL_RING - 2):
            longer = {
                atom: (*path, atom)
                for last, path in paths.items()
                for atom in molecule.neighbours[last]
                if atom != start and last != end
            }
            paths = longer | paths
        rings.add(tuple(sorted(paths.get(end, ()))))
    return [list(ring) for ring in sorted(rings) if ring]


def _twisting(terms: list[BondedTerm], shape: Floats) -> Floats:
    energies = np.zeros(len(TURNS))
    for table in tabulate(terms):
        if table.form in SERIES:
            quartets, series = merged_series([table])
            phi = _angles(shape[quartets]) + TURNS[:, None]
            p, q = (np.polyval(part.T[::-1], np.cos(phi)) for part in series.swapaxes(0, 1))
            energies += (p + np.sin(phi) * q).sum(axis=1)
        else:
            turned = np.exp(1j * (_angles(shape[table.atoms]) + TURNS[:, None]))
            if table.form == "unsigned_improper":
                turned = turned.real + 1j * np.abs(turned.imag)
            twist = np.angle(turned * np.exp(-1j * table.column("phi0")))
            energies += (table.column("k") * twist**2).sum(axis=1)
    return energies - float(energies.min())


def _angles(quartets: Floats) -> Floats:
    a, b, c = np.diff(quartets, axis=1).swapaxes(0, 1)
    m, n = np.cross(a, b), np.cross(b, c)
    sines = np.linalg.norm(b, axis=1) * (a * n).sum(axis=1)
    return np.asarray(np.arctan2(sines, (m * n).sum(axis=1)))
