"""One rank's part in a run on many, played in a single process with no MPI.

The rank gets its true share and its true windows, and runs the real steps, with a time step so
short that nothing moves. Its messages are counted, and not sent.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from time import process_time

import numpy as np

from essmd import Deck
from essmd.build import Built
from essmd.build.engine import build_context
from essmd.build.forces.scheme import choose_scheme
from essmd.dynamics.context import Context
from essmd.dynamics.coupling.base import Coupling
from essmd.dynamics.integrators import Respa
from essmd.forces.random_batch.samplers import make_sampler
from essmd.kernels import Backend, chosen_simd
from essmd.parallel.communicator import Communicator, Done
from essmd.parallel.platform import Platform

_SEARCH_EVERY = 48  # steps, as the water needs on ranks
_KT = 0.592  # kcal/mol


@dataclass(frozen=True)
class Cost:
    """Of one step, as a mean over the near steps, the far steps and the searches."""

    seconds: float
    mode_seconds: float  # the part of that for the modes
    counts: dict[str, float]  # as in `ranks_counts.py`; and the calls to MPI


class _Reading(Coupling):
    """Asks for the energy, as a bath does."""

    needs_energy = True


class _Silent(Done):
    def __init__(self, start: Callable[[], None]) -> None:
        self.start = start

    def close(self) -> None:
        return


class _Understudy(Communicator):
    def __init__(self, ranks: int) -> None:
        super().__init__()
        self.ranks, self.counts = ranks, Counter[str]()
        self.ranks_here = ranks  # so that nothing overlaps

    def watch(self, context: Context, built: Built) -> None:
        """Whenever the rank finds its exports, find what the others would send to it."""
        state, bricks = built.state, context.force_field.decomposition
        owners = bricks.ranks_at(state.positions[built.topology.first_atom_of_molecule], state.cell)
        exports_of = bricks.exports

        @cache
        def window(reach: float) -> tuple:
            exports = exports_of(state.positions, state.cell, reach)
            ours = np.argsort(owners[exports.rows[: exports.counts[0]]], kind="stable")
            ids = exports.rows[ours]
            counts = np.bincount(owners[ids], minlength=self.ranks).astype(np.int32)
            labels = [np.stack([ids, np.zeros_like(ids)], 1), exports.zones[ours]]
            return counts, labels, state.positions[ids] + exports.shifts[ours]

        def exports(positions, cell, reach):
            self._coming, self._labels, self._positions = window(reach)
            return exports_of(positions, cell, reach)

        bricks.exports = exports

    def start_sum(self, arrays, purpose):
        if arrays:
            self.counts.update(calls=1, sums=1, sum_bytes=sum(array.nbytes for array in arrays))
        return Done()

    def swap(self, counts, arrays, purpose):
        self.start_sum([counts], purpose)
        self.counts.update(_sent(counts, 9))
        return self._coming, self._labels

    def channel(self, sent, sent_counts, received, counts, purpose):
        if counts is self._coming:
            received[...] = self._positions
        found = Counter(_sent(sent_counts, 24))
        return _Silent(lambda: self.counts.update(found))


def _sent(counts: np.ndarray, row_bytes: int) -> dict[str, int]:
    others = counts[1:]
    size = row_bytes * int(others.sum())
    return {"calls": 1, "messages": int(np.count_nonzero(others)), "bytes": size}


def rehearse(deck: Deck, built: Built, ranks: int) -> Cost:
    """For the first rank, whose share is as large as any, to within a few molecules."""
    communicator, stage = _Understudy(ranks), deck.stages[-1]
    platform = Platform(Backend(chosen_simd(), deck.precision, 1), communicator)
    scheme = choose_scheme(deck, built.topology, built.state)
    context = build_context(deck, built.topology, built.state, platform, scheme)
    communicator.watch(context, built)
    field, state, n = context.force_field, context.state, scheme.far_steps[stage.name]
    if batch := field.batches.sizes(stage.timestep, _KT, n).get("electrostatics"):
        sampling, random = deck.electrostatics.sampling, np.random.default_rng(1)
        field.coulomb.sampler = make_sampler(sampling, field.coulomb.modes, batch, random)
    respa = Respa(context, 1e-5, _Reading() if batch else Coupling(), n)

    def search() -> None:
        for group in field.groups:
            group.lists.rebuild(state.positions, state.cell)

    def cycle() -> None:
        for _ in range(n):
            respa.step()

    tries, counts = 2 + min(ranks, 20), Counter[str]()
    seconds = _least_seconds(search, 3) / _SEARCH_EVERY + _least_seconds(cycle, tries) / n
    for work, steps in ((search, _SEARCH_EVERY), (cycle, n)):
        communicator.counts.clear()
        platform.clock.start({})
        work()
        counts.update({key: value / steps for key, value in communicator.counts.items()})
    return Cost(seconds, platform.clock.seconds["modes"] / n, counts)


def _least_seconds(work: Callable[[], object], tries: int) -> float:
    times = []
    for _ in range(tries):
        began = process_time()
        work()
        times.append(process_time() - began)
    return min(times)
