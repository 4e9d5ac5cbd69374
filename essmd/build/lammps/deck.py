"""The deck for a LAMMPS script, with the files that must stand beside it."""

from dataclasses import replace
from math import fsum
from pathlib import Path

import numpy as np

from ...formats.lammps.script.command import Command
from ...formats.lammps.script.reader import LammpsSetup
from ...formats.lammps.writer import format_lammps
from ..importing.deck_text import DeckText
from ..importing.mesh_trial import refine_mesh
from .atoms.species import find_species, simple_constraints, write_constraints, write_species
from .atoms.system import make_system
from .dipoles import note_rotation
from .forces.coulomb import find_coulomb, write_coulomb
from .forces.pairs import ScriptPairs
from .forces.restraints import selection, write_restraints
from .interfaces import electrode_fix, electrode_groups, slab_axis, write_electrodes, write_walls
from .observers import list_observers
from .refusals import acting_fixes, refuse_what_is_lacking
from .stages import make_stages, write_stages
from .trial import try_deck

_LARGEST_SEED = 2**31 - 1
_MOST_PLACES = 3


def script_deck(setup: LammpsSetup, target: Path) -> tuple[DeckText, dict[Path, str]]:
    """The deck that is to be stored as `target`, and the text of each file that it names.

    Its data file has the atoms as the script leaves them, and their coefficients. Raises an
    InputError for whatever cannot be honoured, and unless the deck builds.
    """
    refuse_what_is_lacking(setup)
    data, tables = (target.with_name(f"{target.stem}.essmd.{end}") for end in ("data", "table"))
    remarks = list(setup.remarks)

    def note(command: Command, remark: str) -> None:
        remarks.append((command, remark))

    system = make_system(setup, data.name, note)
    pairs = ScriptPairs(setup, system, tables.name, note)
    system = replace(system, structure=pairs.added_to(system.structure))
    coulomb = find_coulomb(setup, system, pairs.forces, note)
    species, stages = find_species(setup, system), make_stages(setup, system, note)

    note_rotation(setup, note)

    text = DeckText("# From a LAMMPS script, by `essmd convert`.")
    text.give("title", setup.path.name.encode(errors="replace").decode())
    is_metal = setup.units == "metal"
    text.give("units", system.structure.units, "converted from metal" * is_metal)
    if setup.seed:
        text.give("seed", setup.seed % _LARGEST_SEED)
    text.begin("system")
    text.give("file", data.name, "the atoms as the script leaves them, and their coefficients")
    if constraints := simple_constraints(system):
        text.give("constraints", constraints, "fix shake")
    frozen = system.holding.frozen
    has_tail = any(term.tail for pair in setup.forces.pairs.values() for term in pair.short)
    if has_tail and (frozen.any() or slab_axis(setup)):
        text.give("volume", "box", "LAMMPS's tail is over the whole box, whatever walls it has")
    net, fix = fsum(setup.atoms.charges.tolist()), electrode_fix(setup)
    if fix and fix.electrodes:  # with a voltage, they keep the system neutral
        others = setup.atoms.charges[~np.any(list(electrode_groups(setup).values()), axis=0)]
        net = fsum([*others, *fix.electrodes.values.values()]) * fix.electrodes.holds_charge
    if coulomb and coulomb.kind == "long" and abs(net) > 5e-7:
        text.give("allow_net_charge", True, f"it is {net:+.3g}")
    for one in species:
        write_species(text, setup, system, one, note)
    if not constraints:
        write_constraints(text, system)
    pairs.write(text, species)
    write_coulomb(text, setup, coulomb, bool(frozen.any()))
    write_electrodes(text, setup, species, frozen, note)
    walls = [fix for fix in acting_fixes(setup) if fix.walls and fix.atoms[~frozen].any()]
    chosen = [None if fix.atoms[~frozen].all() else selection(fix.atoms, species) for fix in walls]
    write_walls(text, setup, list(zip(walls, chosen, strict=True)), note)
    if setup.boundary and set("sm") & set("".join(setup.boundary.args[:3])):
        note(setup.boundary, "the box does not follow the atoms: its faces turn them back.")
    write_restraints(text, setup, system, species, stages)
    write_stages(text, stages)
    _write_remarks(text, remarks)
    list_observers(text, setup.observers)

    files = {data: format_lammps(system.structure)}
    if pairs.tables:
        files[tables] = (
            f"# Pair potentials by essmd. UNITS: {system.structure.units}\n{pairs.tables}"
        )
    trial = try_deck(target, files | {target: str(text)}, setup.box)
    text.warnings += trial.warnings
    if trial.needs_fine_mesh:
        refine_mesh(text)
    return text, files


def _write_remarks(text: DeckText, remarks: list[tuple[Command, str]]) -> None:
    places: dict[str, dict[str, None]] = {}
    for command, remark in remarks:
        places.setdefault(remark, {})[f"{Path(command.file).name}, line {command.line}"] = None
    if places:
        text.blank()
        text.comment("Where essmd does only nearly the same:")
    for remark, where in places.items():
        more = " and others" * (len(where) > _MOST_PLACES)
        text.note(f"{'; '.join(list(where)[:_MOST_PLACES])}{more}: {remark}")
