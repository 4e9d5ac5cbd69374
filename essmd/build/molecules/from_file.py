"""A molecule's topology as a LAMMPS data file gives it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ...deck import Deck
from ...deck.lammps_styles import styles_of, table_keys
from ...deck.rules.bonded import table_from_file
from ...formats.structure import LINK_SIZES, Structure
from ..findings import Findings
from ..matching.molecule_kinds import MoleculeKind, Row
from .from_deck import TableLinks, molecule_type_of_links
from .molecule_type import MoleculeType

_MOST_SITES = 64  # of a molecule whose sites are told apart by their charges


def molecule_type_from_file(
    deck: Deck, name: str, structure: Structure, kind: MoleculeKind, findings: Findings
) -> MoleculeType:
    """One kind of a data file's molecules, with the deck's tables for what the file lacks."""
    first = kind.atoms[0]
    names = _site_tables(deck, structure)
    site_tables = tuple(names[index] for index in structure.type_of_atom[first])
    links: TableLinks = []
    for section in (plural.removesuffix("s") for plural in LINK_SIZES):
        rows = getattr(kind, f"{section}s")
        found = _link_tables(deck.named_tables[section], section, rows, name, structure, findings)
        links += [(tuple(atoms), found.get(number)) for *atoms, number in rows]
    findings.raise_problems()
    labels = site_labels(site_tables, structure, kind)
    return molecule_type_of_links(deck, name, labels, site_tables, links, findings)


def site_labels(
    site_tables: Sequence[str], structure: Structure, kind: MoleculeKind
) -> tuple[str, ...]:
    """Each atom's site. Those of one table that differ in charge are C, C_2 and so on.

    Where that would make many sites, each atom keeps its own charge in its table's one site.
    """
    first = kind.atoms[0]
    charges = [0.0] * len(first) if structure.charges is None else structure.charges[first].tolist()
    atoms = list(zip(site_tables, charges, strict=True))
    if len(set(atoms)) > _MOST_SITES:
        return tuple(site_tables)
    seen: Counter[str] = Counter()
    label_of = {}
    for table, charge in dict.fromkeys(atoms):
        seen[table] += 1
        label_of[table, charge] = table if seen[table] == 1 else f"{table}_{seen[table]}"
    return tuple(label_of[atom] for atom in atoms)


def _site_tables(deck: Deck, structure: Structure) -> list[str]:
    """For each type: the [site.NAME] that claims it, else its label, else its number."""
    claimed = {site.type: name for name, site in deck.sites.items()}
    labels = [atom_type.label.rpartition(".")[2] for atom_type in structure.types]
    usable = {label for label in labels if label.isascii() and label.isidentifier()} - {
        name for name, site in deck.sites.items() if site.type
    }
    whole_labels = [atom_type.label for atom_type in structure.types]
    return [
        claimed.get(atom_type.number or 0)
        or (
            label
            if label in usable and whole_labels.count(atom_type.label) == 1
            else str(atom_type.number)
        )
        for atom_type, label in zip(structure.types, labels, strict=True)
    ]


def _link_tables(
    given: Mapping[str, Any],
    what: str,
    rows: Sequence[Row],
    species: str,
    structure: Structure,
    findings: Findings,
) -> dict[int, Any]:
    """For each type of link in a molecule, the deck's table or else the file's."""
    found = {}
    own = {table.type: table for table in given.values()}
    for number in sorted({row[-1] for row in rows}):
        try:
            found[number] = own.get(number) or _table_in_file(what, number, structure, findings)
        except ValueError as problem:
            findings.refuse(
                f"species.{species}.molecule",
                f"{what} type {number} of {structure.name} has {problem}. Give it a table: "
                f"[{what}.NAME] with type = {number} and its coefficients.",
            )
    return found


def _table_in_file(section: str, number: int, structure: Structure, findings: Findings) -> Any:
    if (row := structure.coefficients.get(f"{section}s", {}).get(number)) is None:
        raise ValueError("no coefficients")
    if not row.values:
        style = f"the style {row.style}" if row.style else "an unnamed style"
        raise ValueError(f"{style}, where essmd has {', '.join(styles_of(section))}")
    note = f"{structure.name} names no style for its {section}s, and they are read as harmonic."
    if not row.style and note not in findings.notes:
        findings.notes.append(note)
    keys = table_keys(section, row.style or "harmonic", row.values)
    try:
        return table_from_file(section, keys)
    except ValueError as problem:
        given = " ".join(f"{value:g}" for value in row.values)
        reason = str(problem).rstrip(".")
        raise ValueError(f"the impossible coefficients {given}: {reason}") from None
