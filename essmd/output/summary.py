"""summary.json: a run's status, its verdict, and the figures of each stage."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._version import VERSION
from ..arrays import Floats, Ints
from ..build.engine import DeckEngine
from ..build.selection import as_ranges
from ..dynamics.stage import Report
from ..errors import InputError
from ..model import Cell, Species, Topology
from .verdict import Finding, judge, overall

FORMAT = 1
Summary = dict[str, Any]

_OF_EXTRA_FORCES = (
    "The cause may also be an extra force ({}). If one changes with time, or is not minus the "
    "gradient of its energy, its work counts as an error."
)


def summarize(
    engine: DeckEngine,
    status: str,
    reports: list[Report],
    resumed_from: int | None,
    failure: str | None = None,
) -> Summary:
    """Describe and judge the run so far, as plain data. `failure` is why it ended, if it failed."""
    deck = engine.deck
    findings = judge(deck, reports, engine.warnings)
    extra_forces = [term.name for term in engine.context.extra_forces]
    if extra_forces and any(finding.message.startswith("Stage") for finding in findings):
        findings.append(Finding("warning", _OF_EXTRA_FORCES.format(", ".join(extra_forces))))
    findings += [Finding("bad", failure)] if failure else []
    return {
        "format": FORMAT,
        "status": status,
        "version": VERSION,
        "title": deck.title,
        "atoms": engine.topology.atoms,
        "units": deck.units,
        "seed": deck.seed,
        "precision": deck.precision,
        "simd": engine.backend.simd,
        "threads": engine.backend.threads,
        "ranks": engine.communicator.ranks,
        "domains": list(engine.force_field.decomposition.shape),
        "resumed_from": resumed_from,
        **engine.force_field.describe_sums(),
        "species": _describe_species(engine.topology),
        "cell": engine.context.state.cell.matrix.tolist(),
        **_with_capacitances(engine),
        "coulomb_constant": engine.topology.coulomb_constant,
        "verdict": overall(findings),
        "warnings": [finding.message for finding in findings],
        "input_warnings": engine.warnings,
        "extra_forces": extra_forces,
        "stages": reports,
        "deck": deck.to_dict(),
    }


def describe_interfaces(topology: Topology, cell: Cell) -> dict[str, Any]:
    """The slab, the slit and the electrodes, as plain data. The first two may be None."""
    slab, slit = topology.slab, topology.slit
    return {
        "slab": slab and {"axis": "xyz"[slab.axis], "low": slab.low, "gap": slab.gap},
        "slit": slit and {"axis": "xyz"[slit.axis], "low": slit.low, "width": slit.width(cell)},
        "electrodes": [
            {"name": one.name, "atoms": len(one.atoms), "eta": one.eta}
            | {"voltage": one.voltage, "charge": one.charge}
            for one in topology.electrodes
        ],
    }


def _with_capacitances(engine: DeckEngine) -> dict[str, Any]:
    found = describe_interfaces(engine.topology, engine.context.state.cell)
    term = engine.force_field.electrodes
    if term and (matrix := term.empty_capacitances()) is not None:
        for electrode, row in zip(found["electrodes"], matrix.tolist(), strict=True):
            electrode["capacitance"] = row
    return found


def _describe_species(topology: Topology) -> list[dict[str, Any]]:
    """With the sites of one molecule, so that a folder can be analysed on its own."""
    return [
        {
            "name": species.name,
            "count": species.count,
            "sites": topology.describe_molecule(species),
            "atom_order": _atom_order(species.atoms),
        }
        | ({"m_weight": species.rigid.m_weight} if species.rigid else {})
        | ({"charges_differ": True} if _charges_differ(topology.charges[species.atoms]) else {})
        | ({"massless": _massless(topology.particles, whole)} if whole.sites else {})
        for species, whole in zip(topology.species, topology.particles.species, strict=True)
    ]


def _massless(particles: Topology, species: Species) -> dict[str, Any]:
    """One molecule's sites, and its atoms' own charges. Parents count atoms, then sites."""
    order = [*species.massive.tolist(), *(site.column for site in species.sites)]
    columns = [particles.describe_atom(atom) for atom in species.atoms[0]]
    sites = []
    for site in species.sites:
        own = columns[site.column]
        name = own["name"] if own["name"].startswith(f"{species.name}.") else f"{species.name}.M"
        place = {"form": site.form, "parents": [order.index(parent) for parent in site.parents]}
        place["parameters"] = [float(value) for value in site.parameters]
        sites.append({"name": name, "charge": own["charge"], **place})
    return {"atom_charges": [columns[n]["charge"] for n in species.massive], "sites": sites}


def _charges_differ(molecules: Floats) -> bool:
    return bool((molecules != molecules[:1]).any())


def _atom_order(atoms: Ints) -> str:
    """A species' atoms, molecule by molecule, as ranges of places among its own rows of a frame."""
    return as_ranges(np.argsort(np.argsort(atoms.ravel())))


def summary_bytes(summary: Summary) -> bytes:
    """The summary as the text of its file."""
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


def read_summary(path: Path) -> Summary:
    """Read a summary back. A missing one, a damaged one or a later format is an InputError."""
    try:
        summary: Summary = json.loads(path.read_bytes())
        is_newer = summary["format"] > FORMAT
    except FileNotFoundError:
        raise InputError(f"{path.parent}: has no {path.name}. Name a run's folder.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is not a summary as essmd writes them: {error}") from None
    if is_newer:
        raise InputError(f"{path}: has format {summary['format']}, from a later essmd. Upgrade.")
    return summary
