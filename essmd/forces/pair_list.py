"""When to search for pairs and when to prune them, and the term that sums over them."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Ints, Snapshot
from ..errors import InputError
from ..kernels import Backend
from ..system import State, System
from .terms import Term

if TYPE_CHECKING:
    from ..kernels._forces import Displacement, PairForm

# In mean spacings between the list's atoms.
_SEARCH_SKIN = 0.7
_PRUNE_SKIN = 0.2


def skins(atoms: int, cutoff: float, box: Floats) -> tuple[float, float]:
    """How far past the cutoff the search looks, and how far the pruned list reaches."""
    spacing = float(box.prod() / atoms) ** (1 / 3)
    search = min(_SEARCH_SKIN * spacing, 2 * cutoff, 0.49 * float(box.min()))
    return search, search * _PRUNE_SKIN / _SEARCH_SKIN


class PairList:
    """The pairs of some atoms within one cutoff: a wide list, pruned often into a narrow one.

    A strict list misses nothing. Otherwise it allows for the fastest atom, but not for two of
    the fastest meeting head on. That is for a force which is down to the tolerance at the
    cutoff: a rare pair found a step late then costs far less than the tolerance.
    """

    def __init__(
        self,
        system: System,
        atoms: Ints,
        tags: Floats,
        cutoff: float,
        strict: bool,
        backend: Backend,
    ) -> None:
        self.atoms, self.cutoff, self._strict = atoms, cutoff, strict
        kernels = backend.forces
        self.tiles = kernels.TileList(
            atoms, tags, *_partners(system), *backend.share_out(len(atoms))
        )
        self._searched = kernels.Displacement(atoms, backend.threads)
        self._pruned = kernels.Displacement(atoms, backend.threads)
        self._search_skin = self._prune_skin = -1.0

    def follow(self, state: State) -> None:
        if self._closing(self._searched, state) > self._search_skin:
            self.renew(state)
        elif self._closing(self._pruned, state) > self._prune_skin:
            self._prune(state.positions)

    def renew(self, state: State) -> None:
        self._search(state.positions, state.box)
        self._prune(state.positions)

    def snapshot(self) -> Snapshot:
        """Where the lists were made decides the order of every sum."""
        return {
            "searched": self._searched.positions.copy(),
            "pruned": self._pruned.positions.copy(),
        }

    def restore(self, snapshot: Snapshot, state: State) -> None:
        positions = state.positions.copy()
        positions[self.atoms] = snapshot["searched"]
        self._search(positions, state.box)
        positions[self.atoms] = snapshot["pruned"]
        self._prune(positions)

    def _closing(self, since: "Displacement", state: State) -> float:
        """By how much two atoms may have come closer."""
        farthest, typical = since.measure(state.positions)
        return 2 * farthest if self._strict else min(2 * farthest, max(farthest, 2.5 * typical))

    def _search(self, positions: Floats, box: Floats) -> None:
        self._search_skin, self._prune_skin = skins(len(self.atoms), self.cutoff, box)
        try:
            self.tiles.search(positions, box, self.cutoff + self._search_skin)
        except OverflowError:
            raise InputError(
                "Over 250,000 atoms are crowded into a small part of the box, which the pair "
                "list cannot hold. Use a box with less empty space, or a shorter cutoff."
            ) from None
        self._searched.mark(positions)

    def _prune(self, positions: Floats) -> None:
        self.tiles.prune(positions, self.cutoff + self._prune_skin)
        self._pruned.mark(positions)


def _partners(system: System) -> tuple[Ints, Ints]:
    """Each atom's excluded partners: where its run starts, and all the runs."""
    atom, partner = np.concatenate([system.exclusions, system.exclusions[:, ::-1]]).T
    counts = np.bincount(atom + 1, minlength=system.atoms + 1)
    return np.cumsum(counts, dtype=np.int32), partner[np.argsort(atom, kind="stable")]


class PairTerm(Term):
    """One pair form, summed over one list."""

    def __init__(self, name: str, pairs: PairList, form: "PairForm") -> None:
        self.name, self.pairs, self._form = name, pairs, form

    def follow(self, state: State) -> None:
        self.pairs.follow(state)

    def follow_box(self, state: State) -> None:
        self.pairs.renew(state)

    def add_forces(self, state: State, forces: Floats, with_energy: bool) -> float:
        return self.pairs.tiles.add_forces(self._form, state.positions, forces, with_energy)

    def add_exact(self, state: State, forces: Floats, virial: Floats) -> float:
        return self.pairs.tiles.add_forces(self._form, state.positions, forces, True, virial)

    def snapshot(self) -> Snapshot:
        return self.pairs.snapshot()

    def restore(self, snapshot: Snapshot, state: State) -> None:
        self.pairs.restore(snapshot, state)
