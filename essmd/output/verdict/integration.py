"""Checks that a stage's steps, batches and bath followed the equations of motion."""

from math import exp, inf, sqrt

from ...deck import Deck, DynamicStage
from ...dynamics.stage import Report
from ...units import UNITS
from .excess import BAD, Checks
from .settling import is_measured

# Energies are in kT per atom.
_OFFSET = 1e-3
_HEATING = {"matched": 5e-4}  # per step; that bath takes the heat out where it went in
_USUAL_HEATING = 5e-5
_BATCH_HEATING = 1e-5  # per step; about the most that the automatic batch adds
_EXACT_HEATING, _HIDDEN_DRIFT = 2e-6, 0.02  # with exact forces: per step, and in all
_PLAIN_HEAT = 0.2  # in all: more than any wobble, whatever the error bar says
# The kick energy at which exact forces stop holding the energy, by the fastest motion.
_KICK_ENERGY = {"collision": 0.09, "rotation": 0.14, "vibration": 0.3}
_SPLIT = 0.01  # of a group's temperature from the system's
_LIMITED = 0.02  # of the steps
_DRIFT = 15.0  # kT in the centre of mass, where a thermal share is 1.5
_SIGMAS = 3  # error bars by which a figure must pass its limit


def check_integration(deck: Deck, stage: DynamicStage, report: Report) -> Checks:
    """Judge how well a dynamic stage was integrated, however little of it has run."""
    if report.get("is_at_rest"):
        return  # as a perfect crystal stays: there is only rounding to judge
    coarse = [check for check in _kicks(stage, report) if check[0] > 1]
    cure = _cure(deck, stage, report, is_coarse=bool(coarse))
    yield from coarse
    yield from _energy(stage, report, cure)
    yield from _heating(stage, report, cure)
    yield from _temperature_split(deck, stage, report, cure)
    yield from _limited(report, cure)
    yield from _momentum(stage, report)
    yield from _intrusion(report)
    yield from _leak(stage, report)


def _cure(deck: Deck, stage: DynamicStage, report: Report, is_coarse: bool) -> str:
    shorter = f"lower stage.{stage.name}.timestep"
    if report.get("far_steps", 1) > 1 and not is_coarse:
        shorter = f"set stage.{stage.name}.far_steps = 1, or {shorter}"
    if is_coarse or not report["sampled"]:
        return f"The time step is too long, or a force jumps at a cutoff: {shorter}."
    if stage.kind == "nve" and report["bath"] == "none":
        return f'Random batches add heat: set stage.{stage.name}.bath = "uniform".'
    if stage.kind == "nve" and _is_near_rest(report):
        return (
            f"So near rest, the batches' noise is large: set stage.{stage.name}.temperature, or "
            'use the mesh, "pme".'
        )
    cures, meshes = [], []
    for key in report["sampled"]:
        section, _, name = key.partition(".")
        settings = deck.value(section)
        if settings.sampling != "paced":
            cures.append(f'set {section}.sampling = "paced"')
        if name == "shell_fraction":
            cures.append(f"raise {section}.core_cutoff or {key}")
            continue
        meshes.append(f'{settings.method_key} = "pme"')
        is_coulomb = section == "electrostatics" and not settings.screening_length
        if is_coulomb and settings.splitting != "prolate":
            cures.append('set electrostatics.splitting = "prolate"')
        if settings.batch != "auto":
            cures.append(f'raise {key} or set it to "auto"')
    if not cures:
        return f"The step is too long for this system: {shorter}, or use {' and '.join(meshes)}."
    if report["bath"] == "uniform" and len(report["groups"]) > 1:
        cures.append('set bath = "matched"')
    cures = list(dict.fromkeys(cures))
    return f"The batch is too noisy for this time step: {', or '.join([*cures, shorter])}."


def _is_near_rest(report: Report) -> bool:
    warmed = report["mean_temperature"] > 10 * report.get("initial_temperature", inf)
    return bool(warmed or report.get("bath_is_waiting"))


def _kicks(stage: DynamicStage, report: Report) -> Checks:
    """A long step's heat can pass for that of the batches, but the exact forces give it away."""
    if "kick_energy" not in report or not (report["sampled"] or _hides_heat(stage, report)):
        return
    kick, limit = report["kick_energy"], _KICK_ENERGY[report["fastest_motion"]]
    is_heating = report["heating_per_step"] > _BATCH_HEATING and _heat(report, _HIDDEN_DRIFT) > 1
    # One hard collision swells the error along with the mean, so the doubt is a factor.
    doubt = 0 if is_heating or not kick else 2 * (report["kick_energy_error"] or inf) / kick
    # It goes as the step squared, and a third of the limit is comfortable.
    shorter = stage.timestep * sqrt(limit / 3 / max(kick, limit))
    yield (
        kick * exp(-doubt) / limit,
        f"the time step is too long for these forces: half a step gives a struck atom {kick:.2g} "
        f"kT, and the limit is {limit:g}. Lower stage.{stage.name}.timestep to {shorter:.1g}.",
    )


