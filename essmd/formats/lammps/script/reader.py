"""From a script's commands to the one system, the one force field and the runs that it has."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....limits import LENGTHS, MAX_BOX_LENGTHS_AWAY
from ...lines import Lines, excerpt, open_bytes
from ..dipoles import dipolar_columns
from .atoms import TYPE_KINDS, ScriptAtoms, ScriptTypes
from .command import UNKNOWN, Command
from .commands import creating, editing, loading
from .commands.fixes import Fix, only_observes
from .commands.forces import ForceSettings, ScriptForces
from .commands.protocol import ProtocolSettings, ScriptRun
from .geometry import read_lattice
from .world import TIMESTEPS, ScriptWorld

_EDITS: dict[str, Callable[[ScriptWorld, Command], list[Command] | None]] = {
    "read_data": loading.read_data,
    "create_box": creating.create_box,
    "create_atoms": creating.create_atoms,
    "set": editing.set_properties,
    "replicate": editing.replicate,
    "change_box": editing.change_box,
    "delete_atoms": editing.delete_atoms,
    "delete_bonds": editing.delete_bonds,
    "displace_atoms": editing.displace_atoms,
}
# These change how LAMMPS works or talks, and not what it computes.
_HOUSEKEEPING = re.compile(
    "echo|log|info|timer|processors|newton|package|suffix|neighbor|comm_(modify|style)|balance|box|"
    "atom_modify|min_(style|modify)|(thermo|dump|compute)_modify|uncompute"
)
_OBSERVING = re.compile(
    r"compute|print|thermo_style|write_\w+|group2ndx|(pair|bond|angle|dihedral)_write"
)
_OPENS_SCRIPT = re.compile(
    r"\s*(units|atom_style|read_data|read_restart|include|variable|pair_style|boundary|create_box|"
    r"jump)\s+[^\s=]"
)
_OPENS_DATA = re.compile(r"\s*\d+\s+atoms\s*(#|$)|ATOM  |HETATM")
_LINES_TO_JUDGE_BY = 2000


@dataclass(frozen=True, eq=False)
class LammpsSetup:
    """All that a script sets up, in its own units."""

    path: Path
    inputs: tuple[Path, ...]  # every file that was read
    units: str
    atoms: ScriptAtoms
    types: ScriptTypes
    box: Command  # the last command to shape the box
    boundary: Command | None
    forces: ScriptForces
    runs: tuple[ScriptRun, ...]  # those that take steps
    fixes: tuple[Fix, ...]  # where no run advances time: those that are left standing
    seed: int | None
    observers: tuple[Command, ...]
    remarks: tuple[tuple[Command, str], ...]  # where essmd does only nearly the same


def is_script(path: Path) -> bool:
    """Whether a file is a LAMMPS script, by its text: both they and data files have any name."""
    if not path.is_file() or path.suffix.lower() == ".toml":
        return False
    with open_bytes(path) as stream:
        opening = Lines(stream, str(path)).peek(_LINES_TO_JUDGE_BY)
    # A structure's title may be any text, so one such line among its first two is no proof.
    commands = [at for at, line in enumerate(opening) if _OPENS_SCRIPT.match(line)]
    is_titled = len(commands) == 1 and commands[0] < 2 and any(
        line.strip().isdecimal() for line in opening[:2]
    )  # fmt: skip
    return bool(commands) and not is_titled and not any(map(_OPENS_DATA.match, opening))


def read_script(path: Path, variables: Mapping[str, str] | None = None) -> LammpsSetup:
    """Read a script and the files that it names. `variables` are as LAMMPS's -var gives them."""
    return _Interpreter(path, variables or {}).read()


