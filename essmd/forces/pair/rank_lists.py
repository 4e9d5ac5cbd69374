"""The neighbour lists of one rank among several: those of its window, whoever owns the atoms."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...arrays import Floats, Snapshot
from ...model.cell import Cell
from ...parallel.communicator import Array, Pending
from ...parallel.decomposition import Decomposition
from ...parallel.halo import DipolarHalo, Halo
from ...parallel.platform import Platform
from ..particles import LocalParticles, Particles
from ..term import Output, Want
from .exclusions import Exclusions
from .neighbor_lists import Energies, NeighborLists
from .pair_term import GHOST_BIT, PairTerm

_CAUTION = 1.5  # times the pace at which the lists have lately used up their skins
_MEMORY = 0.9  # of that pace, from one evaluation to the next
_HURRIED = 0.5  # of the skin, used between two far steps


class RankLists(NeighborLists):
    """All ranks must search at once, and asking them first would cost each step a sum.

    So at a far step a rank raises an alarm, which travels with the densities, if its lists might
    not last until the next far step; and the next step searches. Where atoms move too fast for such
    a forecast, every step sums the alarms. A step whose list is out of date sums its pairs again.
    """

    _halo: Halo
    _alarms: Floats | None

    def __init__(
        self,
        terms: Sequence[PairTerm],
        near_parts: Sequence[PairTerm],
        exclusions: Exclusions,
        decomposition: Decomposition,
        platform: Platform,
    ) -> None:
        super().__init__(terms, near_parts, exclusions, platform)
        self._decomposition, self._is_open = decomposition, False
        self._used = self._pace = 0.0  # shares of the skin: since the search, and in one evaluation
        self._is_soon = self._is_hurried = False

    def bind(self, particles: LocalParticles, positions: Floats) -> None:
        self._labels = np.stack([particles.ids, particles.is_virtual], axis=1)
        self._searched_at, self.is_due = positions.copy(), True
        self._dipoles = particles.dipoles

    def rebuild(self, positions: Floats, cell: Cell) -> None:
        bricks, platform = self._decomposition, self._platform
        radii = [term.search_radius(cell) for term in self.every_term]
        if self._is_open:
            self._halo.close()
        exports = bricks.exports(positions, cell, max(radii))
        shared = platform.communicator, exports, self._labels, platform.backend
        halo = Halo(*shared) if self._dipoles is None else DipolarHalo(*shared, self._dipoles)
        self._halo = halo
        self._searched_at, self._is_open, self._used = positions.copy(), True, 0.0
        self.is_due = self._is_soon = False
        halo.send_positions(positions)
        ids, is_virtual = np.ascontiguousarray(halo.labels.T)
        particles = Particles(ids, is_virtual != 0, halo.dipoles)
        partners = self._exclusions.among(ids)
        halo.wait_for_positions()

        offsets = None
        if any(term.meets_images(cell) for term in self.every_term):
            sent = [positions.take(exports.rows, axis=0)]
            _, (unshifted,) = platform.communicator.swap(exports.counts, sent, "lists")
            offsets = self._exclusions.offsets(partners, ids, unshifted, cell)
        rank = platform.communicator.rank
        inside, past2 = bricks.settle(rank, halo.positions, cell)
        zones = halo.zones | halo.is_ghost * np.uint8(1 << GHOST_BIT)
        for term, radius in zip(self.every_term, radii, strict=True):
            term.take_particles(particles, partners, zones, past2 < radius**2)
            term.search(inside, bricks.window(rank, cell, radius), offsets)

    def update(self, positions: Floats, cell: Cell) -> None:
        self.send(positions, cell)
        self._platform.communicator.start_sum(self.receive(may_sum=True), "checks").wait()
        if not self.were_sound():
            self.rebuild(positions, cell)

    @contextmanager
    def look_ahead(self, positions: Floats, cell: Cell) -> Iterator[None]:
        snapshot = self.snapshot()
        self.update(positions, cell)
        yield
        if self._searched_at is not snapshot["searched_at"]:
            self.rebuild(snapshot["searched_at"], cell)
        for term in self.every_term:
            term.prune_as_at(snapshot[term.key], None)
        self._restore_forecast(snapshot)

    def retreat(self, positions: Floats) -> None:
        positions[...] = self._searched_at[: len(positions)]

    def send(self, positions: Floats, cell: Cell) -> None:
        if self.is_due or self._is_soon:
            self.rebuild(positions, cell)
        else:
            self._halo.send_positions(positions)

    def receive(self, may_sum: bool) -> list[Array]:
        # On one machine the ghosts come sooner than a second pass over the list would take.
        communicator = self._platform.communicator
        if not may_sum and communicator.ranks_here < communicator.ranks:
            for term in self.every_term:
                self._halo.nudge()
                term.start_inside(self._halo.positions)
            self._platform.clock.lap("pairs")
        self._halo.wait_for_positions()
        self._platform.clock.lap("messages")
        may_sum |= self._is_hurried
        used = max(term.update(self._halo.positions, may_sum) for term in self.every_term)
        self._pace = max(used - self._used, _MEMORY * self._pace)
        self._used, ahead = max(used, self._used), _CAUTION * self._pace
        self._platform.clock.lap("lists")
        if not may_sum:
            self._alarms = None
            return []
        by_next_sum = self._used + ahead * np.array([0, 1, self.far_steps])
        self._alarms = np.append(by_next_sum > 1, ahead * self.far_steps > _HURRIED).astype(float)
        return [self._alarms]

    def add_forces(
        self, want: Want, out: Output, meanwhile: Pending, near: bool, far: Floats | None
    ) -> Energies:
        halo, backend = self._halo, self._platform.backend
        backend.motion.clear(halo.forces, backend.threads)
        window, energies = Output(halo.forces, halo.dipoles is not None), []
        for term in self.near_parts if near else ():
            meanwhile.nudge()
            term.finish(halo.positions, Want.FORCES, window)
        if far is not None:
            backend.motion.clear(far, backend.threads)
            halo.send_forces()
            halo.collect_forces(far)
            backend.motion.set_scaled(far, far, -1, backend.threads)
        for term in self.terms:
            meanwhile.nudge()
            energies.append((term, term.finish(halo.positions, want, window)))
        halo.send_forces()
        return list(energies)

    def were_sound(self) -> bool:
        if self._alarms is None:
            return True
        is_stale, by_next_step, by_far_step, self._is_hurried = (self._alarms > 0).tolist()
        self._is_soon = by_next_step if self._is_hurried else by_far_step
        return not is_stale

    def collect(self, forces: Floats) -> None:
        self._halo.collect_forces(forces)

    def add_exact(self, want: Want, out: Output) -> Energies:
        own = out.rows
        out.write_to(self._halo.forces)
        out.rows.fill(0)
        energies = super().add_exact(want, out)
        out.write_to(own)
        self._halo.send_forces()
        self.collect(own)
        return energies

    def snapshot(self) -> Snapshot:
        lists = {term.key: term.snapshot() for term in self.every_term}
        return lists | {
            "searched_at": self._searched_at,
            "is_due": self._is_soon,
            "forecast": [self._used, self._pace, self._is_hurried, self.far_steps],
        }

    def restore(self, snapshot: Snapshot, positions: Floats, cell: Cell, is_behind: bool) -> None:
        self.rebuild(snapshot["searched_at"], cell)
        self._halo.send_positions(positions)
        self._halo.wait_for_positions()
        for term in self.every_term:
            term.prune_as_at(snapshot[term.key], None if is_behind else self._halo.positions)
        self._restore_forecast(snapshot)

    def _restore_forecast(self, snapshot: Snapshot) -> None:
        forecast = snapshot.get("forecast", [0.0, 0.0, False, 1])  # release 0.1.0 stored none
        self._used, self._pace, self._is_hurried, self.far_steps = forecast
        self._is_soon = snapshot["is_due"]
