"""Which atoms stand still, which bonds and angles are held, and which atoms are rigid bodies.

essmd has one answer for a whole run, where a script may have one for each of its runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Ints
from ....formats.lammps.script.atoms import Mask, ScriptAtoms
from ....formats.lammps.script.command import Command
from ....formats.lammps.script.commands.fixes import Fix
from ....formats.lammps.script.reader import LammpsSetup
from ....formats.structure import LINK_SIZES, Coefficients, Links
from ..interfaces import electrode_groups
from ..refusals import acting_fixes

_MASS_SLACK = 0.1  # by which LAMMPS matches the masses of fix shake
_PLACE_OF_REST = {"zero": 0, "morse": 2, "fene": None, "cosine": None}  # else the second

Note = Callable[[Command, str], None]


@dataclass(frozen=True, eq=False)
class Holding:
    """What is held, in every stage."""

    frozen: Mask
    held: dict[str, Mask]  # for each of the "bonds" and the "angles"
    body: Ints  # each atom's rigid body, from 1; 0 for none
    molecule: Ints  # each atom's, by its links and its rigid body
    joints: Ints  # (pairs, 2): atoms of one body that no links join, one from each piece


def links_of(atoms: ScriptAtoms, kind: str) -> Links:
    """The links of a kind, such as "bonds"; there may be none."""
    none = Links(np.empty(0, dtype=np.int32), np.empty((0, LINK_SIZES[kind]), dtype=np.int32))
    return atoms.links.get(kind, none)


def at_rest(row: Coefficients) -> float | None:
    """The length of a bond, or the degrees of an angle, that fix shake would hold."""
    place = _PLACE_OF_REST.get(row.style, 1)
    return row.values[place] if place is not None and row.values else None


def find_holding(setup: LammpsSetup, note: Note) -> Holding:
    """Work it out from the fixes of the runs that advance time, or else from any that there are."""
    atoms = setup.atoms
    runs = [run for run in setup.runs if run.tolerances is None]
    last = runs[-1].fixes if runs else acting_fixes(setup)
    frozen = _frozen(last, len(atoms), bool(runs))
    for electrode in () if runs else electrode_groups(setup).values():
        frozen |= electrode  # a script with no dynamics does not say, and these cannot move
    held, body = _shaken(setup, last), _bodies(atoms, last)
    for run in setup.runs:
        is_dynamic = run.tolerances is None
        own = _shaken(setup, run.fixes)
        own_body = _bodies(atoms, run.fixes) if is_dynamic else body * 0
        if (_frozen(run.fixes, len(atoms), is_dynamic) != frozen).any():
            if is_dynamic:
                raise run.command.lacking(
                    "atoms that stand still in this run and move in another, or the reverse",
                    "Split the script there, and convert each part",
                )
            note(run.command, "the same atoms stand still here as in the dynamics.")
        is_freed = any((own[kind] & ~held[kind]).any() for kind in held) or (own_body > body).any()
        if is_freed and is_dynamic:
            raise run.command.lacking(
                "constraints or rigid bodies that this run has and a later one lacks",
                "Split the script there, and convert each part",
            )
        if any((own[kind] != held[kind]).any() for kind in held) or (own_body != body).any():
            note(run.command, "this stage has the constraints and rigid bodies of the last one.")

    pieces = _pieces(setup, held)
    body = np.where(np.bincount(body)[body] > 1, body, 0) * ~frozen
    if _splits(pieces, body):
        culprit = next(fix for fix in last if fix.bodies).command
        raise culprit.lacking("a rigid body that is only a part of a molecule")
    if _splits(pieces, frozen):
        culprit = runs[-1].command if runs else next(fix for fix in last if fix.freezes).command
        raise culprit.lacking(
            "a molecule of which only some atoms move", "Hold them with fix spring/self"
        )
    firsts = np.unique(pieces, return_index=True)[1]
    leaders = np.zeros(body.max() + 1, dtype=np.int32)
    leaders[body[::-1]] = np.arange(len(atoms))[::-1]
    strays = firsts[(body[firsts] > 0) & (firsts != leaders[body[firsts]])]
    molecule = np.where(body > 0, pieces[leaders[body]], pieces)
    return Holding(frozen, held, body, molecule, np.column_stack([leaders[body[strays]], strays]))


def _splits(pieces: Ints, values: Ints | Mask) -> bool:
    """Whether the atoms of any piece differ in these values."""
    return bool((values != values[np.unique(pieces, return_index=True)[1]][pieces]).any())


def _pieces(setup: LammpsSetup, held: dict[str, Mask]) -> Ints:
    """Number the sets of atoms that links join. Only a bond counts if it has no force."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    legs = [np.empty((0, 2), dtype=np.int32)]
    for kind, links in setup.atoms.links.items():
        atoms = links.atoms[is_kept(setup, kind, held)]
        legs += [atoms[:, at : at + 2] for at in range(atoms.shape[1] - 1)]
    ends = np.concatenate(legs)
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), (len(setup.atoms),) * 2)
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def is_kept(setup: LammpsSetup, kind: str, held: dict[str, Mask]) -> Mask:
    """For each link of a kind, whether it does anything. Every bond does: it excludes pairs."""
    idle = [number for number, row in setup.forces.links[kind].items() if row.style == "zero"]
    acts = ~np.isin(setup.atoms.links[kind].types, idle)
    return acts | (kind == "bonds") | held.get(kind, False)


