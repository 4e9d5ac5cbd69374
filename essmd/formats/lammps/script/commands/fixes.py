"""What each `fix` does to the atoms, in the script's units."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from .....errors import InputError
from ...styles import plain_style
from ..atoms import Mask
from ..command import Command, counts
from ..world import ScriptWorld

_OBSERVES = re.compile(
    r"ave/.*|print|vector|store/.*|property/atom|balance|tune/kspace|controller|numdiff.*|pair"
)
_DYNAMICS = re.compile(r"(rigid)(?:/(nve|nvt|npt|nph))?(?:/small)?|(nve|nvt|npt|nph)(/sphere)?")
_AXES = ("iso", "aniso", "tri", "x", "y", "z", "xy", "xz", "yz")
_COUPLINGS = dict.fromkeys(_AXES, 3) | counts(
    "temp:3 couple tchain pchain mtk tloop ploop nreset drag ptemp dilate scalexy scaleyz scalexz "
    "flip fixedpoint:3 modulus langevin:4 tparam:3 reinit mol friction update"
)
_LANGEVIN = counts("tally zero gjf angmom omega scale:2")
_ELECTRODE = counts(
    "couple:2 symm ffield algo qtotal write_mat write_inv read_mat read_inv write_vec"
)
_WALLS = {"wall/lj93": "9-3", "wall/lj126": "12-6", "wall/lj1043": "10-4-3", "wall/reflect": ""}
_WALLS |= {"wall/harmonic": "harmonic", "wall/morse": "morse"}
_FACES = tuple(axis + side for axis in "xyz" for side in ("lo", "hi"))
_RESCALING = ("temp/berendsen", "temp/csvr", "temp/rescale")


class HeatBath(NamedTuple):
    """A thermostat, with the name that a deck gives it or its nearest equal."""

    thermostat: str
    start: float
    stop: float
    time: float


class Piston(NamedTuple):
    """A barostat. `axes` is a deck's `barostat_axes`, or else says what essmd lacks."""

    axes: str
    start: float
    stop: float
    time: float


class ShakeRule(NamedTuple):
    """What `fix shake` holds: bonds by their types, or by the types or masses of their atoms."""

    bonds: set[int]
    angles: set[int]
    atoms: set[int]
    masses: list[float]


class Spring(NamedTuple):
    """The energy ½ k (r − length)², where r is a distance along the axes that have a `point`.

    It is that of each atom from its start; or that of the centre of mass from the point, which is
    relative to the centre of the group `partner` if there is one.
    """

    k: float
    point: tuple[float | None, ...]
    length: float = 0.0
    is_for_each_atom: bool = False
    partner: str | None = None


class FlatWall(NamedTuple):
    """A wall across an axis, with the name that a deck gives its form. One with none reflects."""

    face: str  # such as "zlo"
    position: float | None  # None for the box's face
    form: str
    values: dict[str, float]  # epsilon, sigma and cutoff, and Morse's alpha


class Electrodes(NamedTuple):
    """Groups whose Gaussian charges follow a voltage in V, or a total charge."""

    values: dict[str, float]  # by group
    holds_charge: bool
    eta: float  # the inverse width
    is_neutral: bool  # in all
    final: dict[str, float]  # the voltages at the run's end, of the groups that have a ramp()


@dataclass(frozen=True, eq=False)
class Fix:
    """One fix, with whichever of these parts it has."""

    command: Command
    style: str
    atoms: Mask
    moves: bool = False
    turns_dipoles: bool = False
    heat: HeatBath | None = None
    piston: Piston | None = None
    freezes: bool = False
    shake: ShakeRule | None = None
    bodies: tuple[str, ...] | None = None  # "molecule", "single", or "group" and their names
    field: tuple[float, ...] | None = None
    spring: Spring | None = None
    walls: tuple[FlatWall, ...] = ()
    electrodes: Electrodes | None = None
    seed: int | None = None
    remark: str = ""  # how essmd's nearest equal differs
    problem: InputError | None = None  # to raise if a run has this fix


def only_observes(style: str) -> bool:
    """Whether a style of fix leaves the atoms alone."""
    return bool(_OBSERVES.fullmatch(style))


