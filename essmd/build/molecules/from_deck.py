"""A molecule's topology as the deck's tables give it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations, pairwise, permutations
from typing import Any

from ...deck import Deck
from ...deck.tables import SpeciesTable
from ...model.bonded import BondedTerm
from ..bonded.terms import open_pairs, terms_of
from ..findings import Findings
from .molecule_type import MoleculeType, neighbours_by

_BONDS_APART = {"none": 0, "1-2": 1, "1-3": 2, "1-4": 3}

# Some atoms of a molecule, and the deck's table for them.
TableLinks = list[tuple[tuple[int, ...], Any]]


def molecule_type_from_deck(deck: Deck, name: str, findings: Findings) -> MoleculeType:
    """Make the molecule that a species defines with `atoms`, `bonds` and `angles`."""
    given = deck.species[name]
    labels = (given.atoms or ("",)) * (given.repeat or 1)
    links = _links(given.bonds, deck.bonds, pairwise(range(len(labels))))
    neighbours = neighbours_by(len(labels), (atoms for atoms, _ in links))
    angles = _links(given.angles, deck.angles, _angles_along(neighbours))
    links += angles + _links(given.dihedrals, deck.dihedrals, _dihedrals_along(neighbours))
    links += _links(given.impropers, deck.impropers, ())
    molecule_type = molecule_type_of_links(deck, name, labels, labels, links, findings)
    if loose := set(range(1, len(labels))) - {
        atom for _, atom in molecule_type.tree(bonds_only=True)
    }:
        findings.refuse(
            f"species.{name}.bonds",
            f"do not join atom {min(loose) + 1} to atom 1. A molecule is one piece: add the bond.",
        )
    _check_vertices(name, [atoms for atoms, _ in angles], neighbours, findings)
    return molecule_type


def shares_by_bonds(species: SpeciesTable) -> tuple[tuple[float, float], ...]:
    """The shares of the two pair forces that atoms 1, 2 and 3 bonds apart keep."""
    scales, reach = (species.scale_12, species.scale_13, species.scale_14), str(species.exclude)
    usual = (float(apart > _BONDS_APART[reach]) for apart in (1, 2, 3))
    return tuple(own or (share, share) for own, share in zip(scales, usual, strict=True))


def _links(given: Any, tables: Mapping[str, Any], every: Iterable[tuple[int, ...]]) -> TableLinks:
    """From a key such as `angles`: its list, or the one table that it names for `every`."""
    if isinstance(given, str):
        return [(atoms, tables[given]) for atoms in every]
    return [(tuple(atom - 1 for atom in atoms), tables[name]) for *atoms, name in given or ()]


def _angles_along(neighbours: list[list[int]]) -> Iterator[tuple[int, ...]]:
    for vertex, ends in enumerate(neighbours):
        yield from ((i, vertex, k) for i, k in combinations(ends, 2))


def _dihedrals_along(neighbours: list[list[int]]) -> Iterator[tuple[int, ...]]:
    for j, k in ((j, k) for j, others in enumerate(neighbours) for k in others if j < k):
        quartets = ((i, j, k, last) for i in neighbours[j] for last in neighbours[k])
        yield from (atoms for atoms in quartets if len(set(atoms)) == 4)


def _check_vertices(
    name: str, angles: list[tuple[int, ...]], neighbours: list[list[int]], findings: Findings
) -> None:
    """A leg need not be a bond. But three atoms in a row that have no other angle are a slip."""
    listed = {*angles, *(atoms[::-1] for atoms in angles)}
    for atoms in angles:
        in_row = {(i, j, k) for i, j, k in permutations(atoms) if {i, k} <= set(neighbours[j])}
        if in_row and not in_row & listed:
            findings.refuse(
                f"species.{name}.angles",
                f"has {[atom + 1 for atom in atoms]}, but atom {min(in_row)[1] + 1} is the one "
                "that is bonded to both the others. Put the vertex second; or, if this angle is "
                "meant, list the usual one too, even with k = 0.",
            )
            return


def molecule_type_of_links(
    deck: Deck,
    name: str,
    labels: tuple[str, ...],
    site_tables: tuple[str, ...],
    links: TableLinks,
    findings: Findings,
) -> MoleculeType:
    """These links, and the species' near pairs. One that is scaled or listed is also excluded."""
    given = deck.species[name]
    terms = [term for atoms, table in links for term in terms_of(table, atoms)]
    molecule_type = MoleculeType(labels, site_tables, tuple(terms))
    rule = shares_by_bonds(given)
    reach = max((n for n, shares in enumerate(rule, start=1) if shares != (1, 1)), default=0)
    near = molecule_type.pairs_within(3 if given.pairs else reach)
    listed = _links(given.pairs, deck.listed_pairs, (pair for pair in near if near[pair] == 3))
    if beyond := [atom for atoms, _ in listed for atom in atoms if atom >= len(labels)]:
        findings.refuse(
            f"species.{name}.pairs",
            f"names atom {max(beyond) + 1}, but the molecule has only {len(labels)}.",
        )
    excluded = {(min(atoms), max(atoms)) for atoms, _ in listed}
    for pair, apart in near.items():
        if pair not in excluded and (shares := rule[apart - 1]) != (1, 1):
            excluded.add(pair)
            kept = dict(zip(("lennard_jones", "electrostatics"), shares, strict=True))
            terms += [BondedTerm("scaled_pair", pair, kept)] * any(shares)
    molecule_type = replace(molecule_type, terms=tuple(terms), excluded=tuple(sorted(excluded)))
    _check_cores(deck, name, molecule_type, findings)
    return replace(molecule_type, open_pairs=open_pairs(links, listed))


def _check_cores(deck: Deck, name: str, molecule_type: MoleculeType, findings: Findings) -> None:
    """The atoms of a FENE bond must repel each other, and only once."""
    kept = {term.atoms for term in molecule_type.terms if term.parameters.get("lennard_jones")}
    springs = [bond for bond in molecule_type.bonds if bond.style == "fene"]
    cores = {bool(bond.parameters["epsilon"]) for bond in springs}
    excluded = (set(molecule_type.excluded) - kept) & {
        tuple(sorted(bond.atoms)) for bond in springs
    }
    if not excluded and True in cores and (deck.lennard_jones or deck.pairs):
        findings.warnings.append(
            f"Bonded atoms of {name} repel twice: by the FENE bond's own term, and by the pair "
            'force. Use exclude = "1-2", or a [bond] with no epsilon and sigma.'
        )
    if excluded and False in cores:
        findings.refuse(
            f"species.{name}.exclude",
            "removes the pair force from FENE bonds that have no repulsion of their own, so they "
            'would collapse. Give the bond an epsilon and a sigma, or use "none".',
        )
