"""A script's runs, each with the fixes, the velocities and the output that it has."""

from dataclasses import dataclass, replace
from math import prod
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .....errors import InputError
from .....limits import MAX_STAGES
from ....lines import excerpt
from ...styles import plain_style
from ..atoms import Mask
from ..command import Command, counts
from ..world import ScriptWorld
from .fixes import Fix, only_observes, read_fix

_VELOCITY_KEYWORDS = counts("dist sum mom rot temp bias loop rigid units")
_MODIFY_KEYWORDS = counts("temp press energy virial respa dynamic/dof bodyforces colname:2 timer")
_EFFECTS = attrgetter("command", "heat", "field", "spring", "walls", "electrodes")
_NO_POSITIONS = ("local", "grid", "grid/vtk", "image", "movie")


class NewVelocities(NamedTuple):
    """Velocities that are drawn for some atoms."""

    temperature: float
    atoms: Mask
    command: Command


class Dump(NamedTuple):
    """Frames that are written."""

    every: int
    group: str
    style: str


@dataclass(frozen=True, eq=False)
class ScriptRun:
    """A `run` or a `minimize`, in the script's units."""

    command: Command
    steps: int
    timestep: float
    fixes: tuple[Fix, ...]
    tolerances: tuple[float, float] | None  # of a minimisation's energy and force
    ramp: tuple[float, float]  # how far the fixes are from start to stop, at its two ends
    draws: tuple[NewVelocities, ...]
    log_every: int
    dumps: tuple[Dump, ...]
    checkpoint_every: int
    at_mean_volume: bool  # of the run before


