"""An .mdp's thermostat, annealing and barostat, as keys of a stage."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import pi
from typing import NamedTuple

import numpy as np

from ....deck.rules.stages import FEWEST_BAROSTAT_STEPS, FEWEST_THERMOSTAT_STEPS
from ....formats.gromacs.mdp import RunParameters
from .forces import quantity

Keys = dict[str, object]

_THERMOSTATS = {
    "no": "",
    "V-rescale": "csvr",
    "Berendsen": "csvr",
    "yes": "csvr",
    "Nose-Hoover": "nose-hoover",
    "Andersen": "langevin",
    "Andersen-massive": "langevin",
}
_BAROSTATS = ("no", "C-rescale", "Berendsen", "Parrinello-Rahman", "MTTK", "isotropic")
_BOX_SHAPES = ("isotropic", "semiisotropic", "anisotropic", "surface-tension")
_COLDEST = 1.0  # K: a thermostat cannot hold 0
_MOST_LEGS = 200


class Leg(NamedTuple):
    """A stretch of a run in which the thermostat's temperature, in K, is linear in time."""

    steps: int
    start: float
    end: float


def thermostat(
    mdp: RunParameters, integrator: str, timestep: float, steps: int, notes: list[str]
) -> tuple[Keys, list[Leg]]:
    """The thermostat's keys and its temperatures; none of either at constant energy."""
    source = "integrator" if integrator == "sd" else "tcoupl"
    theirs = "sd" if integrator == "sd" else mdp.choice("tcoupl", "no", _THERMOSTATS)
    if not (ours := _THERMOSTATS.get(theirs, "langevin")):
        return {}, []
    names, times, targets = mdp.text("tc-grps").split(), mdp.numbers("tau-t"), mdp.numbers("ref-t")
    if not names or not len(names) == len(times) == len(targets):
        raise mdp.error(source, "needs tc-grps, and one tau-t and one ref-t for each. Give them.")
    frozen, schedules = mdp.text("freezegrps").lower().split(), _schedules(mdp, targets)
    free = [i for i, name in enumerate(names) if name.lower() not in frozen] or [0]
    is_coupled = {times[i] > 0 or (times[i] == 0 and ours == "csvr") for i in free}
    if is_coupled == {False}:
        return {}, []
    if False in is_coupled:
        raise mdp.error("tau-t", "leaves a group uncoupled, and essmd couples all. Give it a time.")
    if len({schedules[i] for i in free}) > 1:
        raise mdp.error(
            "annealing-temp"
            if "annealing-temp" in mdp and len(schedules[free[0]][1]) > 1
            else "ref-t",
            "gives the groups different temperatures, and essmd has one thermostat. Give them one.",
        )
    if theirs not in ("V-rescale", "Nose-Hoover", "sd"):
        notes.append(f'{mdp.describe(source)} is replaced by thermostat = "{ours}".')
    if len(free) > 1:
        notes.append(f"{mdp.describe('tc-grps')} is replaced by one thermostat for all atoms.")
    time, least = min(times[i] for i in free), FEWEST_THERMOSTAT_STEPS[ours] * timestep
    if ours == "nose-hoover":  # GROMACS gives the period of the oscillation
        time = float(f"{time / (2 * pi):.4g}")
    if time < least:
        notes.append(f"{mdp.describe('tau-t')} is raised to what the time step can follow.")
    keys: Keys = {"thermostat": ours, "thermostat_time": quantity(max(time, least), "ps")}
    legs = list(_legs(mdp, schedules[free[0]], timestep, steps))
    if min(min(leg[1:]) for leg in legs) < _COLDEST:
        notes.append(f"{mdp.path}: a temperature under {_COLDEST:g} K is raised to that.")
    return keys, [Leg(leg.steps, max(leg.start, _COLDEST), max(leg.end, _COLDEST)) for leg in legs]


_Schedule = tuple[bool, tuple[tuple[float, float], ...]]  # repeats; the points


def _schedules(mdp: RunParameters, targets: list[float]) -> list[_Schedule]:
    kinds = [kind[0] for kind in mdp.text("annealing").lower().split()]
    if set(kinds) <= {"n"}:
        return [(False, ((0.0, target),)) for target in targets]
    sizes = [int(size) for size in mdp.numbers("annealing-npoints")]
    times, values = mdp.numbers("annealing-time"), mdp.numbers("annealing-temp")
    fits = len(kinds) == len(sizes) == len(targets) and sum(sizes) == len(times) == len(values)
    if not fits or not set(kinds) <= set("nsp"):
        raise mdp.error(
            "annealing",
            "needs no, single or periodic for each of tc-grps, its annealing-npoints, and as many "
            "annealing-time and annealing-temp. Correct them.",
        )
    schedules: list[_Schedule] = []
    for kind, target, size, end in zip(kinds, targets, sizes, np.cumsum(sizes), strict=True):
        own = times[end - size : end]
        if kind != "n" and (size < 2 or own != sorted(own) or not 0 <= own[0] < own[-1]):
            raise mdp.error("annealing-time", "must have two or more rising times for each group.")
        points = tuple(zip(own, values[end - size : end], strict=True))
        schedules.append((kind == "p", ((0.0, target),) if kind == "n" else points))
    return schedules


