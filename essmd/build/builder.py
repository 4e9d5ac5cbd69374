"""A deck to a system and its starting state."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ..arrays import Floats
from ..deck import Deck
from ..model.bonded import tabulate
from ..model.cell import Cell
from ..model.species import Species
from ..model.state import State
from ..model.topology import Topology
from ..units import UNITS
from .bonded.endless import mark_endless, stitched
from .bonded.listed_pairs import mixed_pairs
from .bonded.restraints import add_restraints
from .cells import cell_of_deck
from .checks.setup import (
    check_cutoffs,
    check_fields,
    check_net_charge,
    check_packing,
    check_size,
    check_speeds,
    check_type_count,
    total_mass,
)
from .findings import Findings
from .interfaces.electrodes import add_electrodes, check_electrodes_apart
from .interfaces.filling import with_layouts
from .interfaces.slab import add_slab
from .matching.source import Source, load_source
from .molecules.constraints import constrain_system
from .molecules.dipoles import add_dipoles, dipole_sizes
from .molecules.from_deck import molecule_type_from_deck
from .molecules.sites import add_sites
from .molecules.species import SpeciesSpec, listed_values, resolve_species
from .pairs import ShortRange, resolve_pairs
from .placement.place import choose_crystal, place_molecules
from .placement.rigid_shapes import give_shape
from .scales import coulomb_constant, thermal_energy


@dataclass(frozen=True, eq=False)
class Built:
    """What a deck builds: its topology, its starting state, and what to tell the user."""

    topology: Topology
    state: State
    notes: tuple[str, ...]  # what was overridden, assumed or left unused
    warnings: tuple[str, ...]


def build_system(deck: Deck, is_stored: bool = False) -> Built:
    """Build the deck's topology and its starting state, in the deck's units.

    Raises one InputError with every problem that shows before the atoms are placed. A run that
    `is_stored` has its own positions, so it is not refused for lack of room to place them anew.
    """
    findings = Findings(deck)
    if deck.system.has_gromacs_topology:
        from .gromacs.assembly import assemble  # which other decks need not wait for

        return finish_system(deck, *assemble(deck, findings), findings)
    return _from_tables(with_layouts(deck, findings), is_stored, findings)


def finish_system(deck: Deck, topology: Topology, state: State, findings: Findings) -> Built:
    """Add constraints, restraints and interfaces to a system whose sites are still atoms."""
    topology, state = constrain_system(deck, topology, state, findings)
    topology = add_slab(deck, add_electrodes(deck, topology, findings), state, findings)
    topology = add_restraints(deck, topology, state, findings)
    check_electrodes_apart(topology, state, findings)
    return Built(topology, state, tuple(findings.notes), tuple(findings.warnings))


def _from_tables(deck: Deck, is_stored: bool, findings: Findings) -> Built:
    check_type_count(deck, len(deck.species))
    molecule_types = {
        name: molecule_type_from_deck(deck, name, findings)
        for name, species in deck.species.items()
        if species.bonds
    }
    findings.raise_problems()
    source = load_source(deck, molecule_types, findings)
    all_matched = not findings.problems
    specs = resolve_species(
        deck, source.molecule_types if source else molecule_types, source, findings
    )
    check_size(deck, specs)
    dipoles = dipole_sizes(deck, source, findings)
    short = resolve_pairs(deck, specs, source, findings)
    cell = source.cell if source else _cell_from_deck(deck, specs)

    if not findings.problems and not (source and len(source.atoms_of) == len(specs)):
        check_packing(deck, specs, short, cell, findings)
    if all_matched:
        check_net_charge(deck, specs, findings)
        check_fields(deck, specs, dipoles, findings)
    check_cutoffs(deck, short.cutoffs, cell.scaled(deck.system.replicate), findings)
    crystal = choose_crystal(deck, specs, cell, findings)
    findings.raise_problems()

    placed = place_molecules(deck, specs, short, cell, crystal, source, may_overlap=is_stored)
    topology = _topology(deck, specs, short, source)
    state = _starting_state(cell, source, placed, findings)
    for species in topology.species:
        if deck.species[species.name].rigid and species.name in placed and species.bonded:
            give_shape(topology, species, state.positions, findings)
    if source:
        topology = mark_endless(topology, state)
    state.velocities[topology.is_fixed] = 0
    check_speeds(deck, topology, state, findings)
    if prod(deck.system.replicate) > 1:
        topology, state = _replicate(deck, topology, state)
    built = finish_system(deck, *add_sites(deck, specs, topology, state, findings), findings)
    topology, state = add_dipoles(deck, dipoles, source, built.topology, built.state, findings)
    return Built(topology, state, tuple(findings.notes), tuple(findings.warnings))


def _cell_from_deck(deck: Deck, specs: list[SpeciesSpec]) -> Cell:
    if given := cell_of_deck(deck):
        return given
    assert deck.system.density
    atoms = sum(spec.atoms for spec in specs)
    volume = UNITS[deck.units].density(atoms, total_mass(specs), 1.0) / deck.system.density
    return Cell(np.full(3, np.cbrt(volume)))


def _topology(
    deck: Deck, specs: list[SpeciesSpec], short: ShortRange, source: Source | None
) -> Topology:
    species = _number_atoms(deck, specs, short, source)
    place_of = {site.name: place for place, site in enumerate(short.sites)}
    type_of_atom = np.empty(sum(spec.atoms for spec in specs), dtype=np.int32)
    own = {key: np.empty(len(type_of_atom)) for key in ("mass", "charge")}
    for spec, one in zip(specs, species, strict=True):
        type_of_atom[one.atoms] = [place_of[site.name] for site in spec.sites]
        listed = listed_values(deck, spec.name, len(spec.sites))
        listed |= {} if spec.charges is None else {"charge": spec.charges}
        for key, values in own.items():
            values[one.atoms] = listed.get(key, [getattr(site, key) for site in spec.sites])
    return Topology(
        units=UNITS[deck.units],
        masses=own["mass"],
        charges=own["charge"],
        type_of_atom=type_of_atom,
        types=tuple(site.atom_type for site in short.sites),
        species=species,
        coulomb_constant=coulomb_constant(deck),
        pair_table=short.table,
        pair_forms=short.forms,
        core_energy=thermal_energy(deck),
    )


def _number_atoms(
    deck: Deck, specs: list[SpeciesSpec], short: ShortRange, source: Source | None
) -> tuple[Species, ...]:
    """The file's atoms come first, in its order. The others follow, species by species."""
    next_atom = source.structure.atoms if source else 0
    species = []
    for spec in specs:
        atoms = source.atoms_of.get(spec.name) if source else None
        if atoms is None:
            atoms = np.arange(next_atom, next_atom + spec.atoms, dtype=np.int32)
            next_atom += spec.atoms
        molecule_type = spec.molecule_type
        species.append(
            Species(
                spec.name,
                atoms.reshape(spec.count, -1),
                spec.rigid,
                tabulate([*molecule_type.terms, *mixed_pairs(deck, spec, short)]),
                molecule_type.excluded,
                deck.species[spec.name].fixed,
            )
        )
    return tuple(species)


