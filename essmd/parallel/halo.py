"""The atoms in one rank's window, whoever owns them: positions in, and forces back."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..kernels import Backend
from .communicator import Communicator
from .decomposition import Exports


class Halo:
    """Carries a window's positions in and its forces back, from one pair search to the next."""

    dipoles: Floats | None = None

    def __init__(
        self, communicator: Communicator, exports: Exports, labels: Ints, backend: Backend
    ) -> None:
        """Each own atom has a row of labels, which its images carry."""
        counts, (self.labels, self.zones) = communicator.swap(
            exports.counts, [labels.take(exports.rows, axis=0), exports.zones], "lists"
        )
        self.positions, self._forces = np.zeros((2, counts.sum(), 3))
        self.forces = self._forces

        # Most images stay on this rank, and go straight to their place.
        kept, self._place = (_run_of(communicator.rank, one) for one in (exports.counts, counts))
        rows, shifts = np.delete(exports.rows, kept), np.delete(exports.shifts, kept, axis=0)
        self._kept = backend.motion.Selection(exports.rows[kept], exports.shifts[kept])
        self._lent = backend.motion.Selection(rows, shifts)
        self._sent, self._returned = np.zeros((2, len(rows), 3))
        self.is_ghost = np.ones(len(self.positions), dtype=bool)
        self.is_ghost[self._place] = False
        lent_counts = exports.counts.copy()
        lent_counts[communicator.rank] = 0
        self._inward = communicator.channel(
            self._sent, lent_counts, self.positions, counts, "ghosts"
        )
        self._outward = communicator.channel(
            self._forces, counts, self._returned, lent_counts, "ghosts"
        )

    def send_positions(self, own: Floats) -> None:
        """Start to send this rank's positions to the windows that hold them."""
        self._lent.copy(own, self._sent)
        self._inward.start()
        self._kept.copy(own, self.positions[self._place])

    def nudge(self) -> None:
        """Help those on their way."""
        self._inward.nudge()

    def wait_for_positions(self) -> None:
        """Wait until the window has all of its own."""
        self._inward.wait()

    def send_forces(self) -> None:
        """Start to send the window's forces to their atoms' ranks."""
        self._outward.start()

    def collect_forces(self, own_forces: Floats) -> None:
        """Wait for the forces on this rank's atoms from every window, and add them in."""
        self._kept.add_back(self._forces[self._place], own_forces)
        self._outward.wait()
        self._lent.add_back(self._returned, own_forces)

    def close(self) -> None:
        """Free the channels."""
        self._inward.close()
        self._outward.close()


class DipolarHalo(Halo):
    """It also carries dipoles in, and the fields at them back. Those follow the `forces`."""

    def __init__(
        self,
        communicator: Communicator,
        exports: Exports,
        labels: Ints,
        backend: Backend,
        own_dipoles: Floats,
    ) -> None:
        super().__init__(communicator, exports, labels, backend)
        unshifted = replace(exports, shifts=np.zeros_like(exports.shifts))
        self._twin, self._own = Halo(communicator, unshifted, labels, backend), own_dipoles
        self.dipoles, self.forces = self._twin.positions, np.zeros((2 * len(self.positions), 3))

    def send_positions(self, own: Floats) -> None:
        super().send_positions(own)
        self._twin.send_positions(self._own)

    def wait_for_positions(self) -> None:
        super().wait_for_positions()
        self._twin.wait_for_positions()

    def send_forces(self) -> None:
        self._forces[...], self._twin.forces[...] = np.split(self.forces, 2)
        super().send_forces()
        self._twin.send_forces()

    def collect_forces(self, own_forces: Floats) -> None:
        super().collect_forces(own_forces)
        self._twin.collect_forces(own_forces[len(self._own) :])

    def close(self) -> None:
        super().close()
        self._twin.close()


def _run_of(rank: int, counts: Ints) -> slice:
    start = int(counts[:rank].sum())
    return slice(start, start + int(counts[rank]))
