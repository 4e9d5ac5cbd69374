"""What a deck leaves to essmd: random batches or the mesh, the cutoffs, and the far steps."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...deck import Deck, DynamicStage, NvtStage
from ...forces.dipoles.multipoles import Multipoles
from ...forces.long_range.charges import Charges
from ...forces.long_range.costs import batch_time, far_pair_time, mesh_time, pair_time, traffic_time
from ...forces.long_range.plan import Plan
from ...forces.random_batch.batches import batch_size
from ...model import State, Topology
from ...parallel.communicator import Communicator, Network
from .coulomb import missed_tolerance, plan_coulomb
from .dispersion import mixing_notes, plan_dispersion
from .far_steps import (
    WORTH_SPLITTING,
    automatic_far_steps,
    is_pinned,
    longest_far_interval,
    shortest_near_cutoff,
)

_LEAST_GAIN = 1.5  # cutoff over near cutoff, for a system without modes to take far steps
_MOST_FOR_BATCHES = 2.0  # how many times the mesh's step theirs may cost
_OTHER_TIME = 25.0  # ns an atom, for the motion and the checks
_USUAL_TEMPERATURE = {"real": 300.0, "lj": 1.0}


@dataclass(frozen=True)
class Scheme:
    """How a deck's forces are computed."""

    coulomb: Plan | None
    dispersion: Plan | None
    near_cutoff: float | None = None  # None if no stage takes far steps
    far_steps: dict[str, int] = field(default_factory=dict)  # by the stage's name
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def plans(self) -> list[Plan]:
        """Those of the sums that there are."""
        return [plan for plan in (self.coulomb, self.dispersion) if plan]


def choose_scheme(
    deck: Deck,
    topology: Topology,
    state: State,
    communicator: Communicator | None = None,
    method: str | None = None,
) -> Scheme:
    """Settle each "auto". A resumed run gives the `method` that it has had."""
    temperature, topology = _temperature(deck, topology, state), topology.particles
    charges, settings = Charges.of(topology), deck.electrostatics
    if topology.has_dipoles and topology.coulomb_constant:
        charges = Multipoles(topology, state.cell)

    if topology.slab:
        charges.crowd_into(topology.volume_in(state.cell) / topology.summed_in(state.cell).volume)

    def scheme_for(method: str) -> Scheme:
        scheme = _scheme_for(method, deck, topology, charges, state)
        missed = missed_tolerance(deck, scheme.coulomb) if scheme.coulomb else []
        mixing = mixing_notes(deck, topology) if scheme.dispersion else []
        return replace(scheme, notes=(*scheme.notes, *mixing), warnings=(*scheme.warnings, *missed))

    if settings.method != "auto":
        return scheme_for(settings.method)
    if topology.electrodes and not settings.names_batches:  # they need the mesh at each step anyway
        return scheme_for(method or "pme")
    stages = [stage for stage in deck.stages if isinstance(stage, DynamicStage)]
    if method or settings.names_batches or not (stages and charges.count):
        return scheme_for(method or "rbe")

    mesh, batches = scheme_for("pme"), scheme_for("rbe")
    assert batches.coulomb
    stage, kt = stages[-1], topology.units.boltzmann * temperature
    network = (communicator or Communicator()).measure()
    limit = _MOST_FOR_BATCHES * _step_time(mesh, topology, stage, network, None)
    if _step_time(batches, topology, stage, network, batches.coulomb.modes.count) <= limit:
        return batches
    motion = stage.timestep, kt, batches.far_steps[stage.name]
    held_in = stage.thermostat_time if isinstance(stage, NvtStage) else 0.0
    size = batch_size(topology, batches.coulomb, *motion, held_in)
    if (time := _step_time(batches, topology, stage, network, size)) <= limit:
        return batches
    note = (
        f"is the mesh here, so any bath is left off: a batch would need {size:,} modes, and a step "
        f'would take about {time * _MOST_FOR_BATCHES / limit:.1f} times as long. Set it to "rbe" '
        "for random batches."
    )
    return replace(mesh, notes=(*mesh.notes, deck.remark("electrostatics.method", note)))


