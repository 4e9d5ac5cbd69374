"""The deck's stages and its [output], from a script's runs."""

from collections import Counter
from math import isclose, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...deck.rules.stages import FEWEST_BAROSTAT_STEPS, FEWEST_THERMOSTAT_STEPS
from ...formats.lammps.script.atoms import Mask
from ...formats.lammps.script.commands.fixes import Fix, HeatBath
from ...formats.lammps.script.commands.protocol import ScriptRun
from ...formats.lammps.script.reader import LammpsSetup
from ...formats.lammps.units import UNIT_STYLES
from ..importing.deck_text import DeckText
from .atoms.holding import Note
from .atoms.system import ScriptSystem
from .interfaces import stage_voltages

_PRESSURE_STEPS = 5  # the stages that stand for a ramp of pressure
_FEWEST_STEPS = FEWEST_THERMOSTAT_STEPS | {"barostat": FEWEST_BAROSTAT_STEPS}  # in a time constant
_USUAL_FORCE = 1.0  # the deck's default for a minimisation
_COLDEST = 1e-9


class ScriptStage(NamedTuple):
    """One stage of the deck, with the run that it stands for."""

    name: str
    keys: dict[str, Any]
    run: ScriptRun


def make_stages(setup: LammpsSetup, system: ScriptSystem, note: Note) -> list[ScriptStage]:
    """One stage for each run, or several where a deck needs them."""
    maker, seen, stages = _StageMaker(setup, system, note), Counter[str](), []
    for run in setup.runs:
        for fix in run.fixes:
            if fix.remark:
                note(fix.command, fix.remark)
        for keys in maker.minimisation(run) if run.tolerances else maker.dynamics(run):
            seen[kind := keys["kind"]] += 1
            stages.append(ScriptStage(f"{kind}{seen[kind] if seen[kind] > 1 else ''}", keys, run))
    return stages


def write_stages(text: DeckText, stages: list[ScriptStage]) -> None:
    """Write the stages, and then [output] with the intervals of the last one."""
    runs = [stage.run for stage in stages if stage.run.tolerances is None]
    usual = _intervals(runs[-1]) if runs else {}
    for _, keys, run in stages:
        command = run.command
        text.begin_stage(keys["kind"], f"{Path(command.file).name}, line {command.line}")
        own = _intervals(run) if keys["kind"] != "minimize" and keys["steps"] else {}
        for key, value in (keys | {k: x for k, x in own.items() if x != usual.get(k)}).items():
            if isinstance(value, dict):
                text.give_inline(key, value)
            elif key != "kind":
                text.give(key, float(f"{value:.12g}") if isinstance(value, float) else value)
    if runs:
        text.begin("output", "from thermo, dump and restart")
        for key, value in usual.items():
            text.give(key, value, "the script writes no frames" * (not value))
        if styles := {"dcd", "xtc"} & {dump.style for run in runs for dump in run.dumps}:
            text.give("trajectory_format", min(styles))


def _intervals(run: ScriptRun) -> dict[str, int]:
    """Frames hold every atom, so a dump of a few sets their interval only if it is alone."""
    dumps = [dump for dump in run.dumps if dump.group == "all"] or run.dumps
    every = {"trajectory_every": min((dump.every for dump in dumps), default=0)}
    others = {"log_every": run.log_every, "checkpoint_every": run.checkpoint_every}
    return {key: value for key, value in others.items() if value} | every


