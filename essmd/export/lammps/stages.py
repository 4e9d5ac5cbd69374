"""A deck's stages, as LAMMPS's fixes and runs."""

from collections.abc import Sequence
from typing import NamedTuple

from ...deck import Deck, DynamicStage, MinimizeStage, NptStage, NveStage, NvtStage, Stage
from .text import command

_LARGEST_SEED = 900_000_000
_SPRING = 2000  # kcal/mol/Å²: holds a water's shape while minimising, and lets it converge
_BAROSTATS: dict[str, Sequence[str]] = {
    "isotropic": ["iso"],
    "semi-isotropic": "xyz",
    "lateral": "xy",
    "anisotropic": ["aniso"],
    "full": ["tri"],
}

_Fixes = dict[str, tuple[object, ...]]  # by ID: the group, the style and its arguments


class Held(NamedTuple):
    """What the atoms that move are held by."""

    shake: str  # the arguments that select SHAKE's bonds and angles, if there are any
    has_bodies: bool  # rigid molecules in the group `bodies`
    has_rest: bool  # any other atoms, which are then in the group `rest`


class LammpsStages:
    """Translates the stages that take any steps.

    `group` holds the atoms that move. `notes` says where LAMMPS will do other than essmd.
    """

    def __init__(
        self, deck: Deck, group: str, held: Held, has_massless_sites: bool, is_moving: bool
    ) -> None:
        self._deck, self._group, self._shake = deck, group, held.shake
        self._held = held
        self._unbound = "rest" if held.has_bodies else group  # for the fixes that move single atoms
        self._field_style = "efield/tip4p" if has_massless_sites else "efield"
        self._is_moving = is_moving
        self.notes: list[str] = []
        self.commands: list[str] = []
        for index, stage in enumerate(deck.stages):
            self._seed = ((deck.seed or 0) * len(deck.stages) + index) % _LARGEST_SEED + 1
            drawn = self._velocities(stage) if isinstance(stage, DynamicStage) else []
            lines = [*drawn, *(self._run(stage) if stage.steps else [])]
            self.commands += ["", f"# Stage {stage.name}", *lines] if lines else []

    def _velocities(self, stage: DynamicStage) -> list[str]:
        """Drawn before `fix shake`, which then takes out the share of the constraints."""
        if stage.temperature is None or (self._is_moving and stage.velocities != "draw"):
            return []
        self._is_moving = stage.temperature > 0
        how = ("create", stage.temperature, self._seed, "dist gaussian")
        return [command("velocity", self._group, *how)]

    def _run(self, stage: Stage) -> list[str]:
        if stage.volume == "mean":
            self._differs(stage, 'volume = "mean"', "the last volume is kept")
        shake = (self._group, "shake 1e-8 100 0", self._shake)
        fixes: _Fixes = {}
        lines = [command("thermo", self._deck.intervals(stage).log_every)]
        if isinstance(stage, MinimizeStage):
            fixes |= {"rigid": (*shake, "kbond", _SPRING)} if self._shake else {}
            if self._held.has_bodies:
                self._differs(stage, "minimiser for rigid molecules", "they are held still")
                fixes["bodies"] = ("bodies", "setforce 0 0 0")
            lines.append(command("min_modify", "norm max"))
            run = command("minimize", 0, stage.force_tolerance, stage.steps, 10 * stage.steps)
        else:
            if stage.temperature_at == "half-steps":
                self._differs(stage, "temperature at half steps", "that at whole steps is used")
            # SHAKE must follow the fixes that add forces, and precede one that changes the box.
            fixes |= self._added_forces(stage)
            fixes |= {"rigid": shake} if self._shake else {}
            moves = self._integrators(stage) if self._held.has_rest else {}
            fixes |= moves | self._moves_of_bodies(stage)
            lines.append(command("timestep", stage.timestep))
            run = command("run", stage.steps)
        lines += [command("fix", name, *words) for name, words in fixes.items()]
        is_walled = self._unbound == "free"
        if is_walled and "thermostat" in fixes and "langevin" not in fixes["thermostat"]:
            lines.append(command("fix_modify", "thermostat temp free"))
        return [*lines, run, *(command("unfix", name) for name in fixes)]

    def _added_forces(self, stage: DynamicStage) -> _Fixes:
        fixes: _Fixes = {}
        if stage.electric_field and stage.has_field:
            fixes["field"] = (self._group, self._field_style, *stage.electric_field)
        if type(stage) is NvtStage and stage.thermostat == "langevin" and self._held.has_rest:
            zero = "zero yes" * (self._unbound == "all")
            fixes["thermostat"] = (self._unbound, "langevin", *_targets(stage), self._seed, zero)
        return fixes

    def _integrators(self, stage: DynamicStage) -> _Fixes:
        group, is_npt = self._unbound, isinstance(stage, NptStage)
        if isinstance(stage, NptStage) and not self._held.has_bodies:
            return {"thermostat": (group, "npt temp", *_targets(stage), *self._pressure(stage))}
        if isinstance(stage, NvtStage) and (is_npt or stage.thermostat == "nose-hoover"):
            return {"thermostat": (group, "nvt temp", *_targets(stage))}
        fixes: _Fixes = {"move": (group, "nve")}
        if isinstance(stage, NvtStage) and stage.thermostat == "csvr":
            fixes["thermostat"] = (group, "temp/csvr", *_targets(stage), self._seed)
        if isinstance(stage, NveStage) and stage.target_energy != "current":
            self._differs(stage, "target_energy", "the last energy is kept")
        return fixes

    def _moves_of_bodies(self, stage: DynamicStage) -> _Fixes:
        """They have a thermostat of their own, and any barostat."""
        if not self._held.has_bodies:
            return {}
        if not isinstance(stage, NvtStage):
            return {"bodies": ("bodies", "rigid/nve/small molecule")}
        if stage.thermostat != "nose-hoover":
            self._differs(stage, f"{stage.thermostat} for rigid molecules", "Nosé–Hoover is used")
        pressure = self._pressure(stage) if isinstance(stage, NptStage) else ()
        style = f"rigid/{'npt' if pressure else 'nvt'}/small molecule temp"
        return {"bodies": ("bodies", style, *_targets(stage), *pressure)}

    def _pressure(self, stage: NptStage) -> tuple[object, ...]:
        self._differs(stage, "stochastic cell rescaling", "Nosé–Hoover's fix npt is used")
        target, axes = (stage.pressure, stage.pressure, stage.barostat_time), stage.barostat_axes
        words = tuple(x for keyword in _BAROSTATS.get(axes, axes) for x in (keyword, *target))
        return (*words, "couple xy") if axes in ("semi-isotropic", "lateral") else words

    def _differs(self, stage: Stage, lacking: str, instead: str) -> None:
        self.notes.append(f"Stage {stage.name}: LAMMPS has no {lacking}, so {instead}.")


def _targets(stage: NvtStage) -> tuple[float, float, float]:
    """The first and the last temperature, and the time constant."""
    return stage.temperature, stage.temperature_after(stage.steps), stage.thermostat_time
