"""The leader's orders to the other MPI ranks. Import this only once `library` has started MPI."""

import mmap
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from time import monotonic, perf_counter_ns, sleep
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from ..errors import EssmdError, InputError, OutputError
from ..stopping import Stop
from .communicator import Array, Communicator, Network, T
from .mpi import MpiMessages, pack

_PATIENCE = 10.0  # seconds for the other ranks to meet the same error
_ALERT = 0.02  # seconds for which a rank looks for its next order without a pause
_TIMED_BYTES, _TIMINGS = (64, 2**18), 5  # of a short sum and a long one; and the tries at each
_LONGEST_MESSAGE = 2**30  # bytes; MPI counts in 32 bits
_SHARED_FROM = 2**18  # bytes of an array, from which a machine's workers share one copy of it


class MpiCommunicator(MpiMessages):
    """The leader runs the program, and each worker does what it is told."""

    def __init__(self) -> None:
        super().__init__()
        self._in_trouble = MPI.COMM_WORLD.Dup()
        self._firsts = self._all.Split(int(self._machine.rank > 0))  # of each machine; or the rest
        self._under_orders = self.rank > 0
        self._stop = Stop()

    def measure(self) -> Network:
        return self.create_everywhere(_time_sums)

    def create_everywhere(self, factory: Callable[..., T], *arguments: Any) -> T:
        return self._with_workers(("make", factory, arguments), factory, self)

    def call_everywhere(self, method: Callable[..., T], subject: object, *arguments: Any) -> T:
        return self._with_workers(("call", method.__name__, arguments), method, subject)

    def lead(self, program: Callable[[], T]) -> T:
        if self.rank:
            with self._stop.on_signals():
                outcome: T = self._serve()
            return outcome
        try:
            outcome = program()
        except BaseException as error:
            known = isinstance(error, EssmdError)
            self._broadcast(("raise", error if known else SystemExit(1), ()))
            raise
        self._broadcast(("return", outcome, ()))
        return outcome

    def news_of_signal(self) -> int:
        heard = np.array([self._stop.signal or 0])
        self._stop.signal = None
        self._wait(self._all.Iallreduce(MPI.IN_PLACE, heard, MPI.MAX))
        self._count("orders", 1, heard.nbytes)
        return int(heard[0])

    def _with_workers(
        self, order: tuple[str, Any, tuple[Any, ...]], work: Callable[..., T], first: object
    ) -> T:
        """Send the order to the workers, unless this is part of one, and do the leader's part."""
        arguments = order[2]
        if self._under_orders:
            return work(first, *arguments)
        self._broadcast(order)
        self._under_orders = True
        try:
            return work(first, *arguments)
        except BaseException as error:
            self._agree_on(error)
            raise
        finally:
            self._under_orders = False

    def _serve(self) -> Any:
        subject: Any = None
        while True:
            try:
                kind, what, arguments = self._broadcast(None)
            except Exception as error:
                self._abort(error)
            if kind == "return":
                return what
            if kind == "raise":
                raise what
            try:
                if kind == "make":
                    subject = None  # let the last one's memory go first
                    subject = what(self, *arguments)
                else:
                    getattr(subject, what)(*arguments)
            except Exception as error:
                self._agree_on(error)

    def _agree_on(self, error: BaseException) -> None:
        """An error that every rank meets is the leader's to report. Any other would leave the
        rest waiting for ever, so it ends them all."""
        request, deadline = self._in_trouble.Ibarrier(), monotonic() + _PATIENCE
        while not request.Test():
            if monotonic() > deadline:
                self._abort(error)
            sleep(0.001)

    def _abort(self, error: BaseException) -> NoReturn:
        """Of several ranks that come here together, the first speaks."""
        for later in range(self.rank + 1, self.ranks):
            self._in_trouble.Isend(b"", later).Free()
        sleep(_PATIENCE / 10)
        if any(self._in_trouble.Iprobe() for _ in range(100)):  # one look may miss it
            sleep(_PATIENCE)
        code = 1
        if isinstance(error, EssmdError):
            code, text = error.exit_code, str(error)
        elif isinstance(error, MemoryError):
            code, text = InputError.exit_code, "out of memory. Use more ranks, or fewer atoms."
        else:
            text = "".join(traceback.format_exception(error))
        print(f"error: rank {self.rank}: {text}", file=sys.stderr, flush=True)
        sleep(_PATIENCE / 50)  # for the launcher to pass that on
        self._all.Abort(code)

    def _broadcast(self, message: Any) -> Any:
        large: list[Array] = []

        def keeps(buffer: pickle.PickleBuffer) -> bool:
            if is_large := buffer.raw().nbytes >= _SHARED_FROM:
                large.append(np.asarray(buffer.raw()))
            return not is_large

        packed = pack(message, keeps)
        counts = np.array([len(packed), len(large)], np.int64)
        request, drowsy_at = self._all.Ibcast(counts), monotonic() + _ALERT
        while not request.Test():  # the leader may be building a system, or writing, for long
            if monotonic() > drowsy_at:
                sleep(0.001)
            elif self._crowded:
                os.sched_yield()
        packed = self._from_first(self._all, packed, counts[0])
        self._count("orders", 2, len(packed))
        try:
            shared = self._share(large, counts[1]) if counts[1] else []
        except OSError as error:
            problem = f"{gettempdir()}: cannot hold the system for this machine's ranks to share"
            self._abort(OutputError(f"{problem}: {error.strerror}. Set TMPDIR to another folder."))
        return pickle.loads(packed.data, buffers=shared) if self.rank else message

    def _share(self, arrays: list[Array], count: int) -> list[memoryview]:
        """Give each machine one copy of the leader's arrays, in a file that its ranks map. A rank
        that writes to a page gets its own."""
        sizes = np.array([len(one) for one in arrays] or [0] * count, np.int64)
        self._wait(self._all.Ibcast(sizes))
        starts = np.append(0, np.cumsum(sizes // mmap.PAGESIZE + 1) * mmap.PAGESIZE)
        with ExitStack() as stack:
            path = None
            if self._machine.rank == 0:
                path = Path(stack.enter_context(TemporaryDirectory(prefix="essmd-")), "shared")
                with path.open("wb") as file:
                    for n, size in enumerate(sizes):
                        own = None if self.rank else arrays[n]
                        file.seek(starts[n])
                        file.write(self._from_first(self._firsts, own, size).data)
            self._wait(self._machine.Ibarrier())
            with self._machine.bcast(path).open("rb") as copy:
                mapped = memoryview(mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_COPY))
            self._wait(self._machine.Ibarrier())
        return [mapped[start : start + size] for start, size in zip(starts, sizes, strict=False)]

    def _from_first(self, among: MPI.Comm, data: Any, size: int) -> Array:
        """Broadcast the bytes that the first of these ranks has as its `data`."""
        room: Array = np.empty(size, np.uint8) if among.rank else data
        for start in range(0, size, _LONGEST_MESSAGE):
            self._wait(among.Ibcast(room[start : start + _LONGEST_MESSAGE]))
        return room


def _time_sums(communicator: Communicator) -> Network:
    times = np.empty((len(_TIMED_BYTES), _TIMINGS))
    for row, size in zip(times, _TIMED_BYTES, strict=True):
        for trial in range(_TIMINGS):
            began = perf_counter_ns()
            communicator.sum(np.zeros(size // 8))
            row[trial] = perf_counter_ns() - began
    short, long = np.mean(communicator.collect(np.median(times, axis=1)), axis=0).tolist()
    return Network(communicator.ranks, short, max(long - short, 0) / _TIMED_BYTES[1])