class _StageMaker:
    def __init__(self, setup: LammpsSetup, system: ScriptSystem, note: Note) -> None:
        self._setup, self._note, self._unit = setup, note, UNIT_STYLES[setup.units]
        self._moving: Mask = ~system.holding.frozen
        self._has_four_sites = any(one.shape.get("om_distance") for one in system.waters.values())

    def minimisation(self, run: ScriptRun) -> list[dict[str, Any]]:
        """LAMMPS's tolerance is on the length of the vector of all forces, and ours on each."""
        assert run.tolerances
        energy, force = run.tolerances
        force *= self._unit.energy / sqrt(max(self._moving.sum(), 1))
        if energy:
            self._note(run.command, "the minimiser stops by the largest force, not by the energy.")
            force = max(force, _USUAL_FORCE * min(1, 1e6 * energy))
        if any(fix.field for fix in run.fixes):
            self._note(run.command, "the electric field acts only in the dynamics.")
        tolerance = float(f"{max(force, 1e-12):.2g}")
        return [{"kind": "minimize", "steps": run.steps, "force_tolerance": tolerance}]

    def dynamics(self, run: ScriptRun) -> list[dict[str, Any]]:
        heat, pistons = self._heat(run), [fix for fix in run.fixes if fix.piston]
        if not self._moving.any():
            raise run.command.error("no fix moves the atoms in this run. Add one, such as fix nve.")
        for fix in (fix for fix in run.fixes if fix.freezes):
            is_driven = any(one.moves and (one.atoms & fix.atoms).any() for one in run.fixes)
            if is_driven and any(
                one.temperature and one.atoms[fix.atoms].any() for one in run.draws
            ):
                self._note(fix.command, "these atoms stand still, where LAMMPS's keep their speed.")
        timestep = run.timestep * self._unit.time
        keys: dict[str, Any] = {"kind": "nve", "timestep": timestep, "steps": run.steps}
        if heat:
            keys |= {"kind": "nvt", "thermostat": heat.thermostat}
            keys["thermostat_time"] = self._time(run, heat.time, heat.thermostat)
        if field := self._field(run):
            keys["electric_field"] = field
        keys |= stage_voltages(self._setup, run, self._note)
        stages = [keys | _temperatures(heat, run.ramp)]
        if pistons:
            stages = self._with_piston(run, keys, heat, pistons)
        if run.at_mean_volume:
            stages[0]["volume"] = "mean"
        stages = self._with_velocities(run, stages)
        if any(fix.style == "nve/limit" for fix in run.fixes):
            stages.insert(0, {"kind": "minimize", "steps": min(run.steps, 1000)})
        return stages

    def _heat(self, run: ScriptRun) -> HeatBath | None:
        baths = [(fix, fix.heat) for fix in run.fixes if fix.heat and fix.atoms[self._moving].any()]
        if not baths:
            return None
        baths.sort(key=lambda bath: -np.count_nonzero(bath[0].atoms))
        main, heat = baths[0]
        for fix, other in baths[1:]:
            if (other.start, other.stop) != (heat.start, heat.stop):
                raise fix.command.lacking("groups at different temperatures", "Give them one")
        if len(baths) > 1 or not main.atoms[self._moving].all():
            self._note(main.command, "this one thermostat acts on all the atoms that move.")
        return heat

    def _time(self, run: ScriptRun, time: float, owner: str) -> float:
        if time < (shortest := _FEWEST_STEPS[owner] * run.timestep) * (1 - 1e-9):
            self._note(run.command, f"the {owner}'s time is raised from {time:g} to {shortest:g}.")
        return max(time, shortest) * self._unit.time

    def _field(self, run: ScriptRun) -> list[float] | None:
        is_pushed = self._moving & self._setup.atoms.is_electric
        fields = [fix for fix in run.fixes if fix.field and fix.atoms[is_pushed].any()]
        for fix in fields:
            if not fix.atoms[is_pushed].all():
                raise fix.command.lacking("a field that acts on only some charges", "Use all")
            if self._has_four_sites and fix.style == "efield":
                self._note(fix.command, "the field acts on TIP4P's M site, as efield/tip4p does.")
        total = np.sum([fix.field or () for fix in fields], axis=0)
        return list(total.tolist()) if total.any() else None

    def _with_piston(
        self, run: ScriptRun, keys: dict[str, Any], heat: HeatBath | None, pistons: list[Fix]
    ) -> list[dict[str, Any]]:
        fix, piston = pistons[-1], pistons[-1].piston
        assert piston
        if len(pistons) > 1:
            raise fix.command.error("this is a second barostat. Keep one.")
        if not heat:
            raise fix.command.lacking("a barostat with no thermostat", "Use fix npt")
        if not self._moving.all():
            raise fix.command.lacking("a barostat beside atoms that stand still", "Use fix nvt")
        self._note(fix.command, "the barostat is replaced by stochastic cell rescaling.")
        count = 1 if piston.start == piston.stop else min(_PRESSURE_STEPS, run.steps)
        if count > 1:
            self._note(fix.command, f"the ramp of pressure is {count} stages, each at its mean.")
        keys = keys | {"kind": "npt", "barostat_time": self._time(run, piston.time, "barostat")}
        keys |= {} if piston.axes == "isotropic" else {"barostat_axes": piston.axes}
        ends, stages = np.linspace(*run.ramp, count + 1).tolist(), []
        for at in range(count):
            pressure = piston.start + (piston.stop - piston.start) * (ends[at] + ends[at + 1]) / 2
            own = _temperatures(heat, (ends[at], ends[at + 1]))
            own["pressure"] = f"{pressure:.12g} bar" if self._setup.units == "metal" else pressure
            own["steps"] = run.steps * (at + 1) // count - run.steps * at // count
            stages.append(keys | own)
        return stages

    def _with_velocities(
        self, run: ScriptRun, stages: list[dict[str, Any]]
    ) -> list[dict[str, Any]]:
        """A stage draws them at its own temperature, so any other takes a stage of no steps."""
        draws = [draw._replace(atoms=draw.atoms & self._moving) for draw in run.draws]
        draws = [draw for draw in draws if draw.atoms.any()]
        shares = [np.count_nonzero(draw.atoms) for draw in draws]
        is_whole = sum(shares) == np.count_nonzero(self._moving)
        if not is_whole:
            if stopped := [draw for draw in draws if not draw.temperature]:
                self._note(stopped[0].command, "these atoms move, and are not stopped.")
            draws = [draw for draw in draws if draw.temperature]
        if not draws:
            return stages
        weights = [np.count_nonzero(draw.atoms) for draw in draws]
        temperature = float(np.average([draw.temperature for draw in draws], weights=weights))
        if not is_whole or len({draw.temperature for draw in draws}) > 1:
            self._note(draws[0].command, f"every atom that moves is given {temperature:.6g}.")
        first, drawn = stages[0], {"temperature": temperature, "velocities": "draw"}
        if isclose(first.get("temperature", temperature), temperature):
            return [first | drawn, *stages[1:]]
        start = {"kind": "nve", "timestep": first["timestep"], "steps": 0, **drawn}
        if "volume" in first:
            start["volume"] = first.pop("volume")
        return [start, *stages]


def _temperatures(heat: HeatBath | None, ramp: tuple[float, float]) -> dict[str, Any]:
    if not heat:
        return {}
    first, last = (max(heat.start + (heat.stop - heat.start) * at, _COLDEST) for at in ramp)
    return {"temperature": first} | ({} if first == last else {"final_temperature": last})