def _frozen(fixes: Sequence[Fix], count: int, needs_integrator: bool) -> Mask:
    moving = np.full(count, not needs_integrator)
    for fix in fixes:
        moving |= fix.atoms & fix.moves
    for fix in fixes:
        moving &= ~(fix.atoms & fix.freezes)
    return ~moving


def _bodies(atoms: ScriptAtoms, fixes: Sequence[Fix]) -> Ints:
    body = np.zeros(len(atoms), dtype=np.int32)
    for fix in fixes:
        if not fix.bodies:
            continue
        own = atoms.molecules + 1 if fix.bodies[0] == "molecule" else np.ones_like(body)
        if fix.bodies[0] == "group":
            named = Command(fix.command.file, fix.command.line, "fix", fix.bodies)
            groups = [atoms.group(named, at) for at in range(1, len(fix.bodies))]
            own = np.select(groups, list(range(1, len(groups) + 1)))
        chosen = fix.atoms & (own > 0)
        body[chosen] = body.max() + 1 + np.unique(own[chosen], return_inverse=True)[1]
    return body


def _shaken(setup: LammpsSetup, fixes: Sequence[Fix]) -> dict[str, Mask]:
    atoms, masses = setup.atoms, setup.forces.masses
    bonds, angles = links_of(atoms, "bonds"), links_of(atoms, "angles")
    held = {"bonds": np.zeros(len(bonds.types), bool), "angles": np.zeros(len(angles.types), bool)}
    for fix in fixes:
        if not (rule := fix.shake):
            continue
        types = {t for t in masses if any(abs(masses[t] - m) <= _MASS_SLACK for m in rule.masses)}
        is_named = np.isin(atoms.types, list(types | rule.atoms))[bonds.atoms].any(axis=1)
        is_named |= np.isin(bonds.types, list(rule.bonds))
        held["bonds"] |= is_named & fix.atoms[bonds.atoms].all(axis=1)
        # LAMMPS holds an angle only if its two bonds are a cluster by themselves.
        ends = bonds.atoms[held["bonds"]]
        degree = np.bincount(ends.ravel(), minlength=len(atoms))
        partner = np.full(len(atoms), -1)
        partner[ends] = ends[:, ::-1]
        is_cluster = (degree[angles.atoms] == (1, 2, 1)).all(axis=1)
        is_cluster &= (partner[angles.atoms[:, ::2]] == angles.atoms[:, 1:2]).all(axis=1)
        held["angles"] |= is_cluster & np.isin(angles.types, list(rule.angles))
        for kind, links in (("bonds", bonds), ("angles", angles)):
            for number in np.unique(links.types[held[kind]]).tolist():
                if not at_rest(setup.forces.links[kind][number]):
                    raise fix.command.error(
                        f"{kind[:-1]} type {number} has no value at rest to hold. Give it one."
                    )
    return held
