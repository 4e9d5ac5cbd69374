"""An .mdp as a stage; or as several, if it anneals."""

from ....formats.gromacs.mdp import RunParameters
from .coupling import Keys, Leg, barostat, thermostat
from .forces import quantity

_MINIMISERS = ("steep", "cg", "l-bfgs")
_DYNAMICS = ("md", "md-vv", "md-vv-avek", "sd")
_AT_HALF_STEPS = ("md", "md-vv-avek")  # take the mean of two half steps' kinetic energies
_OTHERS = ("bd", "nm", "tpi", "tpic", "mimic")
_ENDLESS = 10**9  # steps


def minimises(mdp: RunParameters) -> bool:
    """Whether it is an energy minimisation, and not dynamics. Anything else is refused."""
    integrator = mdp.choice("integrator", "md", _DYNAMICS + _MINIMISERS + _OTHERS)
    if integrator in _OTHERS:
        raise mdp.error("integrator", "is not a kind of stage that essmd has. Use md, sd or steep.")
    return integrator in _MINIMISERS


def stage_keys(mdp: RunParameters, notes: list[str]) -> list[Keys]:
    """The keys of each of its stages, but their names. What is replaced is added to `notes`."""
    if (steps := mdp.count("nsteps", 0, least=-1)) < 0:
        notes.append(f"{mdp.describe('nsteps')} never ends. It is replaced by {_ENDLESS:,} steps.")
        steps = _ENDLESS
    field = _electric_field(mdp)
    if minimises(mdp):
        if field:
            notes.append(f"{mdp.path}: essmd minimises without the electric field.")
        tolerance = quantity(max(mdp.number("emtol", 10), 1e-6), "kJ/mol/nm")
        return [{"kind": "minimize", "steps": steps, "force_tolerance": tolerance}]
    if (timestep := mdp.number("dt", 0.001)) <= 0:
        raise mdp.error("dt", "must be positive.")
    integrator = mdp.choice("integrator", "md", _DYNAMICS)
    heat, legs = thermostat(mdp, integrator, timestep, steps, notes)
    pressure = barostat(mdp, timestep, bool(heat), notes)
    removals = ("Linear", "None", "Angular", "Linear-acceleration-correction")
    if mdp.choice("comm-mode", "Linear", removals) != "Linear":
        notes.append(
            f"{mdp.describe('comm-mode')} is replaced: essmd holds the total momentum at 0."
        )
    stages: list[Keys] = [
        {
            "kind": "npt" if pressure else "nvt" if heat else "nve",
            "timestep": quantity(timestep, "ps"),
            "steps": leg.steps,
            **({"temperature": quantity(leg.start, "K")} if heat else {}),
            **({"final_temperature": quantity(leg.end, "K")} if leg.end != leg.start else {}),
            **({"temperature_at": "half-steps"} if integrator in _AT_HALF_STEPS else {}),
            **heat,
            **pressure,
            **field,
            **intervals(mdp),
        }
        for leg in legs or [Leg(steps, 0, 0)]
    ]
    if mdp.flag("gen-vel"):
        drawn = quantity(mdp.number("gen-temp", 300), "K")
        if stages[0].setdefault("temperature", drawn) != drawn:
            notes.append(f"{mdp.describe('gen-temp', '300')} is replaced by the thermostat's.")
        stages[0]["velocities"] = "draw"
    return stages


def intervals(mdp: RunParameters) -> dict[str, int]:
    """How often its dynamics write the log and the frames."""
    return {"log_every": mdp.count("nstenergy", 1000), "trajectory_every": frame_interval(mdp)}


def frame_interval(mdp: RunParameters) -> int:
    """essmd writes one trajectory, as often as the more frequent of GROMACS's two."""
    each = [mdp.count(key, 0) for key in ("nstxout", "nstvout", "nstxout-compressed")]
    return min(filter(None, each), default=0)


def _electric_field(mdp: RunParameters) -> Keys:
    strengths = []
    for axis in "xyz":
        key, old = f"electric-field-{axis}", mdp.numbers(f"E-{axis}", "0 0")
        strength, *pulse = mdp.numbers(key, "0") + [0.0] * 3
        if strength and (pulse[0] or pulse[2]):
            raise mdp.error(key, "varies in time, and essmd's field is constant. Make the rest 0.")
        if old[0] and (old[0] != 1 or len(old) < 2 or any(mdp.numbers(f"E-{axis}t"))):
            raise mdp.error(f"E-{axis}", f"is not one constant field. Write it as {key}.")
        strengths.append(strength or (old[0] and old[1]))
    if not any(strengths):
        return {}
    return {"electric_field": [quantity(one, "V/nm") if one else 0 for one in strengths]}