def _legs(mdp: RunParameters, schedule: _Schedule, timestep: float, steps: int) -> Iterator[Leg]:
    repeats, points = schedule
    if len(points) == 1 or not steps:
        yield Leg(steps, points[0][1], points[0][1])
        return
    start, period = mdp.number("tinit", 0) + timestep * mdp.count("init-step", 0), points[-1][0]
    start %= period if repeats else np.inf
    end = start + steps * timestep
    if repeats and end / period * (len(points) - 1) > _MOST_LEGS:
        raise mdp.error("annealing", f"would need over {_MOST_LEGS} stages. Shorten the run.")
    held = ((min(start, 0), points[0][1]), *points) + ((max(end, period), points[-1][1]),) * (
        not repeats
    )
    for offset in (period * cycle for cycle in (range(int(end / period) + 1) if repeats else [0])):
        for (t0, first), (t1, last) in pairwise(held):
            inside = np.clip([t0 + offset, t1 + offset], start, end)
            if length := int(np.diff(np.rint((inside - start) / timestep))[0]):
                yield Leg(length, *np.interp(inside - offset, [t0, t1], [first, last]).tolist())


def barostat(mdp: RunParameters, timestep: float, has_thermostat: bool, notes: list[str]) -> Keys:
    """The barostat's keys; none at constant volume."""
    if (kind := mdp.choice("pcoupl", "no", _BAROSTATS)) == "no":
        return {}
    shape = mdp.choice("pcoupltype", "isotropic", _BOX_SHAPES)
    pressures, softness = mdp.numbers("ref-p"), mdp.numbers("compressibility")
    if not pressures or not softness:
        raise mdp.error("pcoupl", "needs a ref-p and a compressibility. Give both.")
    if not any(softness):
        return {}
    axes, acting = _barostat_axes(mdp, shape, softness)
    if len(pressures) <= max(acting) or len({pressures[at] for at in acting if at < 3}) != 1:
        raise mdp.error("ref-p", "needs one pressure for every axis that moves. Make them equal.")
    if any(pressures[at] for at in acting if at >= 3):
        raise mdp.error("ref-p", "has a shear stress, which essmd cannot hold. Make it 0.")
    if not has_thermostat:
        raise mdp.error("pcoupl", "has no thermostat, which essmd's barostat needs. Set tcoupl.")
    if "Y" in mdp.text("freezedim").upper():
        raise mdp.error("pcoupl", "would move the frozen atoms. Use a position restraint for them.")
    if kind != "C-rescale":
        notes.append(f"{mdp.describe('pcoupl')} is replaced by stochastic cell rescaling.")
    if (time := mdp.number("tau-p", 5)) < (least := FEWEST_BAROSTAT_STEPS * timestep):
        notes.append(f"{mdp.describe('tau-p')} is raised to {FEWEST_BAROSTAT_STEPS} time steps.")
    return {
        "pressure": quantity(pressures[acting[0]], "bar"),
        "barostat_time": quantity(max(time, least), "ps"),
        "compressibility": quantity(softness[acting[0]], "1/bar"),
    } | ({} if axes == "isotropic" else {"barostat_axes": axes})


def _barostat_axes(
    mdp: RunParameters, shape: str, softness: Sequence[float]
) -> tuple[str, list[int]]:
    """The deck's `barostat_axes`, and the places in `ref-p` that count. An axis of no
    compressibility stays as it is."""
    if shape == "isotropic":
        return shape, [0]
    if shape == "surface-tension":
        raise mdp.error("pcoupltype", "holds a tension, which essmd cannot. Use semiisotropic.")
    parts = ("xy", "z") if shape == "semiisotropic" else ("x", "y", "z", "XY", "XZ", "YZ")
    if len(softness) != len(parts):
        raise mdp.error("compressibility", f"needs {len(parts)} values for {shape}. Give them.")
    acting = [at for at, value in enumerate(softness) if value]
    moving = "".join(parts[at] for at in acting)
    if moving == "xyz":
        return "semi-isotropic" if shape == "semiisotropic" else shape, acting
    if moving == "xy" and shape == "semiisotropic":
        return "lateral", acting
    if not moving.islower() and len(acting) < len(parts):
        raise mdp.error("compressibility", "lets only part of the shape change. Free all six.")
    return moving if moving.islower() else "full", acting
