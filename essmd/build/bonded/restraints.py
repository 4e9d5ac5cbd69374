"""From the deck's [restraint.NAME] tables to the model's restraints."""

from dataclasses import replace
from math import inf, isfinite

import numpy as np

from ...arrays import Floats, Ints
from ...deck import Deck, NptStage, tables
from ...model import CentreRestraint, PositionRestraint, Restraint, State, Topology
from ...model.cell import Cell
from ..findings import Findings
from ..selection import select_atoms


def add_restraints(deck: Deck, topology: Topology, state: State, findings: Findings) -> Topology:
    """Add the deck's restraints to a finished system, whose atoms are numbered as in its frames.

    Raises InputError for one that picks no atoms, or that the box cannot hold.
    """
    added = []
    for name, given in deck.restraints.items():
        groups = []
        for key in ("atoms", "origin"):
            try:
                groups.append(select_atoms(topology, getattr(given, key) or ""))
            except ValueError as problem:
                findings.refuse(f"restraint.{name}.{key}", str(problem))
        if any(one.name == name for one in topology.restraints):
            findings.refuse(f"restraint.{name}", "has the name of the topology's own. Rename it.")
        if len(groups) == 2:
            added.append(_restraint(name, given, groups[0], groups[1], topology, state))
            key = "lower" if given.target is None else "target"
            _check(added[-1], key, topology, state.cell, findings)
    for restraint in (*topology.restraints, *added):
        _check_shears(deck, restraint, findings)
    findings.raise_problems()
    if not added:
        return topology
    restraints = (*topology.restraints, *added)
    with_sites = topology.with_sites and replace(topology.with_sites, restraints=restraints)
    return replace(topology, restraints=restraints, with_sites=with_sites)


def _restraint(
    name: str, given: tables.Restraint, atoms: Ints, origin: Ints, topology: Topology, state: State
) -> Restraint:
    axes = np.array([axis in given.axes for axis in "xyz"], dtype=float)
    lower = -inf if given.lower is None else given.lower
    upper = inf if given.upper is None else given.upper
    if given.lower is None and given.upper is None:
        lower = upper = given.target or 0.0
    if given.kind == "position":
        k, lowest, highest = np.outer([given.k, max(lower, 0), upper], np.ones(len(atoms)))
        places, every_axes = (
            state.cell.fractional(state.positions[atoms]),
            np.tile(axes, (len(atoms), 1)),
        )
        return PositionRestraint(name, atoms, places, every_axes, k, lowest, highest, given.stages)

    (centre, images), (start, its_images) = (
        gathered_centre(topology, state, x) for x in (atoms, origin)
    )
    # The image that starts nearest to the middle of its range, or else that lies in the box.
    halfway = state.cell.cartesian(np.full(3, 0.5 * (not len(origin))))
    middle = (lower + upper) / 2 if isfinite(upper - lower) else halfway
    strayed = topology.periodic * (centre - start - middle)
    if topology.slit:  # no other image can be reached through its walls
        strayed[topology.slit.axis] = 0
    images -= its_images + np.rint(state.cell.fractional(strayed))
    is_signed = given.kind == "coordinate"
    return CentreRestraint(
        name, atoms, origin, axes, is_signed, given.k, lower, upper, given.stages, images
    )


def gathered_centre(topology: Topology, state: State, atoms: Ints) -> tuple[Floats, Floats]:
    """A group's centre of mass with its molecules gathered, and by how many boxes that moved it.

    Each molecule goes to its image that is nearest to the group's circular mean; or across a
    slit, to that slit's middle.
    """
    if not len(atoms):
        return np.zeros(3), np.zeros(3)
    weights = topology.masses[atoms] / topology.masses[atoms].sum()
    fractions = state.cell.fractional(state.positions[atoms])
    mean = np.angle(weights @ np.exp(2j * np.pi * fractions)) / (2 * np.pi)
    if slit := topology.slit:
        mean[slit.axis] = (slit.low + slit.width(state.cell) / 2) / state.cell.box[slit.axis]
    _, molecule = np.unique(topology.first_atom_of_molecule[atoms], return_inverse=True)
    centres = np.column_stack([np.bincount(molecule, weights * x) for x in fractions.T])
    images = weights @ np.rint(mean - centres / np.bincount(molecule, weights)[:, None])[molecule]
    images *= topology.periodic
    return state.cell.cartesian(weights @ fractions + images), images


def _check(
    restraint: Restraint, key: str, topology: Topology, cell: Cell, findings: Findings
) -> None:
    key = f"restraint.{restraint.name}.{key}"
    if isinstance(restraint, CentreRestraint):
        if np.array_equal(restraint.atoms, restraint.origin):
            findings.refuse(
                f"restraint.{restraint.name}.origin", "is the same as atoms. Change it."
            )
        if restraint.signed:
            return
    counted = np.atleast_2d(restraint.axes)[0] > 0
    if not topology.periodic[counted].all():
        return
    half = float(cell.box[counted].min() if cell.is_box else cell.narrowest) / 2
    if (lower := float(np.max(restraint.lower))) >= half:
        findings.refuse(
            key,
            f"is {lower:g}, but distances are to the nearest image, and half the box is "
            f"{half:.4g}. Lower it, or enlarge the box.",
        )


def _check_shears(deck: Deck, restraint: Restraint, findings: Findings) -> None:
    """One along some axes exerts a torque, which no symmetric pressure tensor holds."""
    axes = np.atleast_2d(restraint.axes)
    for stage in deck.stages:
        shears = isinstance(stage, NptStage) and stage.barostat_axes == "full"
        if shears and not axes.all() and stage.name in (restraint.stages or [stage.name]):
            findings.refuse(
                f"stage.{stage.name}.barostat_axes",
                f'is "full", whose shears turn the system, but restraint.{restraint.name} acts '
                'along fixed axes. Use "anisotropic", or leave it out of this stage.',
            )
