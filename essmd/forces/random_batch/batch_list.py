"""The random batch list (Liang, Xu and Zhao, 2021, doi:10.1063/5.0056515): pairs inside a core are
summed, and those of the shell around it are sampled.

Whole tiles are sampled, which keeps the vector loop and Newton's third law.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...kernels import Backend
from ...model.cell import Cell
from ...parallel.communicator import Array
from ..long_range.plan import SumOptions
from ..pair.pair_term import PairPotential, PairTerm
from ..term import Output, Want

if TYPE_CHECKING:
    from ...kernels._forces import BatchTileList


class RandomBatchList(PairTerm):
    """With paced sampling each tile of the shell comes at even intervals, as a mode does.
    Independent sampling gives the tiles new phases at every step."""

    _tiles: "BatchTileList"
    early_form = None

    def __init__(
        self, potential: PairPotential, options: SumOptions, backend: Backend, ranks: int
    ) -> None:
        assert options.core_cutoff
        super().__init__(potential, backend, ranks)
        self._tiles = backend.forces.BatchTileList(
            *backend.share_out(potential.atoms // ranks), potential.cutoff - options.core_cutoff
        )
        self.options = options
        self.seed: int | None = None  # None for the whole sum
        self.turn = 0  # counts the samples

    def sample(self, random: np.random.Generator | None, rank: int) -> None:
        """Start sampling from this stream; or, with none, take the whole sum."""
        self.seed = None if random is None else int(random.integers(2**62)) + (rank << 42)
        self.turn = 0

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        """Move on to the next sample. A step that sums its pairs twice takes the same one."""
        self.turn += want < Want.EXACT
        return []

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        """The energy is always summed: the work of a sample's forces cannot carry it."""
        if want >= Want.EXACT:
            (energy,) = super().finish(positions, want, out)
            out.noise += self._energy - energy
            return (energy,)
        if self._is_empty or self.seed is None:
            (self._energy,) = super().finish(positions, Want.ENERGY, out)
        else:
            is_paced = self.options.sampling == "paced"
            seed, turn = (self.seed, self.turn) if is_paced else (self.seed + self.turn, 0)
            form, fraction = self.potential.form, self.options.shell_fraction
            self._energy = self._tiles.add_sample(form, out.forces, fraction, seed, turn)
        return (self._energy,)
