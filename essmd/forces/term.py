"""The one interface through which every force is computed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ..arrays import Floats, Snapshot
from ..model.cell import Cell
from ..parallel.communicator import Array
from .particles import LocalParticles


class Want(IntEnum):
    """What an evaluation must give. Each gives forces; the first three are for steps, and may
    sample. A term may return any energy where none is wanted."""

    FORCES = 0
    ENERGY = 1
    # At every step. A pair energy costs a third more than its forces, so it may be summed only
    # now and then, and carried in between by the forces' work: ΔU = −½(F + F′)·Δx.
    RUNNING_ENERGY = 2
    # The energy and the virial, with nothing sampled. It must change nothing in a term, so that
    # looking at a run never changes it.
    EXACT = 3
    AS_GIVEN = 4  # the same, without taking rigid molecules to be in shape


class Output:
    """What the terms of one evaluation add to, on one rank."""

    def __init__(self, rows: Floats, has_fields: bool = False) -> None:
        self._has_fields = has_fields
        self.write_to(rows)
        self.virial = np.zeros(6)  # Σ r_a f_b: xx, yy, zz, xy, yz and zx
        self.energies: list[tuple[ForceTerm, Sequence[float]]] = []
        self.net_forces: list[Floats] = []  # that each mesh's interpolation has left in
        # The rest are for exact evaluations only.
        self.coulomb_virial = 0.0  # the Σ r·f of the terms that make up the sum of q q′/r
        self.tail_virial = 0.0  # of the pairs beyond the cutoff
        self.values: dict[str, float] = {}  # what terms measure for the log, the same on all ranks
        self.electrode_charges: Floats | None = None  # of their atoms, one electrode after another
        self.without_virial: Floats | None = None  # those of `forces` that the pressure leaves out
        self.noise = 0.0  # the last samples' energy, less the exact one

    def write_to(self, rows: Floats) -> None:
        """Take the array to add to: the (particles, 3) `forces`, and then any `fields`, which are
        −∂U/∂μ at each particle of a system with dipoles."""
        particles = len(rows) >> self._has_fields
        self.rows, self.forces, self.fields = rows, rows[:particles], rows[particles:]


class ForceTerm(ABC):
    """One part of the potential energy, in the topology's units.

    Most terms need only `names`, `bind` and `finish`. A term that needs a sum over all ranks, as
    a Fourier sum needs ρ(k), hands its part over in `start`, so that one message serves all terms.
    """

    names: tuple[str, ...]  # under which its energies are reported
    is_global = False  # every rank finds its whole energy, and not just its own atoms' part
    needs_energy = False  # it exerts no force, so a step that wants only forces leaves it out

    def bind(self, particles: LocalParticles) -> None:
        """Take this rank's particles: at the start, and after each sort or migration."""
        return

    def set_cell(self, cell: Cell) -> bool:
        """Take a new cell. Returns whether random batches must be started again."""
        return False

    def begin_stage(self, name: str) -> bool:
        """Hear which stage comes next. Returns whether that changes its force."""
        return False

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        """Begin an evaluation. Returns arrays, which are summed over the ranks in place."""
        return []

    @abstractmethod
    def finish(self, positions: Floats, want: Want, out: Output) -> Sequence[float]:
        """Add to `out.forces`, and if exact to `out.virial`. Returns an energy for each name."""

    @property
    def key(self) -> str:
        """The name of its entry in a checkpoint."""
        return self.names[0]

    def snapshot(self) -> Snapshot:
        """Whatever it needs to go on with the same bits, if anything."""
        return {}

    def restore(self, snapshot: Snapshot, cell: Cell) -> None:
        """Go on from a snapshot, in this cell."""
        return
