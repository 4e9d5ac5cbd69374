"""From the deck's [electrode.NAME] tables to the model's conductors."""

from dataclasses import replace
from itertools import combinations
from math import fsum, hypot

import numpy as np

from ...cgroups import memory_limit
from ...deck import Deck
from ...deck.wording import either, show
from ...limits import MAX_ELECTRODE_ATOMS
from ...model import Conductor, State, Topology
from ...model.neighbours import close_pairs
from ..findings import Findings

_TOUCHING = 2.2  # in the widths 1/η of a pair of Gaussians; for carbon, just over a bond
_BYTES_PER_PAIR = 8


def add_electrodes(deck: Deck, topology: Topology, findings: Findings) -> Topology:
    """Add the deck's electrodes to a finished system, and take their atoms' own charges away.

    Raises InputError for electrodes that are too large, or leave the system charged.
    """
    if not deck.electrodes:
        return topology
    electrodes = tuple(_conductor(deck, name, topology, findings) for name in deck.electrodes)
    findings.raise_problems()
    atoms = np.concatenate([one.atoms for one in electrodes])
    check_electrode_size(deck, len(atoms))

    def uncharged(system: Topology) -> Topology:
        charges = system.charges.copy()
        charges[atoms] = 0
        return replace(system, charges=charges, electrodes=electrodes)

    with_sites = topology.with_sites and uncharged(topology.with_sites)
    topology = replace(uncharged(topology), with_sites=with_sites)
    _check_neutral(deck, fsum(topology.particles.charges), findings)
    findings.raise_problems()
    return topology


def check_electrodes_apart(topology: Topology, state: State, findings: Findings) -> None:
    """Refuse two electrodes that touch, and so could hold no difference in voltage."""
    for first, second in combinations(topology.electrodes, 2):
        _check_apart(first, second, topology, state, findings)
    findings.raise_problems()


def matrix_bytes(atoms: int) -> int:
    """The memory of the matrix for this many electrode atoms."""
    return _BYTES_PER_PAIR * atoms**2


def check_electrode_size(deck: Deck, atoms: int, ranks: int = 1, ranks_here: int = 1) -> None:
    """Refuse electrodes past the limit, or too large for this machine's memory. The leader has the
    whole matrix while it hands each rank its rows."""
    needed, limit = (1 + ranks_here / ranks * (ranks > 1)) * matrix_bytes(atoms), memory_limit()
    if atoms > MAX_ELECTRODE_ATOMS:
        problem = f"and the limit is {MAX_ELECTRODE_ATOMS:,}"
    elif limit is not None and needed > 0.9 * limit:
        copies = f" on {ranks_here} ranks" * (ranks_here > 1)
        problem = f"whose matrix needs {needed / 1e9:.3g} GB{copies}, of {limit / 1e9:.3g} GB"
    else:
        return
    raise deck.error(
        "electrode",
        f"has {atoms:,} atoms in all, {problem}. Use a smaller area, or make only the layer that "
        "faces the liquid an electrode.",
    )


def _conductor(deck: Deck, name: str, topology: Topology, findings: Findings) -> Conductor:
    given, by_name = deck.electrodes[name], {one.name: one for one in topology.species}
    key, atoms = f"electrode.{name}.species", [np.empty(0, dtype=np.int32)]
    for wanted in given.species:
        if (species := by_name.get(wanted)) is None:
            findings.refuse(key, f"{show(wanted)} is no species. Use {either(by_name)}.")
        elif species.excluded or species.rigid:
            findings.refuse(
                key,
                f"has {wanted}, whose atoms exclude each other's charges, as a conductor's cannot. "
                'Make them lone atoms, or give it exclude = "none".',
            )
        else:
            atoms.append(species.atoms.ravel())
    return Conductor(name, np.sort(np.concatenate(atoms)), given.eta, given.voltage, given.charge)


def _check_apart(
    first: Conductor, second: Conductor, topology: Topology, state: State, findings: Findings
) -> None:
    cell, reach = topology.summed_in(state.cell), _TOUCHING * hypot(1 / first.eta, 1 / second.eta)
    these, those = state.positions[first.atoms], state.positions[second.atoms]
    for pairs in close_pairs(these, those, cell, reach):
        if len(pairs.point):
            one, other = first.atoms[pairs.point[0]], second.atoms[pairs.other[0]]
            apart = cell.minimum_image(state.positions[one] - state.positions[other])
            unit = topology.units.length_unit
            findings.refuse(
                f"electrode.{second.name}",
                f"overlaps electrode.{first.name}: atoms {one + 1} and {other + 1} are "
                f"{np.linalg.norm(apart):.3g} {unit} apart, and their charges touch within "
                f"{reach:.3g} {unit}. Move them apart, or make them one electrode.",
            )
            return


def _check_neutral(deck: Deck, rest: float, findings: Findings) -> None:
    net = rest + fsum(one.charge or 0.0 for one in deck.electrodes.values())
    if abs(net) <= 1e-6:
        return
    if any(one.charge is None for one in deck.electrodes.values()):
        findings.notes.append(
            f"The electrodes that have a voltage carry {-net:+.10g} in all, to keep the system "
            "neutral."
        )
    elif not deck.system.allow_net_charge:
        findings.refuse(
            "electrode",
            f"the net charge is {net:+.10g}, of which the other atoms have {rest:+.10g}. Balance "
            "the charges, give one electrode a voltage, or set system.allow_net_charge = true.",
        )