def _starting_state(
    cell: Cell, source: Source | None, placed: dict[str, Floats], findings: Findings
) -> State:
    parts = [molecules.reshape(-1, 3) for molecules in placed.values()]
    positions = np.concatenate([source.structure.positions, *parts] if source else parts)
    velocities = np.zeros(positions.shape)
    given = source.structure.velocities if source else None
    if given is not None:
        velocities[: len(given)] = given
    if source:
        at_rest = "" if given is None else " They start at rest."
        findings.notes += [
            f"Species {name} is not in {source.structure.name}, so {len(molecules):,} are added "
            f"into its gaps.{at_rest}"
            for name, molecules in placed.items()
        ]
    return State(cell, np.ascontiguousarray(positions), velocities, given is not None)


def _replicate(deck: Deck, topology: Topology, state: State) -> tuple[Topology, State]:
    """Whole copies follow each other, each with the first one's order of atoms."""
    copies = deck.system.replicate
    shifts = state.cell.cartesian(np.indices(copies, dtype=np.int32).reshape(3, -1).T)
    first_atoms = topology.atoms * np.arange(len(shifts), dtype=np.int32)[:, None, None]

    def copied(one: Species) -> Species:
        if not one.is_endless:
            return replace(one, atoms=(first_atoms + one.atoms).reshape(-1, one.atoms.shape[1]))
        try:
            if deck.species[one.name].massless:
                raise ValueError("it has massless sites")
            return stitched(one, state.positions, state.cell, copies, topology.atoms)
        except ValueError as problem:
            raise deck.error(
                "system.replicate",
                f"cannot join the copies of {one.name}, which is bonded to its own image: "
                f"{problem}. Give a file of the whole system.",
            ) from None

    species = tuple(map(copied, topology.species))
    return (
        topology.select(np.tile(np.arange(topology.atoms, dtype=np.int32), len(shifts)), species),
        State(
            cell=state.cell.scaled(copies),
            positions=np.ascontiguousarray((shifts[:, None] + state.positions).reshape(-1, 3)),
            velocities=np.tile(state.velocities, (len(shifts), 1)),
            has_velocities=state.has_velocities,
        ),
    )
