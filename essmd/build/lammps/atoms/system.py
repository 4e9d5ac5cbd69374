"""A script's atoms as the structure that a deck starts from.

A deck picks atoms by their types. So a type whose atoms the script treats in different ways, such
as frozen and free, becomes several; and likewise a type of bond of which only some are held.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Ints
from ....formats.lammps.script.reader import LammpsSetup
from ....formats.lammps.units import to_real_units
from ....formats.structure import Coefficients, FileAtomType, Links, Structure
from ....limits import PARAMETERS
from ..dipoles import dipole_classes
from ..interfaces import electrode_groups
from .holding import Holding, Note, at_rest, find_holding, is_kept, links_of
from .names import name_types
from .waters import ScriptWater, find_waters

_MOST_CHARGES = 10  # among a type's lone atoms, that become a species each
_NO_FORCE = {"bonds": 1.0, "angles": 120.0}  # a value at rest for a link whose k is 0


@dataclass(frozen=True, eq=False)
class ScriptSystem:
    """The structure, in real or lj units, and what its data file cannot say."""

    structure: Structure
    holding: Holding
    first_atoms: list[int]  # of each of its types
    waters: dict[str, ScriptWater]  # by the name of the species
    held: dict[str, dict[int, float]]  # for "bonds" and "angles": the value of each held type


def make_system(setup: LammpsSetup, name: str, note: Note) -> ScriptSystem:
    """Make the structure, under the name of its file. It has no pair coefficients yet."""
    atoms, holding = setup.atoms, find_holding(setup, note)
    classes = _classes(setup, holding)
    found = find_waters(setup, holding, classes, note)
    waters = {f"water{n}" if n > 1 else "water": one for n, one in enumerate(found, start=1)}
    water_of = np.zeros(len(atoms), dtype=np.int32)
    for number, water in enumerate(found, start=1):
        water_of[water.atoms] = number
    type_of_atom = _numbered(atoms.types, classes, water_of)
    first_atoms = np.unique(type_of_atom, return_index=True)[1].tolist()
    water_names = [["", *waters][number] for number in water_of[first_atoms]]
    labels = name_types(setup, atoms.types[first_atoms].tolist(), water_names)
    masses = np.array([setup.forces.masses[number] for number in atoms.types[first_atoms].tolist()])
    # LAMMPS gives a rigid body's massless site some tiny mass.
    masses = np.maximum(masses, PARAMETERS["mass"][0] * (holding.body[first_atoms] > 0))

    links, coefficients, held = {}, {}, {}
    for kind, own in _links(setup, holding).items():
        links[kind], coefficients[kind], held[kind] = own
    structure = Structure(
        name,
        tuple(FileAtomType(*label, number=at) for at, label in enumerate(labels, start=1)),
        type_of_atom,
        atoms.unwrapped,
        cell=atoms.cell,
        origin=atoms.origin,
        images=atoms.images,
        units=setup.units,
        velocities=atoms.velocities if atoms.velocities.any() else None,
        masses=masses[type_of_atom],
        charges=atoms.charges + 0.0,
        molecules=holding.molecule + 1,
        links=links,
        coefficients=coefficients,
        atom_style="full",
    )
    if atoms.dipoles.any():
        moving = atoms.velocities if atoms.velocities.any() or atoms.spins.any() else None
        spins = None if moving is None else atoms.spins
        structure = replace(structure, velocities=moving, spins=spins)
        structure = replace(structure, dipoles=atoms.dipoles, diameters=atoms.diameters)
    if setup.units == "metal":
        structure = to_real_units(structure, "metal")
    return ScriptSystem(structure, holding, first_atoms, waters, held)


def _numbered(*columns: np.ndarray) -> Ints:
    """Number the different rows of these columns from 0, by the first column and then the next."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, index = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + index, return_inverse=True)[1]
    return numbers.astype(np.int32)


def _classes(setup: LammpsSetup, holding: Holding) -> Ints:
    """A number for each atom, which differs between atoms that must not share a type."""
    atoms = setup.atoms
    is_lone = np.bincount(holding.molecule)[holding.molecule] == 1
    electrodes = list(electrode_groups(setup).values())
    charges = atoms.charges * (is_lone & ~np.any(electrodes, axis=0))
    for number in np.unique(atoms.types[is_lone]).tolist():
        if len(np.unique(charges[own := (atoms.types == number) & is_lone])) > _MOST_CHARGES:
            charges[own] = 0
    groups = [
        atoms.group(replace(one.command, args=one.names), at)
        for one in setup.forces.exclusions
        for at in range(len(one.names) * (one.kind != "type"))
    ]
    return _numbered(
        atoms.types,
        holding.frozen,
        holding.body > 0,
        -charges,
        *groups,
        *electrodes,
        *dipole_classes(setup),
    )


def _links(
    setup: LammpsSetup, holding: Holding
) -> dict[str, tuple[Links, dict[int, Coefficients], dict[int, float]]]:
    """Each kind's links, the coefficients of their new types, and the values of the held ones."""
    joints, made = _joints(setup, holding), {}
    for kind in dict.fromkeys([*setup.atoms.links, *joints]):
        types, atoms = links_of(setup.atoms, kind)
        is_held = holding.held.get(kind, np.zeros(len(types), dtype=bool))
        kept = is_kept(setup, kind, holding.held) if len(types) else is_held
        added = joints.get(kind, atoms[:0])
        keys = np.append((2 * types + is_held)[kept], np.full(len(added), 2**40))
        old, new = np.unique(keys, return_inverse=True)
        rows, values = {}, {}
        for number, key in enumerate(old.tolist(), start=1):
            row = setup.forces.links.get(kind, {}).get(key // 2, Coefficients("zero", ()))
            if key % 2:
                values[number] = at_rest(row) or 0.0
            if row.style == "zero":
                row = Coefficients("harmonic", (0.0, at_rest(row) or _NO_FORCE[kind]))
            rows[number] = row
        if len(keys):
            links = Links((new + 1).astype(np.int32), np.concatenate([atoms[kept], added]))
            made[kind] = links, rows, values
    return {
        kind: made[kind] for kind in ("bonds", "angles", "dihedrals", "impropers") if kind in made
    }


def _joints(setup: LammpsSetup, holding: Holding) -> dict[str, Ints]:
    """Links with no force that make one molecule of a rigid body's pieces.

    A bond would change which pairs are excluded. So a body that has bonds gets angles instead.
    """
    bonds, joints = links_of(setup.atoms, "bonds").atoms, holding.joints.astype(np.int32)
    own_bond = np.full((holding.body.max() + 1, 2), -1, dtype=np.int32)
    own_bond[holding.body[bonds[::-1, 0]]] = bonds[::-1]
    bond = own_bond[holding.body[joints[:, 0]]]
    is_bare = bond[:, 0] < 0
    # Every piece that lacks that bond is joined to it, and the first atom's piece is one of them.
    anchors = np.concatenate([np.column_stack([bond, joints[:, at]])[~is_bare] for at in (0, 1)])
    angles = np.unique(anchors[(anchors[:, 2:] != anchors[:, :2]).all(axis=1)], axis=0)
    return {kind: one for kind, one in (("bonds", joints[is_bare]), ("angles", angles)) if len(one)}
