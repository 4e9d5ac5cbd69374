"""The LAMMPS script that goes with a deck's data file: the same forces, and the same stages."""

import os
from contextlib import suppress
from math import fsum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...deck import Deck, DynamicStage, NptStage
from ...errors import InputError
from ...formats.lammps.writer import number_types
from ...formats.structure import Structure
from ...model.neighbours import lengths
from ...model.topology import Topology
from ..upright import stand_upright
from .bonded import check_expressible
from .constraints import rigid_groups, shake_arguments
from .pairs import LammpsPairs
from .slab import check_slab, slab_factor, wall_commands
from .stages import Held, LammpsStages
from .sums import sum_commands
from .text import Inexpressible, as_comment, as_file_name, command

_SIGNATURE = "# Written by essmd"  # how a script or a table of ours begins
_SKIN = {"real": 2.0, "lj": 0.3}  # LAMMPS's own
_USUAL_NEIGHBOURS = 2000  # for which LAMMPS has room by default


class LammpsInput(NamedTuple):
    """What must stand beside a data file for LAMMPS to run it."""

    files: dict[Path, str]  # the script first, and then any pair tables
    notes: list[str]  # where LAMMPS will do other than essmd
    refusal: str | None = None  # what LAMMPS cannot express. The script then only says so


def companion_path(data: Path, kind: str) -> Path:
    """For the kind "in", salt.in beside salt.data or salt.data.gz, and in.salt beside data.salt.

    If a file that essmd did not write has that name, it is salt.essmd.in or in.essmd.salt.
    """
    plain = data.with_suffix("") if data.suffix.lower() == ".gz" else data
    is_prefixed = plain.name.lower().startswith("data.") and plain.suffix.lower() != ".data"
    path = plain.with_name(kind + plain.name[4:]) if is_prefixed else plain.with_suffix(f".{kind}")
    if _is_users(path):
        path = path.with_stem(f"{path.stem}.essmd")
    if _is_users(path):
        raise InputError(f"{path}: would go with {data}, but is not essmd's. Name another file.")
    return path


