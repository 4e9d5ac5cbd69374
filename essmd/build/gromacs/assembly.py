"""The system of a deck whose `system.topology` is a GROMACS topology."""

from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...deck import Deck
from ...formats.elements import SYMBOLS, guess_element
from ...formats.gromacs.molecules import SWITCHED_OFF, AtomLine
from ...formats.gromacs.parameters import TypeLine
from ...formats.gromacs.topology import GromacsTopology, read_topology
from ...model import AtomType, Topology
from ...model.state import State
from ...units import REAL
from ..bonded.endless import mark_endless
from ..checks.setup import (
    check_cutoffs,
    check_fields,
    check_net_charge,
    check_size,
    check_speeds,
    check_type_count,
)
from ..findings import Findings
from ..molecules.species import SpeciesSpec
from ..parameters import SiteSpec
from ..scales import coulomb_constant, thermal_energy
from .dispersion import dispersion_correction
from .pairs import short_range
from .restraints import position_restraints
from .species import Blueprint, make_blueprints, plain_label
from .starting_state import rows_of_molecules, starting_state


class _Kind(NamedTuple):
    """What the atoms of one of the model's types have in common."""

    type: TypeLine
    element: str
    is_fixed: bool


def assemble(
    deck: Deck, findings: Findings, source: GromacsTopology | None = None
) -> tuple[Topology, State]:
    """The topology's molecules at the structure's positions, with any copies of the box.

    `source` is the deck's topology, if it has been read already.
    """
    system = deck.system
    assert system.topology and deck.lennard_jones
    source = source or read_topology(system.topology, system.define or (), system.include or ())
    blueprints = make_blueprints(source, system.constraints, system.mass_repartition or 1.0)
    rows = rows_of_molecules(source)
    _check(deck, source, blueprints, rows, findings)
    state = starting_state(deck, source, blueprints, rows, findings)
    check_cutoffs(
        deck, {"lennard_jones.cutoff": float(deck.lennard_jones.cutoff)}, state.cell, findings
    )
    findings.raise_problems()

    # The copies follow each other. A four-site water's M has a row, but is no atom.
    firsts = source.rows * np.arange(prod(system.replicate), dtype=np.int32)[:, None, None]
    rows = [(firsts + own).reshape(-1, own.shape[1]) for own in rows]
    is_atom = np.zeros(len(state.positions), dtype=bool)
    for one, own in zip(blueprints, rows, strict=True):
        is_atom[own[:, one.species.atoms[0]]] = True
    state = replace(state, positions=state.positions[is_atom], velocities=state.velocities[is_atom])
    numbers = np.cumsum(is_atom, dtype=np.int32) - 1
    atoms_of = [numbers[own] for own in rows]
    topology = _topology(deck, source, blueprints, atoms_of, len(state.positions))
    topology = mark_endless(topology, state)
    state.velocities[topology.is_fixed] = 0
    check_speeds(deck, topology, state, findings)
    restraints = tuple(position_restraints(deck, source, atoms_of, state))
    return replace(topology, restraints=restraints), state


def _check(
    deck: Deck,
    source: GromacsTopology,
    blueprints: list[Blueprint],
    rows: list[Ints],
    findings: Findings,
) -> None:
    """What can be refused before the structure is read."""
    counts = {one.species.name: len(own) for one, own in zip(blueprints, rows, strict=True)}
    named = [(f"species.{name}", name) for name in deck.species]
    named += [("output.trajectory_species", n) for n in deck.output.trajectory_species or ()]
    for key, name in named:
        if name not in counts:
            findings.refuse(
                key, f"{source.name} has no {name}, but {', '.join(counts)}. Use those."
            )
        elif deck.species_table(name).count not in (None, counts[name]):
            findings.refuse(
                f"species.{name}.count", f"is not the {counts[name]:,} of {source.name}. Remove it."
            )
    if all(deck.species_table(name).fixed for name in counts):
        findings.refuse("species", "are all fixed, so nothing can move. Free one.")
    specs = [
        SpeciesSpec(name, count, tuple(_site(atom) for atom in one.definition.atoms))
        for one, (name, count) in zip(blueprints, counts.items(), strict=True)
    ]
    check_size(deck, specs)
    check_net_charge(deck, specs, findings)
    check_fields(deck, specs, (), findings)
    findings.raise_problems()
    findings.notes += [
        f"{term.line.place}: NMR restraints are left out, as GROMACS does by default."
        for molecule in source.molecules
        for section in SWITCHED_OFF
        for term in molecule.section(section)
    ]


def _site(atom: AtomLine) -> SiteSpec:
    return SiteSpec(atom.type.name, "X", atom.mass, atom.charge, 0.0, 0.0)


def _topology(
    deck: Deck,
    source: GromacsTopology,
    blueprints: list[Blueprint],
    atoms_of: list[Ints],
    size: int,
) -> Topology:
    """Its types are the topology's own, so that molecules share them."""
    kinds: dict[_Kind, int] = {}
    own_types = []
    for one in blueprints:
        is_fixed = deck.species_table(one.species.name).fixed
        own = (_Kind(atom.type, _element(atom), is_fixed) for atom in one.definition.atoms)
        own_types.append(np.array([kinds.setdefault(kind, len(kinds)) for kind in own]))
    check_type_count(deck, len(kinds))
    masses, charges, type_of_atom = np.empty(size), np.empty(size), np.empty(size, dtype=np.int32)
    counts, excluded = np.zeros(len(kinds)), np.zeros((len(kinds), len(kinds)))
    species = []
    for one, types, every in zip(blueprints, own_types, atoms_of, strict=True):
        columns = one.species.atoms[0]
        atoms = np.ascontiguousarray(every[:, columns])
        masses[atoms], charges[atoms] = one.masses[columns], one.charges[columns]
        type_of_atom[atoms] = types[columns]
        is_fixed = deck.species_table(one.species.name).fixed
        species.append(replace(one.species, atoms=atoms, fixed=is_fixed))
        np.add.at(counts, types, len(atoms))
        pairs = types[np.array(one.excluded, dtype=int).reshape(-1, 2)]
        np.add.at(excluded, (pairs[:, 0], pairs[:, 1]), len(atoms))

    settings, tail = deck.lennard_jones, None
    table, forms, coefficients = short_range(deck, source, [kind.type for kind in kinds])
    if settings and settings.tail:
        which, cutoff = settings.dispersion_correction or "enerpres", float(settings.cutoff)
        if settings.long_range != "none":  # which has all but this
            coefficients[0] -= table.geometric_c6
        tail = dispersion_correction(which, table, cutoff, coefficients, counts, excluded)
    sizes = zip(
        kinds, table.sigma.diagonal().tolist(), table.epsilon.diagonal().tolist(), strict=True
    )
    return Topology(
        units=REAL,
        masses=masses,
        charges=charges,
        type_of_atom=type_of_atom,
        types=tuple(AtomType(plain_label(k.type.name), k.element, *size) for k, *size in sizes),
        species=tuple(species),
        coulomb_constant=coulomb_constant(deck),
        pair_table=table,
        pair_forms=forms,
        core_energy=thermal_energy(deck),
        tail=tail,
    )


def _element(atom: AtomLine) -> str:
    if not atom.mass:
        return "X"
    if 0 < atom.type.atomic_number <= len(SYMBOLS):
        return SYMBOLS[atom.type.atomic_number - 1]
    guesses = (guess_element(name, atom.mass) for name in (atom.name, atom.type.name))
    return next(filter(None, guesses), "X")
