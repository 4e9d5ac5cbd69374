"""The deck's slab, walls and electrodes, from a script's `boundary` and its fixes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...formats.lammps.script.atoms import Mask
from ...formats.lammps.script.commands.fixes import Fix
from ...formats.lammps.script.commands.protocol import ScriptRun
from ...formats.lammps.script.reader import LammpsSetup
from ...formats.lammps.units import UNIT_STYLES
from ..importing.deck_text import DeckText
from .atoms.names import choose

if TYPE_CHECKING:
    from .atoms.holding import Note
    from .atoms.species import ScriptSpecies

# What stands in for a wall that reflects.
_SPRING = {"real": {"epsilon": 10.0, "cutoff": 2.0}, "lj": {"epsilon": 200.0, "cutoff": 0.5}}


def slab_axis(setup: LammpsSetup) -> str | None:
    """The first axis along which the box is not periodic, if there is one."""
    return next((x for x, one in zip("xyz", setup.atoms.periodic, strict=True) if not one), None)


def electrode_fix(setup: LammpsSetup) -> Fix | None:
    """The first fix of electrodes that acts."""
    fixes = (*(fix for run in setup.runs for fix in run.fixes), *setup.fixes)
    return next((fix for fix in fixes if fix.electrodes), None)


def electrode_groups(setup: LammpsSetup) -> dict[str, Mask]:
    """The atoms of each of its groups."""
    if not ((fix := electrode_fix(setup)) and fix.electrodes):
        return {}
    command = replace(fix.command, args=tuple(fix.electrodes.values))
    return {name: setup.atoms.group(command, at) for at, name in enumerate(command.args)}


def interface_problems(setup: LammpsSetup, fixes: list[Fix]) -> Iterator[InputError]:
    """What cannot be honoured of the boundary, and of these fixes' walls and electrodes."""
    axis, first = slab_axis(setup), electrode_fix(setup)
    if setup.boundary and sum(setup.atoms.periodic) < 2:
        yield setup.boundary.lacking(
            f"the boundary {' '.join(setup.boundary.args[:3])}", "Keep two axes periodic"
        )
    if setup.forces.slab and setup.forces.accuracy is not None and axis != "z":
        yield setup.forces.slab.command.error("a slab needs the boundary p p f. Set that.")
    for fix in fixes:
        is_missing = [all(one.command is not fix.command for one in r.fixes) for r in setup.runs]
        if any(wall.face[0] != axis for wall in fix.walls):
            yield fix.command.lacking("a wall across a periodic axis", "Make its boundary f")
        elif any(wall.form for wall in fix.walls) and any(is_missing):
            yield fix.command.lacking("a wall that acts in only some runs", "Give it to all")
        if not (fix.electrodes and first and first.electrodes):
            continue
        own, usual = fix.electrodes, first.electrodes
        if own.values.keys() != usual.values.keys() or own.eta != usual.eta:
            yield fix.command.lacking("a second set of electrodes", "Join them with couple")
        elif (own.holds_charge or usual.holds_charge) and (own != usual or any(is_missing)):
            yield fix.command.lacking("electrodes whose charge changes between runs")


def stage_voltages(setup: LammpsSetup, run: ScriptRun, note: "Note") -> dict[str, dict[str, float]]:
    """A run's `voltage` and `final_voltage`, where they are not just the first fix's voltages."""
    if not ((first := electrode_fix(setup)) and first.electrodes):
        return {}
    usual = first.electrodes.values
    own = next((fix.electrodes for fix in run.fixes if fix.electrodes), None)
    if own is None:
        note(run.command, "the electrodes are at 0 V here, where LAMMPS's keep their charges.")
        own = first.electrodes._replace(values=dict.fromkeys(usual, 0.0), final={})
    if own.values == usual and not own.final:
        return {}
    ends = own.values | own.final
    return {
        key: {
            name: own.values[group] + (ends[group] - own.values[group]) * share
            for group, name in _names(usual).items()
        }
        for key, share in zip(("voltage", "final_voltage"), run.ramp, strict=True)
        if own.final or key == "voltage"
    }


def write_electrodes(
    text: DeckText, setup: LammpsSetup, species: list["ScriptSpecies"], frozen: Mask, note: "Note"
) -> None:
    """Write a table for each group of the fix. Each is made of whole species."""
    if not ((fix := electrode_fix(setup)) and (given := fix.electrodes)):
        return
    groups = electrode_groups(setup)
    if np.sum(list(groups.values()), axis=0).max() > 1:
        raise fix.command.error("its groups share atoms. Give each electrode atoms of its own.")
    if not (given.is_neutral or given.holds_charge):
        note(fix.command, "the electrodes keep the system neutral, as with symm on.")
    for group, name in _names(given.values).items():
        atoms = groups[group]
        parts = [one for one in species if atoms[one.atoms].any()]
        if not frozen[atoms].all():
            raise fix.command.lacking("an electrode whose atoms move", f"Hold {group} still")
        if not parts or not all(atoms[one.atoms].all() for one in parts):
            raise fix.command.lacking(f"{group}, which is empty or a part of a molecule")
        text.begin(f"electrode.{name}", f"fix {fix.style}")
        text.give("species", [one.name for one in parts])
        text.give("charge" if given.holds_charge else "voltage", float(given.values[group]))
        text.give("eta", given.eta)


def write_walls(
    text: DeckText, setup: LammpsSetup, walls: list[tuple[Fix, str | None]], note: "Note"
) -> None:
    """Write a table for each face of these fixes, each given with its selection of atoms."""
    names: list[str] = []
    for fix, atoms in walls:
        for wall in fix.walls:
            axis, side = "xyz".index(wall.face[0]), "lower" if "lo" in wall.face else "upper"
            form, values = wall.form, dict(wall.values)
            if form:
                values["epsilon"] *= UNIT_STYLES[setup.units].energy
            else:
                note(fix.command, "atoms are turned back by a spring, and not reflected.")
                if wall.position is None:  # a slab's faces have one
                    continue
                form, values = "harmonic", _SPRING["lj" if setup.units == "lj" else "real"].copy()
            names.append(choose([side], names, "wall"))
            text.begin(f"wall.{names[-1]}", f"fix {fix.style}")
            text.give("side", side)
            if wall.position is not None:
                behind = 0 if wall.form else values["cutoff"] * (1 if side == "upper" else -1)
                position = wall.position + behind - setup.atoms.origin[axis]
                text.give("position", float(f"{position:.12g}"))
            text.give("form", form)
            for key, value in values.items():
                if key != "sigma" or form != "harmonic":
                    text.give(key, float(f"{value:.12g}"))
            if atoms:
                text.give("atoms", atoms)


def _names(groups: dict[str, float]) -> dict[str, str]:
    names: dict[str, str] = {}
    for group in groups:
        names[group] = choose([group], list(names.values()), "electrode")
    return names