def read_fix(world: ScriptWorld, command: Command) -> Fix:
    """Read a `fix` command. What essmd cannot honour becomes its `problem`."""
    fix = Fix(command, plain_style(command.word(2)), world.need_atoms(command).group(command, 1))
    world.is_in_fix = True
    try:
        return _with_effects(world, fix, replace(command.after(3), name=f"fix {fix.style}"))
    except InputError as problem:
        return replace(fix, problem=problem)
    finally:
        world.is_in_fix = False


def _with_effects(world: ScriptWorld, fix: Fix, values: Command) -> Fix:
    def number(at: int) -> float:
        return float(world.variables.number_at(values, at))

    def temperatures(at: int) -> tuple[float, float]:
        """LAMMPS ignores the last if the first is a variable."""
        return number(at), number(at if values.word(at).startswith("v_") else at + 1)

    style = fix.style
    if dynamics := _DYNAMICS.fullmatch(style):
        start = 0
        if dynamics[1]:
            kind = values.choice(0, "molecule", "single", "group")
            start = 2 + values.integer(1, 1) if kind == "group" else 1
            fix = replace(fix, bodies=(kind, *map(values.word, range(2, start))))
        turns = bool(dynamics[4]) and "update" in values.args
        return _coupled(replace(fix, moves=True, turns_dipoles=turns), values, start)
    if style == "nve/limit":
        return replace(fix, moves=True, remark="nve/limit is a minimisation, and then plain steps.")
    if style in ("press/berendsen", "press/langevin"):
        return _coupled(fix, values, 0)
    if style in ("langevin", "temp/csld"):
        if "scale" in dict(values.options(4, _LANGEVIN)):
            fix = replace(fix, remark="every type of atom has the same friction.")
        heat = HeatBath("langevin", *temperatures(0), values.number(2))
        return replace(fix, heat=heat, seed=values.integer(3))
    if style in _RESCALING:
        at = int(style == "temp/rescale")
        time = max(values.number(0), 10) * world.timestep if at else values.number(2)
        remark = f"{style} is replaced by csvr, which also has the right fluctuations."
        heat = HeatBath("csvr", *temperatures(at), time)
        return replace(fix, heat=heat, remark=remark * (style != "temp/csvr"))
    if style in ("shake", "rattle"):
        return replace(fix, shake=_shake_rule(world, values))
    if style == "setforce":
        if len(values.args) != 3 or "NULL" in values.args or any(map(number, range(3))):
            raise values.lacking("fix setforce with anything but 0 0 0")
        return replace(fix, freezes=True)
    is_linear = style == "move" and values.word(0) == "linear" and "NULL" not in values.args
    if is_linear and not any(values.numbers(1, 3)):
        return fix  # which moves nothing
    if style in ("efield", "efield/tip4p"):
        values.options(3, counts("energy"))
        return replace(fix, field=tuple(map(number, range(3))))
    if style in ("spring", "spring/self"):
        remark = "the atoms are tied to where they start, before any stage."
        spring = _spring(values, number(0) if "self" in style else None)
        return replace(fix, spring=spring, remark=remark * (world.has_moved and "self" in style))
    if style in _WALLS:
        return replace(fix, walls=_walls(world, values, _WALLS[style]))
    if style in ("electrode/conp", "electrode/conq"):
        return replace(fix, electrodes=_electrodes(world, fix, values))
    if style in ("momentum", "recenter"):
        return replace(fix, remark=f"fix {style} is left out: essmd starts with no drift.")
    if style == "box/relax":
        return replace(fix, remark="the minimiser keeps the cell, and the barostat then finds it.")
    if style == "halt":
        return replace(fix, remark="fix halt is left out. To limit a run's time, use --max-time.")
    raise values.lacking(f"fix {style}")


