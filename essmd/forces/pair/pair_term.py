"""One pair potential, summed over its own neighbour list of the particles that feel it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints, Snapshot
from ...errors import InputError
from ...kernels import Backend
from ...model.cell import Cell
from ...parallel.decomposition import Window
from ..particles import Particles
from ..term import ForceTerm, Output, Want
from .exclusions import Partners

if TYPE_CHECKING:
    from ...kernels._forces import PairKernel

_SKINS = 0.7, 0.2  # of the search and of the pruning, in mean spacings between the list's atoms
_FRESH_EVERY = 10  # steps, for a running energy
# Carrying an energy by work errs about as much as Verlet's own energy does, per atom as 1/√N. From
# this many atoms on that is under 1e-4 kT, for a stiff force and for Coulomb's.
_RUNNING_FROM = {"stiff": 7000, "soft": 500}
_FIXED_BIT, GHOST_BIT = 3, 4  # of an atom's zones, after those of the three axes

# Which of some particles feel a potential, and for each the one number that its kernel needs.
Tags = Callable[[Particles], tuple[NDArray[np.bool_], Floats]]


@dataclass(frozen=True, eq=False)
class PairPotential:
    """A pair kernel, and whom it acts on.

    A strict potential's list misses nothing. Otherwise it allows for the fastest atom, but not for
    two of the fastest meeting head on. That is for a force which is down to the tolerance at the
    cutoff: a rare pair found a step late then costs far less than the tolerance, though more than
    the rounding of double precision.
    """

    name: str  # under which its energy is reported
    form: "PairKernel"
    cutoff: float
    tags: Tags
    atoms: int  # that feel it, in the whole box
    strict: bool
    skins: tuple[float, float] = _SKINS
    caution: float = 1.0  # widens that allowance, if it is not strict


def tags_by_type(type_of_atom: Ints, feels: NDArray[np.bool_], rows: Floats) -> Tags:
    """For a potential between atoms, given for each type whether it feels it, and its row in the
    kernel's table."""

    def tags(particles: Particles) -> tuple[NDArray[np.bool_], Floats]:
        types = type_of_atom[particles.ids]
        return feels[types] & ~particles.is_virtual, rows[types]

    return tags


def skins(
    atoms: int, cutoff: float, cell: Cell, spacings: tuple[float, float]
) -> tuple[float, float]:
    """How far past the cutoff the search looks, and how far the pruned list reaches."""
    search = min(spacings[0] * cell.spacing(atoms), 2 * cutoff, 0.49 * cell.narrowest)
    return search, search * spacings[1] / spacings[0]


