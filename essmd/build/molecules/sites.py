"""The massless sites that a deck adds to its molecules, once their atoms have been placed."""

from collections import defaultdict
from dataclasses import replace
from math import radians

import numpy as np

from ...deck import Deck
from ...deck.values.massless import Massless
from ...model import BondedTerm, MasslessSite, Species, State, Topology, tabulate
from ..findings import Findings
from .species import SpeciesSpec


def add_sites(
    deck: Deck, specs: list[SpeciesSpec], topology: Topology, state: State, findings: Findings
) -> tuple[Topology, State]:
    """Give the system a row of no mass for each site, after all its atoms' rows."""
    type_of = {one.name: index for index, one in enumerate(topology.types)}
    species, types, charges, count = [], [topology.type_of_atom], [topology.charges], topology.atoms
    for spec, one in zip(specs, topology.species, strict=True):
        if spec.massless:
            rows = count + np.arange(one.count * len(spec.massless), dtype=np.int32)
            count += len(rows)
            types.append(np.tile([type_of[site.name] for site in spec.massless], one.count))
            charges.append(np.tile([site.charge for site in spec.massless], one.count))
            sites = _definitions(deck.species[one.name].massless or (), one, findings)
            one = _with_sites(one, sites)
            one = replace(one, atoms=np.hstack([one.atoms, rows.reshape(one.count, -1)]))
        species.append(one)
    if not (added := count - topology.atoms):
        return topology, state
    topology = replace(
        topology,
        masses=np.append(topology.masses, np.zeros(added)),
        charges=np.concatenate(charges),
        type_of_atom=np.concatenate(types).astype(np.int32),
        species=tuple(species),
    )
    vectors = state.positions, state.velocities
    positions, velocities = (np.pad(rows, ((0, added), (0, 0))) for rows in vectors)
    return topology, replace(state, positions=positions, velocities=velocities)


def _definitions(
    given: tuple[Massless, ...], species: Species, findings: Findings
) -> tuple[MasslessSite, ...]:
    sites = []
    for column, (name, form, parents, values) in enumerate(given, start=species.atoms.shape[1]):
        if max(parents) > column:
            findings.refuse(
                f"species.{species.name}.massless",
                f"gives its site {name} the parent {max(parents)}, but only {column} atoms and "
                "sites come before it. Correct the number.",
            )
        parameters = (radians(values[0]), values[1]) if form == "3fad" else values
        sites.append(MasslessSite(form, column, tuple(n - 1 for n in parents), parameters))
    findings.raise_problems()
    return tuple(sites)


def _with_sites(species: Species, sites: tuple[MasslessSite, ...]) -> Species:
    """A site stands where its first parent does among the bonds. So it has that atom's exclusions
    and scaled pairs, and the Coulomb share of its listed pairs. It never feels its parents."""
    anchors = list(range(species.atoms.shape[1]))
    for site in sites:
        anchors.append(anchors[site.parents[0]])
    at: dict[int, list[int]] = defaultdict(list)
    for column, anchor in enumerate(anchors):
        at[anchor].append(column)

    def pairs_for(i: int, j: int) -> set[tuple[int, int]]:
        return {(min(a, b), max(a, b)) for a in at[i] for b in at[j] if a != b}

    unfelt = {(parent, site.column) for site in sites for parent in site.parents}
    alike = [*species.excluded, *((anchor, anchor) for anchor in at)]
    excluded = unfelt.union(*(pairs_for(*pair) for pair in alike))
    scaled = [
        BondedTerm("scaled_pair", pair, {"lennard_jones": 0.0, **term.parameters})
        for term in species.terms("pair")
        for pair in sorted(pairs_for(*term.atoms) - unfelt)
        if pair[1] >= species.atoms.shape[1]
    ]
    terms = [term for table in species.bonded for term in table.terms()]
    return replace(
        species, bonded=tabulate(terms + scaled), excluded=tuple(sorted(excluded)), sites=sites
    )