def _is_users(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(len(_SIGNATURE)) != _SIGNATURE.encode()
    return os.path.lexists(path)


def lammps_input(deck: Deck, topology: Topology, structure: Structure, data: Path) -> LammpsInput:
    """Write the script for `structure`, which is the deck's system as stored in the file `data`.

    Its first run takes no step, and gives the potential energy with converged sums.
    """
    upright = stand_upright(structure)
    structure, is_turned = upright, upright is not structure
    script, tables = (companion_path(data, kind) for kind in ("in", "table"))
    try:
        data_name = as_file_name(data.name)
    except ValueError as problem:
        raise InputError(f"{data}: {problem}.") from None
    head = [f"{_SIGNATURE} from {as_comment(deck.source)}"]
    head += [f"# {as_comment(deck.title)}"] if deck.title else []
    try:
        check_expressible(topology)
        check_slab(deck, topology, structure)
        shake = shake_arguments(topology, structure)
        pairs = LammpsPairs(deck, topology, structure, tables.name)
        _check_cell(deck, pairs, is_turned)
    except Inexpressible as problem:
        refusal = f"LAMMPS cannot express {problem}"
        lines = [*head, command("print", f'"{refusal}."'), command("quit", 1), ""]
        return LammpsInput({script: "\n".join(lines)}, [], refusal)

    side = float(pairs.cell.box[2])
    slab = slab_factor(topology, side)
    is_moving = structure.velocities is not None and bool(structure.velocities.any())
    group = "free" if topology.is_fixed.any() else "all"
    bodies = rigid_groups(topology, structure, group)
    has_rest = any(not (one.rotations or one.fixed) for one in topology.species)
    held = Held(shake, bool(bodies), has_rest)
    stages = LammpsStages(deck, group, held, pairs.has_massless_sites, is_moving)
    notes = [*_notes_on_forces(deck, topology), *stages.notes]
    lines = [
        *head,
        *(f"# {note}" for note in notes),
        "",
        command("units", deck.units),
        command("atom_style", "full"),
        *([command("boundary", "p p f")] if topology.slab else []),
        command("read_data", data_name, "nocoeff"),
        *[command("change_box", "all triclinic")] * (_may_tilt(deck) and pairs.cell.is_box),
        *_bonded_commands(structure),
        "",
        *pairs.commands(),
        *_neighbour_commands(deck, structure, pairs),
        "",
        command("thermo_style", "custom step temp pe etotal press vol"),
        command("thermo_modify", "norm no format float %.10g"),
        *_fixed_commands(topology, structure),
        *wall_commands(topology, side, group),
        *bodies,
        "",
        "# The energy at the start",
        *sum_commands(deck, pairs, slab, converged=True),
        command("run", 0),
    ]
    if stages.commands and (faster := sum_commands(deck, pairs, slab, converged=False)):
        lines += ["", "# From here on, the deck's tolerance", *faster]
    files = {script: "\n".join([*lines, *stages.commands, ""])}
    if pairs.tables:
        files[tables] = f"{_SIGNATURE}. UNITS: {deck.units}\n{pairs.tables}"
    return LammpsInput(files, notes)


def _may_tilt(deck: Deck) -> bool:
    return any(isinstance(one, NptStage) and one.barostat_axes == "full" for one in deck.stages)


def _check_cell(deck: Deck, pairs: LammpsPairs, is_turned: bool) -> None:
    if pairs.has_dispersion and (_may_tilt(deck) or not pairs.cell.is_box):
        raise Inexpressible("long-range dispersion in a tilted cell")
    for stage in deck.stages if is_turned else ():
        has_axes = isinstance(stage, NptStage) and stage.barostat_axes not in ("isotropic", "full")
        if has_axes or (isinstance(stage, DynamicStage) and stage.has_field):
            raise Inexpressible(f"the axes of stage {stage.name}, in a cell that had to be turned")


def _notes_on_forces(deck: Deck, topology: Topology) -> list[str]:
    notes = []
    sums = [table for table in (deck.electrostatics, deck.lennard_jones) if table]
    may_choose_batches = deck.electrostatics.method == "auto" and topology.coulomb_constant
    if may_choose_batches or any(table.method == "rbe" or table.core_cutoff for table in sums):
        notes.append("LAMMPS has no random batches, so it sums everything, and needs no bath.")
    if topology.slit and topology.pair_table and topology.pair_table.tail:
        notes.append("LAMMPS's tail correction is over the whole box, and not over the slit.")
    if deck.electrostatics.screening_length:
        notes.append("LAMMPS has no screened Ewald sum, so a long cutoff and a tail stand in.")
    elif topology.coulomb_constant and abs(fsum(topology.charges)) > 1e-6:
        notes.append("LAMMPS's pressure leaves out the background that neutralises the box.")
    return notes


def _bonded_commands(structure: Structure) -> list[str]:
    lines = []
    for kind, rows in structure.coefficients.items():
        styles = sorted({row.style for row in rows.values()})
        is_hybrid = len(styles) > 1
        lines.append(command(f"{kind[:-1]}_style", "hybrid" * is_hybrid, *styles))
        lines += [
            command(f"{kind[:-1]}_coeff", number, row.style * is_hybrid, *row.values)
            for number, row in rows.items()
        ]
    return ["", *lines] if lines else []


def _neighbour_commands(deck: Deck, structure: Structure, pairs: LammpsPairs) -> list[str]:
    """Room for long cutoffs, and copies of the atoms as far out as the bonds reach."""
    skin = _SKIN[deck.units]
    most = 4 * pairs.neighbours_within(pairs.cutoff + skin)  # a slab is denser than its box
    room = f"one {most} page {20 * most}" * (most > _USUAL_NEIGHBOURS)
    lines = [command("neigh_modify", "delay 0 every 1 check yes", room)]
    ends = structure.positions[structure.linked("bonds")]
    reach = (3.5 if len(structure.linked("dihedrals")) else 2.5) * float(
        np.max(lengths(pairs.cell.minimum_image(ends[:, 0] - ends[:, 1])), initial=0)
    )
    if reach > pairs.cutoff:
        lines.append(command("comm_modify", "cutoff", f"{reach + skin:.3g}"))
    return lines


def _fixed_commands(topology: Topology, structure: Structure) -> list[str]:
    if not topology.is_fixed.any():
        return []
    types = np.unique(number_types(structure)[1][topology.is_fixed]).tolist()
    return [
        command("group", "fixed type", *types),
        command("group", "free subtract all fixed"),
        command("fix", "still fixed setforce 0 0 0"),
        command("compute", "free free temp"),
        command("compute_modify", "free extra/dof 0", comment="the momentum is not conserved"),
        command("thermo_modify", "temp free"),
    ]