class _Interpreter:
    """essmd has one system and one force field for a whole run. So they are taken as they stand
    at the first run that advances time, and a later change is refused if another run follows."""

    def __init__(self, path: Path, variables: Mapping[str, str]) -> None:
        self._path, self._world = path, ScriptWorld(path, variables)
        self._clear()

    def _clear(self) -> None:
        self._world.clear()
        self._forces, self._protocol = ForceSettings(self._world), ProtocolSettings(self._world)
        self._observers: dict[str, Command] = {}
        self._system: tuple[ScriptAtoms, ScriptForces] | None = None
        self._idle_fixes: tuple[Fix, ...] = ()
        self._edit: Command | None = None  # the first to change the atoms since the last run
        self._setting: Command | None = None  # the last to change the force field since then

    def read(self) -> LammpsSetup:
        world, last = self._world, Command(str(self._path), 1, "")
        for last in world.flow:
            self._follow(last)
        if world.box is None:
            raise InputError(f"{self._path}: makes no atoms. Add a read_data or a create_box.")
        atoms, forces = self._system or self._snapshot(last)
        if not len(atoms):
            raise world.box.error("the box stays empty. Add create_atoms.")
        fixes = () if self._protocol.has_dynamics else self._protocol.standing_fixes()
        return LammpsSetup(
            self._path,
            tuple(dict.fromkeys(world.flow.inputs)),
            world.units,
            atoms,
            world.types,
            world.box,
            world.boundary,
            forces,
            tuple(replace(run, fixes=_regrouped(run.fixes, atoms)) for run in self._protocol.runs),
            _regrouped(fixes or self._idle_fixes * (not self._protocol.runs), atoms),
            self._protocol.seed,
            tuple(self._observers.values()),
            tuple(world.remarks),
        )

    def _follow(self, command: Command) -> None:
        name = command.name
        is_watcher = name == "dump" or (name == "fix" and only_observes(command.word(2)))
        if is_watcher or _OBSERVING.fullmatch(name):
            self._observers[command.place] = command
        if name in ("run", "minimize"):
            self._run(command)
        elif name in _EDITS or name == "clear":
            self._change_atoms(command)
        elif handler := self._forces.handlers.get(name):
            handler(command)
            self._setting = self._forces.last[name] = command
        elif handler := self._protocol.handlers.get(name):
            handler(command)
        elif not (_HOUSEKEEPING.fullmatch(name) or _OBSERVING.fullmatch(name)):
            self._set_up(command)

    def _set_up(self, command: Command) -> None:
        world, name = self._world, command.name
        if name == "units":
            if self._system and command.word(0) != world.units:
                raise command.lacking("other units after the first run", "Split the script")
            world.units = command.choice(0, *TIMESTEPS)
            world.timestep = TIMESTEPS[world.units]
        elif name == "atom_style":
            styles = (
                "full",
                "atomic",
                "charge",
                "molecular",
                "bond",
                "angle",
                "hybrid sphere dipole",
            )
            plain = replace(command, args=(command.word(0).removesuffix("/kk"),))
            is_dipolar = dipolar_columns(command.args)
            world.atom_style = " ".join(command.args) if is_dipolar else plain.choice(0, *styles)
        elif name == "dimension":
            command.choice(0, "3")
        elif name == "boundary":
            editing.boundary(world, command)
        elif name == "lattice":
            world.lattice = read_lattice(command, world.units)
        elif name == "region":
            world.regions.define(command, world.lattice, world.atoms)
        elif name == "group":
            editing.group(world, command)
            if command.args[1] == "dynamic":
                self._protocol.changing_groups.add(command.args[0])
        elif name == "molecule":
            loading.read_molecule(world, command)
        elif name in ("reset_atoms", "reset_atom_ids", "reset_ids"):
            editing.reset_atoms(world, command)
        elif name == "labelmap":
            self._label_types(command)
        elif name == "shell":
            self._skip_shell(command)
        elif name == "read_restart":
            raise command.error(
                "essmd cannot read LAMMPS's binary restart files. Make a data file, with "
                "lmp -restart2data, and read that."
            )
        elif name in ("read_dump", "create_bonds"):
            raise command.lacking(name, "Let LAMMPS write_data after it, and read that file")
        else:
            raise command.lacking(f"the command {excerpt(name)}", "Correct it, or remove it")

    def _label_types(self, command: Command) -> None:
        kind = command.choice(0, *(one[:-1] for one in TYPE_KINDS), "clear", "write")
        for at in range(1, len(command.args) if f"{kind}s" in TYPE_KINDS else 0, 2):
            self._world.types.labels[f"{kind}s"][command.word(at + 1)] = command.integer(at, 1)

    def _skip_shell(self, command: Command) -> None:
        if command.args[:1] == ("cd",):  # so later names start from there
            self._world.flow.folder /= command.word(1)
        else:
            self._world.remark(command, "shell lines are never run. Files are read as they are.")

    def _change_atoms(self, command: Command) -> None:
        world, protocol = self._world, self._protocol
        if protocol.has_dynamics and _scales_to_mean(command, protocol.runs[-1]):
            protocol.at_mean_volume = True
            world.remark(command, "the box takes its mean volume in the last stage's second half.")
            return
        if protocol.has_dynamics and command.args[2:3] == ("image",) and len(command.args) == 6:
            return  # which only starts the count of displacements afresh
        self._edit = self._edit or command
        if command.name == "clear" and not protocol.runs:
            self._clear()
        elif not protocol.has_dynamics and command.name != "clear":
            for setting in _EDITS[command.name](world, command) or ():
                self._follow(setting)
            protocol.resize_draws()

    def _snapshot(self, command: Command) -> tuple[ScriptAtoms, ScriptForces]:
        atoms = self._world.need_atoms(command)
        sides, (least, most), box = atoms.cell.diagonal(), LENGTHS, self._world.box or command
        if not least <= sides.min() <= sides.max() <= most:
            raise box.error(f"the box's sides must be from {least:g} to {most:g}. Correct them.")
        if np.abs(atoms.images).max(initial=0) > MAX_BOX_LENGTHS_AWAY:
            raise box.error(
                f"an atom lies over {MAX_BOX_LENGTHS_AWAY:,} boxes from this one. Bring it nearer."
            )
        return atoms, self._forces.resolve(atoms, command)

    def _run(self, command: Command) -> None:
        protocol, run = self._protocol, self._protocol.read_run(command)
        if not run.steps:
            self._idle_fixes = run.fixes
            return
        atoms = self._world.need_atoms(command)
        if self._system is None:
            self._system = self._snapshot(command)
        change, forces = self._edit, self._system[1]
        if protocol.runs and (change or self._setting):
            forces = self._forces.resolve(atoms, command)
            change = change or (self._setting if forces != self._system[1] else None)
            if change and (protocol.has_dynamics or change.name == "clear"):
                raise change.error(
                    f"this {change.name} changes the {'atoms' if self._edit else 'forces'} between "
                    "two runs, and essmd has one system and one force field for all its stages. "
                    "Split the script there, and convert each part."
                )
            if change:
                self._world.remark(change, "the minimisation before it has this change too.")
        if protocol.has_dynamics:  # so only the groups may be new
            self._system = replace(self._system[0], groups=atoms.groups), self._system[1]
        else:
            self._system = atoms, forces
        self._edit = self._setting = None
        protocol.add(run)


def _scales_to_mean(command: Command, last: ScriptRun) -> bool:
    """Whether it is the usual way to fix the volume after npt: by the mean from a fix ave/time."""
    used = UNKNOWN.findall(" ".join(command.args))
    is_scaled = command.name == "change_box" and {"x", "y", "z", "remap"} <= set(command.args)
    is_mean = len(used) >= 3 and all(name.startswith("f_") for name in used)
    return is_scaled and is_mean and any(fix.piston for fix in last.fixes)


def _regrouped(fixes: tuple[Fix, ...], atoms: ScriptAtoms) -> tuple[Fix, ...]:
    """The same fixes, if atoms were made or deleted since they last acted."""
    groups = atoms.groups | {"all": np.ones(len(atoms), dtype=bool)}
    nothing = np.zeros(len(atoms), dtype=bool)
    return tuple(
        fix
        if len(fix.atoms) == len(atoms)
        else replace(fix, atoms=groups.get(fix.command.args[1], nothing))
        for fix in fixes
    )