def _scheme_for(
    method: str, deck: Deck, topology: Topology, charges: Charges, state: State
) -> Scheme:
    stages = [stage for stage in deck.stages if isinstance(stage, DynamicStage)]
    cell, filled = topology.summed_in(state.cell), state.cell
    if (slab := topology.slab) and topology.slit:
        share = topology.slit.volume(filled) / filled.volume
        filled = filled.scaled(np.where(np.arange(3) == slab.axis, share, 1))
    interval = longest_far_interval(topology, charges, filled)
    far_steps = {
        stage.name: automatic_far_steps(stage, 0 if is_pinned(deck) else interval)
        if stage.far_steps == "auto"
        else stage.far_steps
        for stage in stages
    }
    used = max((far_steps[stage.name] * stage.timestep for stage in stages), default=0.0)
    near = shortest_near_cutoff(topology, charges, filled, used)
    dispersion, longest = plan_dispersion(deck, topology, cell), topology.longest_cutoff
    pays = charges.count or dispersion or longest > _LEAST_GAIN * near
    cutoff = deck.electrostatics.cutoff if charges.count else "auto"
    if not pays or (cutoff != "auto" and cutoff < near):  # its modes would change too fast
        far_steps |= {stage.name: 1 for stage in stages if stage.far_steps == "auto"}
    most = max(far_steps.values(), default=1)
    coulomb = None
    if charges.count:
        coulomb = plan_coulomb(deck, method, topology, charges, cell, most, near)
    if most == 1:
        return Scheme(coulomb, dispersion, None, far_steps)

    keys = {f"stage.{stage.name}.far_steps": stage for stage in stages if far_steps[stage.name] > 1}
    if not (coulomb or dispersion or longest > WORTH_SPLITTING * near):
        remark = "has no effect, since no force here reaches far."
        notes = tuple(deck.remark(key, remark) for key in keys)
        return Scheme(None, None, None, dict.fromkeys(far_steps, 1), notes)
    if coulomb and coulomb.splitting.cutoff <= WORTH_SPLITTING * near:
        near = coulomb.splitting.cutoff  # the real-space sum is its own near part
    warnings = tuple(
        deck.remark(
            key,
            f"puts {far_steps[stage.name] * stage.timestep:g} {topology.units.time_unit} between "
            f"far forces, which can resonate with this system's fastest motion. Use at most "
            f"{max(int(interval / stage.timestep), 1)}, or remove it.",
        )
        for key, stage in keys.items()
        if far_steps[stage.name] * stage.timestep > 1.55 * interval
    )
    return Scheme(coulomb, dispersion, near, far_steps, (), warnings)


def _temperature(deck: Deck, topology: Topology, state: State) -> float:
    """The last that the deck names; else that of the starting velocities, if there are any."""
    named = [stage.temperature for stage in deck.stages if isinstance(stage, DynamicStage)]
    masses = np.append(topology.masses, topology.moments_of_inertia if topology.has_dipoles else [])
    twice_kinetic = topology.units.inertia * np.einsum("i,ij,ij", masses, *[state.velocities] * 2)
    start = twice_kinetic / (max(topology.degrees_of_freedom, 1) * topology.units.boltzmann)
    return float(next(filter(None, [*reversed(named), start, _USUAL_TEMPERATURE[deck.units]])))


def _step_time(
    scheme: Scheme, topology: Topology, stage: DynamicStage, network: Network, batch: int | None
) -> float:
    """The mean time of a step on one rank, in ns: with a batch of this size, or with the mesh."""
    plan, far_steps, ranks = scheme.coulomb, scheme.far_steps[stage.name], network.ranks
    assert plan
    cell, table = plan.modes.cell, topology.pair_table
    cutoffs = [(plan.charges.count, plan.splitting.cutoff, plan.charges.pair_cost)]
    if longest := topology.longest_cutoff:
        feels = (table.epsilon.max(axis=1) > 0)[topology.type_of_atom].sum() if table else 0
        cutoffs.append((int(feels) or topology.atoms, longest, 1.0))
    near, far = _OTHER_TIME * topology.atoms, 0.0
    for atoms, cutoff, cost in cutoffs:
        spacing = cell.spacing(atoms)
        if far_steps > 1 and scheme.near_cutoff and cutoff > WORTH_SPLITTING * scheme.near_cutoff:
            far, cutoff = (
                far + cost * atoms * far_pair_time(cutoff, spacing, bool(batch)),
                scheme.near_cutoff,
            )
        near += cost * atoms * pair_time(cutoff, spacing)
    near, far = near / ranks, far / ranks + traffic_time(batch or plan.modes.count, network)
    far += batch_time(plan, batch) / ranks if batch else mesh_time(plan, ranks)
    return near + far / far_steps
