"""One process's place among the ranks of a run. The base class is a process on its own."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from .threads import available_cores

T = TypeVar("T")
Array = NDArray[Any]


class Pending(Protocol):
    """Messages under way."""

    def nudge(self) -> None:
        """Most MPI libraries move messages on only while they are being called."""

    def wait(self) -> None:
        """Return once they have all arrived."""


class Channel(Pending, Protocol):
    """The same messages, step after step."""

    def start(self) -> None:
        """Send this step's."""

    def close(self) -> None:
        """Wait for the last, and free what they hold."""


class Done(Pending):
    """No messages at all."""

    def nudge(self) -> None:
        return

    def wait(self) -> None:
        return


class Network(NamedTuple):
    """How many ranks there are, and the time of a sum over them: in ns, and ns more a byte."""

    ranks: int = 1
    latency: float = 0.0
    per_byte: float = 0.0


class Communicator:
    """Passes sums and rows between ranks. Every rank must make the same calls, in the same order.

    Rank 0 is the leader, and the rest are workers.
    """

    rank, ranks = 0, 1
    ranks_here = 1  # on this machine

    def __init__(self) -> None:
        # The messages and the bytes sent, by purpose. A call that all ranks make counts as one.
        self.traffic: dict[str, list[int]] = {}

    @property
    def cores(self) -> int:
        """How many this rank may use."""
        return available_cores()

    def measure(self) -> Network:
        """Time some sums. Only the leader calls it."""
        return Network(self.ranks)

    def start_sum(self, arrays: Sequence[Array], purpose: str) -> Pending:
        """Sum contiguous real or complex arrays over the ranks, in place, as one message."""
        return Done()

    def sum(self, array: Array, purpose: str = "checks") -> Array:
        """Sum one array over the ranks, in place, and return it. `purpose` labels the traffic."""
        self.start_sum([array], purpose).wait()
        return array

    def collect(self, value: T) -> list[T]:
        """Every rank's value, on every rank. For small things, now and then."""
        return [value]

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the leader, and none on the rest."""
        return [value]

    def gather_rows(self, ids: Ints, rows: Floats) -> Floats:
        """On the leader, all ranks' rows in the order of their ids."""
        parts = self.gather((ids, rows))
        whole = np.empty((sum(len(ids) for ids, _ in parts), 3))
        for their_ids, their_rows in parts:
            whole[their_ids] = their_rows
        return whole

    def swap(self, counts: Ints, arrays: Sequence[Array], purpose: str) -> tuple[Ints, list[Array]]:
        """Send the next `counts[rank]` rows of each array to each rank in turn. Returns the counts
        and the rows that came, in the same form."""
        return counts, list(arrays)

    def send_rows(self, to: Ints, arrays: Sequence[Array]) -> tuple[Ints, list[Array]]:
        """Send each row of the arrays to the rank that `to` names. Returns the rank from which each
        row came, and those rows."""
        order = np.argsort(to, kind="stable")
        counts = np.bincount(to, minlength=self.ranks).astype(np.int32)
        counts, came = self.swap(counts, [rows.take(order, axis=0) for rows in arrays], "lists")
        return np.repeat(np.arange(self.ranks, dtype=np.int32), counts), came

    def channel(
        self, sent: Floats, sent_counts: Ints, received: Floats, counts: Ints, purpose: str
    ) -> Channel:
        """A swap that is made again and again, between two fixed arrays. A rank's rows for itself
        are left alone."""
        raise NotImplementedError("a process on its own has no neighbours")

    def create_everywhere(self, factory: Callable[..., T], *arguments: Any) -> T:
        """On the leader: have every rank call `factory(communicator, *arguments)`.

        Each worker keeps its result, as the subject of the leader's next `@collective` calls.
        """
        return factory(self, *arguments)

    def call_everywhere(self, method: Callable[..., T], subject: object, *arguments: Any) -> T:
        """On the leader: call a method of the subject, and have the other ranks call it too."""
        return method(subject, *arguments)

    def lead(self, program: Callable[[], T]) -> T:
        """The leader runs the program while the rest take its orders. All get its outcome."""
        return program()

    def news_of_signal(self) -> int:
        """A signal that has asked one of the other ranks to stop, or 0."""
        return 0