def _coupled(fix: Fix, values: Command, start: int) -> Fix:
    """Add the thermostat and the barostat that the keywords describe."""
    options = dict(values.options(start, _COUPLINGS))
    for keyword, name in (("temp", "nose-hoover"), ("langevin", "langevin")):
        if keyword in options:
            fix = replace(fix, heat=HeatBath(name, *options[keyword].numbers(0, 3)))
    targets = {axis: options[axis].numbers() for axis in _AXES if axis in options}
    if not targets:
        return fix
    if len({target[:2] for axis, target in targets.items() if axis in _AXES[:6]}) != 1:
        raise values.lacking("a barostat with different pressures along the axes", "Use one")
    if "dilate" in options and options["dilate"].word(0) != "all":
        fix = replace(fix, remark="the barostat moves every molecule, whatever dilate says.")
    couple = options["couple"].word(0) if "couple" in options else "none"
    axes = "".join(axis for axis in "xyz" if axis in targets or "aniso" in targets)
    if "tri" in targets or targets.keys() & _AXES[6:]:
        axes = "full"
    elif "iso" in targets or couple == "xyz":
        axes = "isotropic"
    elif axes == "xyz" and couple in ("none", "xy"):
        axes = "anisotropic" if couple == "none" else "semi-isotropic"
    elif couple == axes == "xy":
        axes = "lateral"
    elif couple == axes:
        fix = replace(
            fix, remark=f"with the third axis held, {' and '.join(axes)} each move alone."
        )
    elif couple != "none":
        axes += f", with {couple} coupled"
    return replace(fix, piston=Piston(axes, *next(iter(targets.values()))))


def _shake_rule(world: ScriptWorld, values: Command) -> ShakeRule:
    rule, letter = ShakeRule(set(), set(), set(), []), ""
    for at in range(3, len(values.args)):
        if (word := values.word(at)) in ("mol", "kbond"):
            break
        if word in ("b", "a", "t", "m") or not letter:
            letter = values.choice(at, *"batm")
        elif letter == "m":
            rule.masses.append(values.number(at))
        else:
            kind = {"b": "bonds", "a": "angles", "t": "atoms"}[letter]
            getattr(rule, kind).add(world.types.single(kind, values, at))
    return rule


def _spring(values: Command, own_k: float | None) -> Spring:
    if own_k is not None:
        axes = values.choice(1, "xyz", "xy", "xz", "yz", *"xyz") if values.args[1:] else "xyz"
        return Spring(own_k, tuple(0.0 if one in axes else None for one in "xyz"), 0.0, True)
    at = 1 + (values.choice(0, "tether", "couple") == "couple")
    point = (None if values.word(at + i) == "NULL" else values.number(at + i) for i in (1, 2, 3))
    partner = values.word(1) if at == 2 else None
    return Spring(values.number(at, 0), tuple(point), values.number(at + 4, 0), False, partner)


def _walls(world: ScriptWorld, values: Command, form: str) -> tuple[FlatWall, ...]:
    keys = ("epsilon", *["alpha"] * (form == "morse"), "sigma", "cutoff") if form else ()
    listed = values.options(0, dict.fromkeys(_FACES, 1 + len(keys)) | counts("units fld pbc"))
    unit, walls = world.lattice.unit(dict(listed)), []
    for face, given in (option for option in listed if option[0] in _FACES):
        position = None
        if given.word(0) != "EDGE":
            position = float(world.variables.number_at(given, 0) * unit["xyz".index(face[0])])
        own = {key: world.variables.number_at(given, at) for at, key in enumerate(keys, start=1)}
        walls.append(FlatWall(face, position, form, own))
    return tuple(walls)


def _electrodes(world: ScriptWorld, fix: Fix, values: Command) -> Electrodes:
    # Versions differ in the keyword before the width, and in etypes, which only saves time.
    text = re.sub(
        r"^(\S+) eta\b| etypes( (on|off|yes|no|true|false|[0-9]+)\b)*", r"\1", " ".join(values.args)
    )
    values = replace(values, args=tuple(text.split()))
    has_tolerance = re.search(r"\balgo (mat_)?cg\b", text)
    listed = values.options(2, _ELECTRODE | {"algo": 2 if has_tolerance else 1})
    ends = {fix.command.word(1): world.variables.ramp_at(values, 0)}
    for keyword, option in listed:
        if keyword == "couple":
            world.need_atoms(values).group(option, 0)
            ends[option.word(0)] = world.variables.ramp_at(option, 1)
        elif keyword == "qtotal" and option.number(0):
            raise values.lacking("electrodes with a total charge other than 0")
        elif keyword == "ffield" and option.flag():
            raise values.lacking("electrodes in a finite field", "Use a slab")
    is_neutral = any(key == "qtotal" or (key == "symm" and one.flag()) for key, one in listed)
    given = {group: first for group, (first, _) in ends.items()}
    final = {group: last for group, (first, last) in ends.items() if last != first}
    if (holds_charge := fix.style.endswith("conq")) and final:
        raise values.lacking("a ramp of an electrode's charge", "Ramp its voltage")
    return Electrodes(given, holds_charge, values.number(1), is_neutral, final)
