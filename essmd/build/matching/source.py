"""The starting file, checked against the deck and matched to its species."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...arrays import Ints
from ...deck import Deck
from ...formats.elements import element_of_label
from ...formats.read import read_structure
from ...formats.structure import Structure
from ...model.cell import Cell
from ..findings import Findings
from ..importing.obstacles import find_obstacles
from ..molecules.molecule_type import MoleculeType
from .assignment import check_counts, match_species
from .box import fit_to_cell
from .massless import find_massless_sites, without_massless_sites
from .molecules import claim_molecules, impossible_bond, join_molecules
from .stale_names import follow_symbols
from .waters import identify_water, make_whole


@dataclass(frozen=True, eq=False)
class Source:
    """The starting file's atoms, and the species that takes each of them."""

    structure: Structure  # with whole molecules
    cell: Cell
    atoms_of: dict[str, Ints]  # for each species in the file, its (molecules, atoms in each)
    molecule_types: Mapping[str, MoleculeType]  # whether the deck or a file defines them
    topology: "Source | None" = None  # which gives the parameters, in place of this file


def load_source(
    deck: Deck, molecule_types: Mapping[str, MoleculeType], findings: Findings
) -> Source | None:
    """Read the deck's `system.file` and `system.topology`, if it has them, and match them."""
    if deck.system.file is None:
        return None
    structure = read_structure(deck.system.file)
    topology = None
    if deck.system.topology and not (structure.atom_style and "bonds" in structure.links):
        topology = _load_topology(
            deck, read_structure(deck.system.topology), molecule_types, findings
        )
    source = _match_to_deck(
        deck, structure, topology.molecule_types if topology else molecule_types, findings
    )
    check_counts(deck, source.structure, source.atoms_of, findings)
    return replace(source, topology=topology)


def _load_topology(
    deck: Deck, structure: Structure, molecule_types: Mapping[str, MoleculeType], findings: Findings
) -> Source:
    if not structure.atom_style:
        raise deck.error(
            "system.topology",
            f"{structure.name} is not LAMMPS data. Name such a file, or a GROMACS .top.",
        )
    own = Findings(deck)  # its notes would be about atoms that are not the run's
    topology = _match_to_deck(deck, structure, molecule_types, own)
    if own.problems:
        raise deck.errors(
            (key.replace("system.file", "system.topology"), p) for key, p in own.problems
        )
    findings.warnings += own.warnings
    findings.notes.append(f"Molecules and parameters come from {structure.name}.")
    return topology


def _match_to_deck(
    deck: Deck, structure: Structure, molecule_types: Mapping[str, MoleculeType], findings: Findings
) -> Source:
    structure = follow_symbols(structure, deck)
    findings.notes += structure.notes
    _refuse_obstacles(deck, structure, findings)
    structure, own_cell, cell = fit_to_cell(deck, structure, findings)
    structure = _drop_massless_sites(deck, structure, own_cell, findings)
    structure = _settle_elements(deck, structure, own_cell)
    # A topology, if there is one, has given every molecule its type already.
    is_wanted = any(
        one.molecule and name not in molecule_types for name, one in deck.species.items()
    )
    claims = claim_molecules(deck, structure, findings) if is_wanted else {}
    molecule_types = {
        **molecule_types,
        **{name: molecule_type for name, (_, molecule_type) in claims.items()},
    }
    claimed = {name: atoms for name, (atoms, _) in claims.items()}
    atoms_of = match_species(deck, structure, own_cell, molecule_types, claimed, findings)
    for name, atoms in atoms_of.items():
        if deck.species[name].is_water:
            make_whole(structure.positions, atoms, own_cell)
        elif molecule_type := molecule_types.get(name):
            join_molecules(structure.positions, atoms, molecule_type, own_cell)
            if problem := impossible_bond(
                structure.positions, atoms, molecule_type, cell, structure.locate
            ):
                findings.refuse("system.file", f"in {structure.name}, {problem}")
    _note_unused_forces(deck, structure, findings)
    if structure.velocities is not None and not structure.velocities.any():
        findings.notes.append(
            f"Every velocity in {structure.name} is zero, and is kept. To start at a stage's "
            'temperature instead, give it velocities = "draw".'
        )
    return Source(structure, cell, atoms_of, molecule_types)


def _drop_massless_sites(
    deck: Deck, structure: Structure, cell: Cell, findings: Findings
) -> Structure:
    if not any(species.is_water for species in deck.species.values()):
        return structure
    sites = find_massless_sites(
        structure, cell, {*deck.species, *deck.sites}, deck.system.trust_labels
    )
    rest = without_massless_sites(structure, sites)
    if dropped := structure.atoms - rest.atoms:
        findings.notes.append(
            f"The {dropped:,} massless sites of {structure.name} are left out: a water is its "
            "three atoms, and a four-site model places its own."
        )
    return rest


def _settle_elements(deck: Deck, structure: Structure, cell: Cell) -> Structure:
    """What the deck adds to the guesses about a LAMMPS file's elements."""
    if structure.types[0].number is None:
        return structure
    if deck.units == "lj":  # so the masses mean no element
        types = (
            replace(atom_type, element=element_of_label(atom_type.label))
            for atom_type in structure.types
        )
        return replace(structure, types=tuple(types))
    if not any(species.is_water for species in deck.species.values()):
        return structure
    claimed = {species.type for species in deck.species.values()}
    unclaimed = [
        index for index, atom_type in enumerate(structure.types) if atom_type.number not in claimed
    ]
    return identify_water(structure, unclaimed, cell)


def _refuse_obstacles(deck: Deck, structure: Structure, findings: Findings) -> None:
    has_water = any(species.is_water for species in deck.species.values())
    if "tip4p" in (structure.pair_style or "") and not has_water:
        findings.refuse(
            "system.file",
            f"{structure.name} has four-site water, by its pair style. "
            'Add [species.water] with model = "tip4p-2005".',
        )
    for obstacle, fix in find_obstacles(structure).items():
        findings.refuse(
            "system.file", f"{structure.name} has {obstacle}, which essmd cannot simulate. {fix}"
        )


def _note_unused_forces(deck: Deck, structure: Structure, findings: Findings) -> None:
    if structure.unread_sections:
        unused = ", ".join(structure.unread_sections)
        findings.notes.append(f"{structure.name}: these are not used: {unused}.")
    if structure.stated_cutoffs:
        findings.notes.append(f"The cutoffs are the deck's, whatever those in {structure.name}.")
    if deck.lennard_jones is None and any(pair.epsilon for pair in structure.pairs.values()):
        findings.warnings.append(
            f"{structure.name} gives pair coefficients, but they exert no force: the deck has no "
            "[lennard_jones]."
        )
