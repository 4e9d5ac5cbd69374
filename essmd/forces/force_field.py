"""All of a system's force terms together, as a whole or as a near and a far part."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Snapshot
from ..model import LocalAtoms, State, Topology
from ..model.cell import Cell
from ..parallel.balance import balanced, even_cuts, histograms
from ..parallel.communicator import Pending
from ..parallel.platform import Platform
from .electric_field import ElectricField
from .exact import Exact, add_up
from .group import ForceGroup
from .interfaces.electrodes import ElectrodeTerm
from .interfaces.walls import WallTerm
from .long_range.fourier import FourierTerm
from .pair.exclusions import Exclusions
from .pair.pair_term import PairTerm
from .pair.shared import PairShare
from .particles import LocalParticles
from .random_batch.batches import Batches, Sizes, Streams
from .term import ForceTerm, Output, Want


class ForceField:
    """The forces on one rank's atoms. Every rank must make the same calls, `bind` first.

    `terms` are computed at every step. `far_terms` may be computed only every few steps, while
    their `near_parts`, which end at `near_cutoff`, stand in for them (r-RESPA; Tuckerman, Berne
    and Martyna, 1992, doi:10.1063/1.463137). The far force is the whole less the near one, so
    splitting never changes the model.

    Its `topology`, and that of each term, is the system's `particles`, with any massless sites.
    Their `cell` is the one in which the forces are summed: a slab's has a gap. The `positions` of
    all the atoms decide how it is first cut among the ranks.
    """

    def __init__(
        self,
        topology: Topology,
        terms: Sequence[ForceTerm],
        cell: Cell,
        positions: Floats,
        platform: Platform,
        far_terms: Sequence[ForceTerm] = (),
        near_parts: Sequence[PairTerm] = (),
        near_cutoff: float | None = None,
    ) -> None:
        self.topology, self.near_cutoff, self._platform = topology, near_cutoff, platform
        self.carried_noise: float | None = None  # stands for H̃ − H until the next step
        every = [*terms, *far_terms]
        self.pair_terms = [term for term in every if isinstance(term, PairTerm)]
        self._near_shares = [term for term in terms if isinstance(term, PairShare)]
        self.far_shares = [term for term in far_terms if isinstance(term, PairShare)]
        self.sums = [term for term in every if isinstance(term, FourierTerm)]
        self.electrodes = next((term for term in every if isinstance(term, ElectrodeTerm)), None)
        self.walls = next((term for term in every if isinstance(term, WallTerm)), None)
        self._cells: tuple[Cell | None, Cell] = None, cell  # a state's, and the one for the forces
        self.batches = Batches(topology, self.sums, self.pair_terms, platform.communicator.rank)
        self.longest_cutoff = max((term.potential.cutoff for term in self.pair_terms), default=0.0)
        self.decomposition = balanced(
            platform.communicator.ranks, positions, topology.is_fixed, cell, self.longest_cutoff
        )
        shared = Exclusions(topology), self.decomposition, platform
        self._near = ForceGroup(terms, *shared, near_parts)
        self._far = ForceGroup(far_terms, *shared) if near_cutoff else None
        self.groups = [group for group in (self._near, self._far) if group]
        self._far_is_behind = False  # its lists last took the positions of an earlier step
        self._electric_field: ElectricField | None = None
        self._has_dipoles = topology.has_dipoles
        # On the atoms, from the last step. Any torques follow, as `State` says.
        self.forces = self.far_forces = np.empty((0, 3))
        self.net_force = np.zeros(3)  # this rank's part of that which the meshes left in them

    @property
    def coulomb(self) -> FourierTerm | None:
        """The Fourier sum over the charges, if they exert a force."""
        return next((term for term in self.sums if term.key == "electrostatics"), None)

    def describe_sums(self) -> dict[str, Any]:
        """The long-range sums' parameters, as `check --json` and the summary publish them."""
        plans = {term.key: term.plan.describe() for term in self.sums}
        return {
            "electrostatics": plans.get("electrostatics", {"method": "none"}),
            "dispersion": plans.get("lennard_jones"),
        }

    def bind(self, atoms: LocalAtoms, state: State) -> None:
        """Take this rank's atoms, in their new order. It forgets the last step's forces."""
        self.particles = particles = LocalParticles(
            atoms, self._platform.backend, self.topology, state.dipoles
        )
        self._forces, self.forces = particles.make_room()
        if self._far:
            self._far_forces, self.far_forces = particles.make_room()
        for group in self.groups:
            group.bind(particles, particles.place(state.positions))

    def ranks_at(self, positions: Floats, state: State) -> Ints:
        """Find the rank whose brick of the state's cell holds each position."""
        return self.decomposition.ranks_at(positions, self._cell(state))

    def rebalance(self, state: State) -> None:
        """Move the cuts between the ranks to where the atoms are now. `bind` must follow."""
        is_fixed = self.particles.topology.is_fixed[: self.particles.atoms]
        own = histograms(state.positions, is_fixed, self._cell(state))
        counts = self._platform.communicator.sum(own, "counts")
        self.decomposition.cuts = even_cuts(counts, self.decomposition.shape)

    def add_term(self, term: ForceTerm) -> None:
        """Add a term that acts at every step, and needs no neighbour list."""
        term.bind(self.particles)
        self._near.add(term)

    def begin_stage(self, name: str) -> bool:
        """Tell the terms which stage comes next. Returns whether that changes any force."""
        changes = [term.begin_stage(name) for group in self.groups for term in group.terms]
        return any(changes)

    def set_electric_field(self, field: Floats | None) -> None:
        """Apply a uniform field, given as the force on a unit charge; or none."""
        if self._electric_field:
            self._near.remove(self._electric_field)
        self._electric_field = None if field is None else ElectricField(self.topology, field)
        if self._electric_field:
            self.add_term(self._electric_field)

    def compute(
        self,
        state: State,
        want: Want,
        far_steps: int = 1,
        tail_weight: int = 1,
        leaves_net_force: bool = False,
    ) -> float:
        """Set `forces` for one step, from one batch. Returns this rank's part of that batch's
        energy, with the energy in an electric field.

        With n `far_steps`, the forces are near + n·far, and `far_forces` is set to far. Any
        `far_shares` count `tail_weight` times in that. If it `leaves_net_force`, the caller must
        sum each rank's `net_force`, and `take_back` the whole.
        """
        positions, out = self._begin(state, tail_weight if far_steps > 1 else None)
        cell = self._cell(state)
        want = min(want, Want.ENERGY) if far_steps > 1 else want
        self._near.lists.far_steps = far_steps
        summing = self._start(self.groups, positions, cell, want, may_sum=True)
        if far_steps == 1:
            for group in self.groups:
                group.finish(positions, cell, want, out, summing)
        else:
            assert self._far, "this force field has no far part"
            backend = self._platform.backend
            self._near.finish(positions, cell, want, out, summing, True, self._far_forces)
            out.write_to(self._far_forces)
            self._far.finish(positions, cell, want, out, summing)
            backend.motion.add_scaled(self._forces, self._far_forces, far_steps, backend.threads)
            self.particles.spread(self._far_forces, self.far_forces)
        self.particles.spread(self._forces, self.forces)
        self._far_is_behind, self.net_force = False, sum(out.net_forces, np.zeros(3))
        if out.net_forces and not leaves_net_force:
            self.take_back(self._platform.communicator.sum(self.net_force), far_steps)
        local = whole = 0.0
        for term, energies in out.energies:
            if term.is_global:
                whole += sum(energies)
            else:
                local += sum(energies)
        return local + whole * (self._platform.communicator.rank == 0)

    def compute_near(self, state: State) -> None:
        """Set `forces` to the near force, for a step between two far steps."""
        assert self._far, "this force field has no far part"
        (positions, out), cell = self._begin(state, 0), self._cell(state)
        if self._far.lists.is_due:  # so that a checkpoint always has lists to save
            self._far.lists.rebuild(positions, cell)
        summing = self._start([self._near], positions, cell, Want.FORCES, may_sum=False)
        self._near.finish(positions, cell, Want.FORCES, out, summing, True)
        self.particles.spread(self._forces, self.forces)
        self._far_is_behind = True

    def take_back(self, net_force: Floats, far_steps: int) -> None:
        """Take the meshes' net force out of the last step's forces."""
        self._pull(self.forces, -far_steps * net_force)
        if far_steps > 1:
            self._pull(self.far_forces, -net_force)

    def exact(self, state: State, as_given: bool = False) -> Exact:
        """The whole force with nothing sampled, at the positions last computed or updated.

        It advances no sampler and leaves each list as it was, so looking never changes a run.
        `as_given` does not take rigid molecules to be in shape.
        """
        rows, on_atoms = self.particles.make_room()
        positions, out = self.particles.place(state.positions), Output(rows, self._has_dipoles)
        for group in self.groups:
            is_behind = group is self._far and self._far_is_behind
            with (
                group.lists.look_ahead(positions, self._cell(state)) if is_behind else nullcontext()
            ):
                group.add_exact(positions, self._cell(state), Want(Want.EXACT + as_given), out)
        self.particles.spread(rows, on_atoms, out.virial)
        out.forces = on_atoms
        if out.net_forces:
            self._pull(on_atoms, -self._platform.communicator.sum(sum(out.net_forces, np.zeros(3))))
        noise = 0.0 if self._far_is_behind else self.carried_noise
        return add_up(out, self.sums, self._cell(state).volume, noise, self._platform.communicator)

    def detect_bragg_peaks(self, state: State) -> None:
        """Let the samplers see which modes hold a crystal's order, and must always be summed."""
        for term in self.sums:
            term.detect_bragg_peaks(self.particles.place(state.positions), self._cell(state))

    def update_lists(self, state: State) -> None:
        """Take up positions that something other than a step has changed."""
        for group in self.groups:
            group.lists.update(self.particles.place(state.positions), self._cell(state))
        self._far_is_behind = False

    def retreat(self, positions: Floats) -> None:
        """Keep these wild positions from the kernels, for the rest of a step that has blown up."""
        for group in self.groups:
            group.lists.retreat(positions)

    def set_cell(self, state: State) -> bool:
        """Take up a new box. Returns whether that needed new modes, and so needs new samplers."""
        outgrown = [
            term.set_cell(self._cell(state)) for group in self.groups for term in group.terms
        ]
        for group in self.groups:
            group.lists.rebuild(self.particles.place(state.positions), self._cell(state))
        self._far_is_behind = False
        return any(outgrown)

    def snapshot(self) -> Snapshot:
        """Everything but the forces that a run needs to go on with the same bits."""
        terms = {term.key: term.snapshot() for term in self._unlisted_terms()}
        gather = self._platform.communicator.gather
        return {
            "sums": {key: saved for key, saved in terms.items() if saved},
            **{
                key: {str(rank): own for rank, own in enumerate(gather(group.lists.snapshot()))}
                for key, group in zip(_LIST_KEYS, self.groups, strict=False)
            },
            "cuts": dict(zip("abc", self.decomposition.cuts, strict=True)),
            "far_is_behind": self._far_is_behind,
            "shell_turns": self.batches.snapshot(),
            "carried_noise": self.carried_noise,
        }

    def restore(
        self, snapshot: Snapshot, state: State, sizes: Sizes | None, streams: Streams
    ) -> None:
        """Go on from a snapshot, with batches of these sizes; or with none, if they are None."""
        communicator = self._platform.communicator
        positions = self.particles.place(state.positions)
        for term in self._unlisted_terms():
            term.restore(snapshot["sums"].get(term.key, {}), self._cell(state))
        self._far_is_behind = snapshot.get("far_is_behind", False)
        if "cuts" in snapshot and len(snapshot[_LIST_KEYS[0]]) == communicator.ranks:
            self.decomposition.cuts = [snapshot["cuts"][vector] for vector in "abc"]
        for key, group in zip(_LIST_KEYS, self.groups, strict=False):
            if len(by_rank := snapshot[key]) == communicator.ranks:
                is_behind = group is self._far and self._far_is_behind
                group.lists.restore(
                    by_rank[str(communicator.rank)], positions, self._cell(state), is_behind
                )
            else:
                group.lists.rebuild(positions, self._cell(state))
                for pairs in group.lists.terms:
                    pairs.inherit([own[pairs.key] for own in by_rank.values()], communicator.rank)
        if sizes is not None:
            self.batches.restore(snapshot["shell_turns"], snapshot["sums"], sizes, streams)
        self.carried_noise = snapshot["carried_noise"]

    def _cell(self, state: State) -> Cell:
        if state.cell is not self._cells[0]:
            self._cells = state.cell, self.topology.summed_in(state.cell)
        return self._cells[1]

    def _pull(self, forces: Floats, total: Floats) -> None:
        """Add a force in proportion to mass. With no momentum, that does no work."""
        backend = self._platform.backend
        backend.motion.add_field(forces, self.particles.mass_shares, total, backend.threads)

    def _unlisted_terms(self) -> list[ForceTerm]:
        terms = (term for group in self.groups for term in group.terms)
        return [term for term in terms if not isinstance(term, PairTerm)]

    def _start(
        self, groups: list[ForceGroup], positions: Floats, cell: Cell, want: Want, may_sum: bool
    ) -> Pending:
        for group in groups:
            group.send(positions, cell)
        sums = [array for one in groups for array in one.start(positions, cell, want, may_sum)]
        return self._platform.communicator.start_sum(sums, "modes")

    def _begin(self, state: State, tail_weight: int | None) -> tuple[Floats, Output]:
        """With no `tail_weight`, the step has the whole force."""
        for term in self._near_shares:
            term.weight = None if tail_weight is None else 1
        for term in self.far_shares:
            term.weight = tail_weight
        backend = self._platform.backend
        backend.motion.clear(self._forces, backend.threads)
        self.carried_noise = None
        return self.particles.place(state.positions), Output(self._forces, self._has_dipoles)


_LIST_KEYS = ("pair_lists", "far_lists")  # in a checkpoint, for each group