class PairTerm(ForceTerm):
    """A potential and its list: a wide one, pruned often into a narrow one (Páll and Hess, 2013,
    doi:10.1016/j.cpc.2013.06.003). `NeighborLists` keeps that up to date, and the term acts at the
    positions that it last took. On a rank it may have no particles at all."""

    def __init__(self, potential: PairPotential, backend: Backend, ranks: int) -> None:
        self.potential, self.names = potential, (potential.name,)
        self.leaves_out: NDArray[np.bool_] | None = None  # by id: two of these do not meet
        self.changes = 0  # counts the searches and the prunings
        self._tiles = backend.forces.TileList(*backend.share_out(potential.atoms // ranks))
        self._members, self._is_empty = np.empty(0, dtype=np.int32), True
        self._has_inside: bool | None = None  # pairs that need no ghosts; None until asked
        self._may_run = potential.atoms >= _RUNNING_FROM["stiff" if potential.strict else "soft"]
        self._energy, self._age = 0.0, _FRESH_EVERY

    @property
    def listed_pairs(self) -> int:
        """How many pairs the kernel computes, whether or not they lie inside the cutoff."""
        return 0 if self._is_empty else self._tiles.listed_pairs

    @property
    def early_form(self) -> "PairKernel | None":
        """What `finish` will sum between far steps, if it can be begun before the ghosts come."""
        return self.potential.form

    def start_inside(self, positions: Floats) -> None:
        """Between far steps, sum the pairs that need no ghosts, whose rows are not read. `update`
        and `finish` must follow."""
        if self._is_empty or not (form := self.early_form):
            return
        if self._has_inside is None:
            self._has_inside = self._tiles.find_inside()
        if self._has_inside:
            _, since_pruning = self._tiles.update_inside(positions)
            if self._closing(*since_pruning) <= self._prune_skin:
                self._tiles.start_forces(form)

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        if self._is_empty:
            return (0.0,)
        form = self.potential.form
        if want >= Want.EXACT:
            before = out.virial[:3].sum()
            energy, _ = self._tiles.add_forces(form, out.forces, True, False, out.virial)
            if self.potential.name == "real":
                out.coulomb_virial += float(out.virial[:3].sum() - before)
            return (energy,)
        runs = want is Want.RUNNING_ENERGY and self._may_run
        fresh = self._age >= _FRESH_EVERY if runs else want is not Want.FORCES
        summed, work = self._tiles.add_forces(form, out.forces, fresh, runs)
        self._energy = self._energy - work if runs and not fresh else summed
        self._age = _FRESH_EVERY if not runs else 1 if fresh else self._age + 1
        return (self._energy,)

    def search_radius(self, cell: Cell) -> float:
        """Choose the skins for this cell, and return how far the search will look."""
        potential = self.potential
        self._search_skin, self._prune_skin = skins(
            potential.atoms, potential.cutoff, cell, potential.skins
        )
        return potential.cutoff + self._search_skin

    def take_particles(
        self,
        particles: Particles,
        partners: Partners,
        zones: NDArray[np.uint8] | None = None,
        wanted: NDArray[np.bool_] | bool = True,
    ) -> None:
        """Take the particles to list, and whom each excludes. Two whose zones share an axis's
        bit are another rank's pair."""
        feels, tags = self.potential.tags(particles)
        self._members = np.flatnonzero(feels & wanted).astype(np.int32)
        self._is_empty = not len(self._members)
        if self.leaves_out is not None:
            bits = self.leaves_out[particles.ids] * np.uint8(1 << _FIXED_BIT)
            zones = np.asarray(bits if zones is None else zones | bits, dtype=np.uint8)
        self._tiles.take_atoms(self._members, tags, *partners, zones)

    def meets_images(self, cell: Cell) -> bool:
        """Whether two images of one atom can lie inside the cutoff."""
        return 2 * self.potential.cutoff > cell.narrowest * (1 + 1e-9)

    def search(self, positions: Floats, window: Window, offsets: Floats | None = None) -> None:
        """Build the wide list, and prune it. `offsets` are those of `Exclusions`, if the cell is so
        narrow that an exclusion must not hold for every image."""
        self.searched_at, self._age = positions.take(self._members, axis=0), _FRESH_EVERY
        self._has_inside = None
        if self._is_empty:
            return
        cell, radius = window.cell.reduced, self.potential.cutoff + self._search_skin
        vectors, frame = (cell, None) if cell.is_upright else (cell.upright, cell.frame)
        try:
            self._tiles.search(
                positions, vectors.matrix, radius, window.periodic, frame, window.filled, offsets
            )
        except OverflowError:
            raise InputError(
                "Over 250,000 atoms are crowded into a small part of the box, which the pair "
                "list cannot hold. Use a box with less empty space, or a shorter cutoff."
            ) from None
        self._prune()

    def with_members_at(self, searched_at: Floats, positions: Floats) -> Floats:
        """A copy of the positions, with which to repeat an earlier search."""
        earlier = positions.copy()
        earlier[self._members] = searched_at
        return earlier

    def update(self, positions: Floats, may_search: bool = True) -> float:
        """Take up new positions, and prune if that is due. Returns the share of the search's skin
        that they have used: past 1, the list is out of date, and a caller that may search must."""
        if self._is_empty:
            return 0.0
        since_search, since_pruning = self._tiles.update(positions)
        used = self._closing(*since_search) / self._search_skin
        if (used <= 1 or not may_search) and self._closing(*since_pruning) > self._prune_skin:
            self._prune()
        return used

    def snapshot(self) -> Snapshot:
        """Where the list was pruned decides the order of every sum."""
        pruned_at = None if self._is_empty else self._tiles.pruned_at
        return {"pruned_at": pruned_at, "energy": self._energy, "age": self._age}

    def prune_as_at(self, snapshot: Snapshot, positions: Floats | None) -> None:
        """Go on from a snapshot, after the same search; and then take these positions, if any."""
        if not self._is_empty:
            if snapshot["pruned_at"].shape == self._tiles.pruned_at.shape:
                self._tiles.go_back_to(snapshot["pruned_at"])
            self._prune()
            if positions is not None:
                self.update(positions)  # prunes again, if another release formed other clusters
                if snapshot["age"] < _FRESH_EVERY:  # the next step's work starts from these forces
                    unused = np.zeros_like(positions)
                    self._tiles.add_forces(self.potential.form, unused, False, True)
        self._energy, self._age = snapshot["energy"], snapshot["age"]

    def inherit(self, snapshots: list[Snapshot], rank: int) -> None:
        """Go on from the snapshots of another number of ranks, after a new search."""
        self._energy = 0.0 if rank else sum(snapshot["energy"] for snapshot in snapshots)

    def _prune(self) -> None:
        self.changes += 1
        self._tiles.prune(self.potential.cutoff + self._prune_skin)

    def _closing(self, farthest: float, typical: float) -> float:
        """By how much two atoms may have come closer."""
        if self.potential.strict:
            return 2 * farthest
        return min(2 * farthest, self.potential.caution * max(farthest, 2.5 * typical))