def _energy(stage: DynamicStage, report: Report, cure: str) -> Checks:
    if stage.kind == "nve":
        offset = report["energy_offset"]
        # With no bath to hold it, H0 is only one value of an energy that wobbles. Chance may
        # explain a little; or, in a tiny system, up to about 1 kT in all.
        chance = report["energy_fluctuation" if report["bath"] == "none" else "energy_offset_error"]
        most = max(5 * _OFFSET, 1 / _particles(report))
        allowed = _OFFSET + min(_SIGMAS * chance, most)
        side = "above" if offset > 0 else "below"
        yield (
            abs(offset) / allowed,
            f"the exact energy is {abs(offset):.2g} kT per atom {side} H0. {cure}",
        )


def _heating(stage: DynamicStage, report: Report, cure: str) -> Checks:
    if _hides_heat(stage, report):  # otherwise it shows in the energy
        remover = "bath" if stage.kind == "nve" else "thermostat"
        rate = abs(report["heating_per_step"])
        sure = rate if _heat(report, _PLAIN_HEAT) > 1 else _sure_heating(report)
        excess = sure / _HEATING.get(report["bath"], _USUAL_HEATING)
        if not report["sampled"]:  # it comes in rare jumps, so its total says more than its error
            excess = min(rate / _EXACT_HEATING, _heat(report, _HIDDEN_DRIFT))
        yield (
            excess,
            f"errors add {report['heating_per_step']:.2g} kT per atom each step. The {remover} "
            f"hides that, but the dynamics are disturbed. {cure}",
        )


def _hides_heat(stage: DynamicStage, report: Report) -> bool:
    return stage.kind != "nve" or report["bath"] != "none"


def _heat(report: Report, limit: float) -> float:
    """The whole stage's heat over a limit, which for a tiny system is 3 kT in all."""
    heat = abs(report["heating_per_step"]) * report["steps"]
    return float(heat / max(limit, 3 / _particles(report)))


def _particles(report: Report) -> float:
    return float(report["degrees_of_freedom"] / 3 + 1)


def _sure_heating(report: Report) -> float:
    return float(abs(report["heating_per_step"]) - _SIGMAS * report["heating_per_step_error"])


def _temperature_split(deck: Deck, stage: DynamicStage, report: Report, cure: str) -> Checks:
    """A short run may not have had time to share its energy out, and its error bars cannot tell.
    So a split counts if enough heat has flowed to explain it, or if no chance could."""
    groups = report["groups"]
    heat = _sure_heating(report) * report["steps"]
    worst, cause = 0.0, cure
    for group in groups.values():
        split, error = abs(group["excess"]), group["excess_error"]
        if error is not None and heat > split:
            worst = max(worst, (split - _SIGMAS * error) / _SPLIT)
    if worst <= 1 and report["steps"] >= 1000 and is_measured(deck, deck.stages.index(stage)):
        cause = 'They have not come to equilibrium: first run a longer "nvt" stage.'
        chance = [
            abs(group["excess"]) / max(0.1, 5 * sqrt(2 / group["degrees_of_freedom"]))
            for group in groups.values()
        ]
        worst = min(max(chance, default=0.0), BAD)
    if len(groups) > 1:
        cold, *_, hot = sorted(groups, key=lambda name: groups[name]["excess"])
        highest, lowest = (groups[name]["mean_temperature"] for name in (hot, cold))
        unit = UNITS[deck.units].temperature_unit
        yield (
            worst,
            f"temperatures differ between groups: {hot} is at {highest:.4g} {unit} and {cold} at "
            f"{lowest:.4g} {unit}. {cause}",
        )


def _limited(report: Report, cure: str) -> Checks:
    limited = report["limited_steps"]
    yield (
        limited / max(_LIMITED * report["steps"], 20),
        f"the bath's ξ was at its limit on {limited:,} of {report['steps']:,} steps, so it could "
        f"not hold the energy. There may be too little kinetic energy: warm the system. {cure}",
    )


def _momentum(stage: DynamicStage, report: Report) -> Checks:
    energy = report["bulk_kinetic_energy"]
    yield (
        min(energy / _DRIFT, BAD),
        f"the total momentum is not zero: the drift holds {energy:.3g} kT, which the temperature "
        f'counts as heat. Set stage.{stage.name}.velocities = "draw".',
    )


def _intrusion(report: Report) -> Checks:
    if intrusion := report["intrusion"]:
        yield (
            2,
            f"{intrusion}. Inside that, the force is only a constant push. Start the table at a "
            "shorter distance, or give the Born pair a higher wall.",
        )


def _leak(stage: DynamicStage, report: Report) -> Checks:
    if count := report.get("atoms_outside"):
        yield (
            2,
            f"{count:,} of the atoms left the slit, through a wall. Put its atoms closer together, "
            f"add a layer or a [wall.NAME], or lower stage.{stage.name}.timestep. If they are "
            'meant to pass, set system.volume = "box".',
        )