class ProtocolSettings:
    """Gathers the commands of the protocol. `handlers` follows each, by its name."""

    def __init__(self, world: ScriptWorld) -> None:
        self._world = world
        self.runs: list[ScriptRun] = []
        self.seed: int | None = None
        self.at_mean_volume = False
        self.changing_groups: set[str] = set()
        self._fixes: dict[str, Fix] = {}
        self._problems: dict[Command, InputError] = {}  # with a fix, from other commands
        self._draws: list[NewVelocities] = []
        self._dumps: dict[str, Dump] = {}
        self._intervals = {"thermo": 0, "restart": 0}
        self._inner_steps = 1
        self._observers: set[str] = set()
        self.handlers = {
            "fix": self._fix,
            "unfix": self._unfix,
            "fix_modify": self._modify_fix,
            "velocity": self._velocity,
            "timestep": self._set_timestep,
            "reset_timestep": self._reset_step,
            "run_style": self._set_run_style,
            "thermo": self._set_interval,
            "restart": self._set_interval,
            "dump": self._dump,
            "undump": self._undump,
        }

    @property
    def has_dynamics(self) -> bool:
        """Whether a run has advanced time."""
        return any(run.tolerances is None for run in self.runs)

    def standing_fixes(self) -> tuple[Fix, ...]:
        """The fixes as a run would have them now. LAMMPS looks up each v_NAME only as it runs."""
        fixes = []
        for fix in self._fixes.values():
            if any(word.startswith("v_") for word in fix.command.args):
                fix = read_fix(self._world, fix.command)
            fixes.append(replace(fix, problem=fix.problem or self._problems.get(fix.command)))
        return tuple(fixes)

    def read_run(self, command: Command) -> ScriptRun:
        """The run that a `run` or a `minimize` would be now."""
        world, tolerances, ramp = self._world, None, (0.0, 1.0)
        if command.name == "minimize":
            steps, tolerances = command.integer(2), (command.number(0, 0), command.number(1, 0))
        else:
            options = dict(command.options(1, counts("upto:0 start stop pre post")))
            steps = command.integer(0, world.step * ("upto" in options))
            steps -= world.step * ("upto" in options)
            start = options["start"].integer(0) if "start" in options else world.step
            stop = options["stop"].integer(0) if "stop" in options else world.step + steps
            if stop > start:
                done = world.step - start
                ramp = done / (stop - start), (done + steps) / (stop - start)
        inner, atoms = 1 if tolerances else self._inner_steps, world.need_atoms(command)
        return ScriptRun(
            command,
            steps * inner,
            world.timestep / inner,
            tuple(replace(fix, atoms=atoms.group(fix.command, 1)) for fix in self.standing_fixes()),
            tolerances,
            ramp,
            () if tolerances else tuple(self._draws),
            self._intervals["thermo"] * inner,
            tuple(one._replace(every=one.every * inner) for one in self._dumps.values()),
            self._intervals["restart"] * inner,
            self.at_mean_volume,
        )

    def add(self, run: ScriptRun) -> None:
        """Record a run that takes steps. A loop's runs of one line, with no change, are one."""
        world, last = self._world, self.runs[-1] if self.runs else None
        world.has_moved, self.at_mean_volume = True, False
        if run.tolerances is None:
            world.step += run.steps // self._inner_steps
            world.has_resized |= any(fix.piston for fix in run.fixes)
            self._draws = []
        if last and _continues(last, run):
            self.runs[-1] = replace(last, steps=last.steps + run.steps)
        elif len(self.runs) == MAX_STAGES:
            raise run.command.error(f"this is stage {MAX_STAGES + 1:,}, past the limit. Use fewer.")
        else:
            self.runs.append(run)

    def _fix(self, command: Command) -> None:
        if only_observes(plain_style(command.word(2))):
            self._observers.add(command.word(0))
            return
        fix = read_fix(self._world, command)
        if command.args[1] in self.changing_groups:
            self._problems[command] = command.lacking("a fix on a dynamic group")
        self._fixes[command.word(0)] = fix
        self.seed = self.seed or fix.seed

    def _unfix(self, command: Command) -> None:
        name = command.word(0)
        if not self._fixes.pop(name, None) and name not in self._observers:
            raise command.error(f"there is no fix {excerpt(name)}. Correct the name.")

    def _modify_fix(self, command: Command) -> None:
        if (fix := self._fixes.get(command.word(0))) is None:
            return
        try:
            options = dict(command.options(1, _MODIFY_KEYWORDS))
        except InputError:  # such as an electrode's Thomas–Fermi length
            problem = command.lacking(f"fix_modify {' '.join(command.args[1:])}")
            self._problems.setdefault(fix.command, problem)
            return
        if options.keys() & {"temp", "press"}:
            self._world.remark(
                command, "the temperature and the pressure are those of all the atoms that move."
            )

    def _velocity(self, command: Command) -> None:
        world = self._world
        atoms, style = (
            world.need_atoms(command),
            command.choice(1, "create", "set", "scale", "zero"),
        )
        chosen = atoms.group(command, 0)
        if style == "zero":
            return
        if style != "set":
            command.options(3 + (style == "create"), _VELOCITY_KEYWORDS)
            if style == "create":
                self.seed = self.seed or command.integer(3)
            elif not self._draws:
                world.remark(command, "velocities are drawn anew, where LAMMPS scales them.")
            self._redraw(NewVelocities(command.number(2, 0), chosen, command))
            return
        options = dict(command.options(5, _VELOCITY_KEYWORDS))
        velocities, unit = atoms.velocities.copy(), world.lattice.unit(options)
        is_added = "sum" in options and options["sum"].flag()
        axes = [axis for axis in range(3) if command.word(2 + axis) != "NULL"]
        for axis in axes:
            value = world.variables.number_at(command, 2 + axis, by_atom=True) * unit[axis]
            velocities[chosen, axis] = (value + is_added * velocities[:, axis])[chosen]
        is_drawn = any((draw.atoms & chosen).any() for draw in self._draws if draw.temperature)
        if not (self.has_dynamics or is_drawn):
            world.atoms = replace(atoms, velocities=velocities)
        elif len(axes) == 3 and not is_added and not velocities[chosen].any():
            self._redraw(NewVelocities(0.0, chosen, command))
        else:
            raise command.lacking("velocities that are set after others are drawn or have run")

    def _redraw(self, new: NewVelocities) -> None:
        same_size = (old for old in self._draws if len(old.atoms) == len(new.atoms))
        left = [old._replace(atoms=old.atoms & ~new.atoms) for old in same_size]
        self._draws = [*(old for old in left if old.atoms.any()), new]

    def resize_draws(self) -> None:
        """Follow a change in the number of atoms, for velocities that are yet to be drawn."""
        atoms = self._world.atoms
        assert atoms is not None
        self._draws = [
            draw
            if len(draw.atoms) == len(atoms)
            else draw._replace(
                atoms=atoms.groups.get(draw.command.args[0], np.ones(len(atoms), bool))
            )
            for draw in self._draws
        ]

    def _set_timestep(self, command: Command) -> None:
        self._world.timestep = command.number(0, 0)

    def _reset_step(self, command: Command) -> None:
        self._world.step = command.integer(0)

    def _set_run_style(self, command: Command) -> None:
        self._inner_steps = 1
        if plain_style(command.word(0)) == "respa":
            self._inner_steps = prod(
                command.integer(at, 1) for at in range(2, command.integer(1) + 1)
            )
            self._world.remark(
                command, "each of respa's innermost steps is a step, and essmd splits the forces."
            )

    def _set_interval(self, command: Command) -> None:
        self._intervals[command.name] = _interval(command, 0)

    def _dump(self, command: Command) -> None:
        style, every = command.word(2), _interval(command, 3)
        has_positions = not style.startswith("custom") or any(
            word in ("x", "xu", "xs", "xsu") for word in command.args[5:]
        )
        if every and has_positions and style not in _NO_POSITIONS:
            self._dumps[command.word(0)] = Dump(every, command.word(1), style)

    def _undump(self, command: Command) -> None:
        self._dumps.pop(command.word(0), None)


def _interval(command: Command, at: int) -> int:
    """0 for one that a variable sets."""
    is_plain = command.args[at:] and not command.args[at].startswith(("v_", "‹"))
    return command.integer(at) if is_plain else 0


def _continues(last: ScriptRun, run: ScriptRun) -> bool:
    ramps = [one for fix in run.fixes for one in (fix.heat, fix.piston) if one]
    return (
        last.command.place == run.command.place
        and not (run.tolerances or run.draws or any(one.start != one.stop for one in ramps))
        and not any(fix.electrodes and fix.electrodes.final for fix in run.fixes)
        and last.timestep == run.timestep
        and list(map(_EFFECTS, last.fixes)) == list(map(_EFFECTS, run.fixes))
    )
