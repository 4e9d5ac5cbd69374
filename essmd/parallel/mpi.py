"""Sums and messages over MPI. Import this only once `library` has started it."""

import os
import pickle
from collections.abc import Callable, Sequence

import numpy as np
from mpi4py import MPI

from ..arrays import Floats, Ints
from .communicator import Array, Channel, Communicator, Done, Pending, T
from .threads import allowed_cores, available_cores


class Requests(Pending):
    """MPI's requests under way. `then` is called once, when they have all arrived."""

    def __init__(
        self, requests: Sequence[MPI.Request], crowded: bool, then: Callable[[], None] | None = None
    ) -> None:
        self._requests, self._crowded, self._then = requests, crowded, then

    def nudge(self) -> None:
        MPI.Request.Testall(self._requests)

    def wait(self) -> None:
        # MPI spins as it waits. With more ranks than cores, that starves the awaited rank.
        while self._crowded and not MPI.Request.Testall(self._requests):
            os.sched_yield()
        MPI.Request.Waitall(self._requests)
        if self._then:
            self._then()
            self._then = None


class Neighbours(Requests, Channel):
    """Persistent requests between a rank and its neighbours."""

    def __init__(
        self, requests: list[MPI.Prequest], crowded: bool, started: Callable[[], None]
    ) -> None:
        super().__init__(requests, crowded)
        self._persistent, self._started = requests, started

    def start(self) -> None:
        MPI.Prequest.Startall(self._persistent)
        self._started()

    def close(self) -> None:
        self.wait()
        for request in self._persistent:
            request.Free()


class MpiMessages(Communicator):
    """Ranks that talk over MPI. No call blocks inside MPI unless this rank has a core to itself."""

    def __init__(self) -> None:
        super().__init__()
        self._all = MPI.COMM_WORLD.Dup()
        self._machine = self._all.Split_type(MPI.COMM_TYPE_SHARED)
        self.rank, self.ranks = self._all.rank, self._all.size
        own = allowed_cores()
        on_this_machine = self._machine.allgather(own)
        self.ranks_here = len(on_this_machine)
        sharers = sum(bool(own & theirs) for theirs in on_this_machine)
        self._cores, self._crowded = available_cores() // sharers, len(own) < sharers

    @property
    def cores(self) -> int:
        return max(self._cores, 1)

    def start_sum(self, arrays: Sequence[Array], purpose: str) -> Pending:
        if not arrays:
            return Done()
        parts = [array.reshape(-1).view(np.float64) for array in arrays]
        packed = np.concatenate(parts)

        def unpack() -> None:
            start = 0
            for part in parts:
                part[...] = packed[start : start + len(part)]
                start += len(part)

        self._count(purpose, 1, packed.nbytes)
        return Requests([self._all.Iallreduce(MPI.IN_PLACE, packed)], self._crowded, unpack)

    def collect(self, value: T) -> list[T]:
        packed, sizes = pack(value), np.empty(self.ranks, np.int64)
        self._wait(self._all.Iallgather(np.array([len(packed)], np.int64), sizes))
        room = np.empty(sizes.sum(), np.uint8)
        self._wait(self._all.Iallgatherv(packed, (room, sizes)))
        self._count("checks", 2, len(packed))
        return [pickle.loads(one.data) for one in self._by_rank(room, sizes).values()]

    def gather(self, value: T) -> list[T]:
        packed, counts = pack(value), np.zeros(self.ranks, np.int32)
        counts[0] = len(packed)
        sizes, (room,) = self.swap(counts, [packed], "output")
        return [pickle.loads(one.data) for one in self._by_rank(room, sizes).values()]

    def swap(self, counts: Ints, arrays: Sequence[Array], purpose: str) -> tuple[Ints, list[Array]]:
        coming, requests = np.empty_like(counts), []
        self._wait(self._all.Ialltoall(counts, coming))
        self._count("counts", 1, counts.nbytes)
        received = [np.empty((coming.sum(), *array.shape[1:]), array.dtype) for array in arrays]
        for sent, room in zip(arrays, received, strict=True):
            theirs, ours = self._by_rank(sent, counts), self._by_rank(room, coming)
            requests += [self._all.Irecv(rows, rank) for rank, rows in ours.items()]
            requests += [self._all.Isend(rows, rank) for rank, rows in theirs.items()]
            theirs.pop(self.rank, None)
            self._count(purpose, len(theirs), sum(rows.nbytes for rows in theirs.values()))
        self._wait(*requests)
        return coming, received

    def channel(
        self, sent: Floats, sent_counts: Ints, received: Floats, counts: Ints, purpose: str
    ) -> Channel:
        theirs, ours = self._by_rank(sent, sent_counts), self._by_rank(received, counts)
        theirs.pop(self.rank, None)
        ours.pop(self.rank, None)
        size = sum(rows.nbytes for rows in theirs.values())
        requests = [self._all.Recv_init(rows, rank) for rank, rows in ours.items()]
        requests += [self._all.Send_init(rows, rank) for rank, rows in theirs.items()]
        return Neighbours(requests, self._crowded, lambda: self._count(purpose, len(theirs), size))

    def _wait(self, *requests: MPI.Request) -> None:
        Requests(requests, self._crowded).wait()

    def _count(self, purpose: str, messages: int, size: int) -> None:
        tally = self.traffic.setdefault(purpose, [0, 0])
        tally[0] += messages
        tally[1] += size

    @staticmethod
    def _by_rank(rows: Array, counts: Array) -> dict[int, Array]:
        ends = np.cumsum(counts).tolist()
        return {
            rank: rows[ends[rank] - counts[rank] : ends[rank]]
            for rank in np.flatnonzero(counts).tolist()
        }


def pack(value: object, keeps: Callable[[pickle.PickleBuffer], bool] | None = None) -> Array:
    """Pickle a value, without any of its arrays for which `keeps` is false."""
    return np.frombuffer(bytearray(pickle.dumps(value, 5, buffer_callback=keeps)), np.uint8)
