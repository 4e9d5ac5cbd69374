"""The deck's restraints, from a script's `fix spring` and `fix spring/self`."""

from collections.abc import Iterator
from dataclasses import replace
from math import copysign
from typing import Any

import numpy as np

from ....formats.lammps.script.atoms import Mask
from ....formats.lammps.script.commands.fixes import Fix, Spring
from ....formats.lammps.script.reader import LammpsSetup
from ....formats.lammps.units import UNIT_STYLES
from ...importing.deck_text import DeckText
from ...selection import as_ranges
from ..atoms.names import choose
from ..atoms.species import ScriptSpecies
from ..atoms.system import ScriptSystem
from ..refusals import acting_fixes
from ..stages import ScriptStage


def write_restraints(
    text: DeckText,
    setup: LammpsSetup,
    system: ScriptSystem,
    species: list[ScriptSpecies],
    stages: list[ScriptStage],
) -> None:
    """Write a table for each spring, or for each of its axes. LAMMPS's have ½ k, and ours k."""
    names: list[str] = []
    for fix in acting_fixes(setup):
        if not (fix.spring and fix.spring.k and (fix.atoms & ~system.holding.frozen).any()):
            continue
        acts_in = [
            stage.name
            for stage in stages
            if any(one.command is fix.command for one in stage.run.fixes)
        ]
        if stages and not acts_in:
            continue
        for keys in _tables(setup, system, species, fix, fix.spring):
            axis = f"_{keys['axes']}" * (keys["kind"] == "coordinate")
            names.append(choose([fix.command.args[0] + axis], names, f"spring{axis}"))
            text.begin(f"restraint.{names[-1]}", f"fix {fix.style}")
            keys["k"] = float(f"{fix.spring.k * UNIT_STYLES[setup.units].energy / 2:.12g}")
            keys |= {"stages": acts_in} if len(acts_in) < len(stages) else {}
            for key, value in keys.items():
                text.give(key, value)


def _tables(
    setup: LammpsSetup, system: ScriptSystem, species: list[ScriptSpecies], fix: Fix, spring: Spring
) -> Iterator[dict[str, Any]]:
    point = {axis: x for axis, x in zip("xyz", spring.point, strict=True) if x is not None}
    groups, start = {"atoms": fix.atoms}, setup.atoms.origin
    if spring.partner:
        partner = setup.atoms.group(replace(fix.command, args=(spring.partner,)), 0)
        groups, start = {"atoms": partner, "origin": fix.atoms}, np.zeros(3)
    chosen = {key: selection(atoms, species) for key, atoms in groups.items()}
    if spring.is_for_each_atom:
        yield {"kind": "position", **chosen, "axes": "".join(point)}
    elif spring.length and spring.partner and not any(point.values()):
        yield {"kind": "distance", **chosen, "axes": "".join(point), "target": spring.length}
    elif spring.length and len(point) > 1:
        raise fix.command.lacking("a spring with a length that ends at a point", "Give R0 = 0")
    else:
        centres = [
            np.average(setup.atoms.unwrapped[atoms], 0, system.structure.masses[atoms])  # type: ignore[index]
            for atoms in groups.values()
        ]
        now = centres[0] - (centres[1] if spring.partner else 0)
        for axis, place in point.items():
            at = "xyz".index(axis)
            target = place + copysign(spring.length, now[at] - place) - start[at]
            yield {"kind": "coordinate", **chosen, "axes": axis, "target": float(f"{target:.12g}")}


def selection(atoms: Mask, species: list[ScriptSpecies]) -> str:
    """Whole species by their names, and other atoms by ranges of their numbers."""
    left, words = atoms.copy(), []
    for one in species:
        if left[one.atoms].all():
            left[one.atoms] = False
            words.append(one.name)
    return " ".join([*words, as_ranges(np.flatnonzero(left))]).strip()
