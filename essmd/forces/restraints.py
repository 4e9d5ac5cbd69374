"""The forces of restraints: u = k x², where x is how far a value lies outside [lower, upper]."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, Snapshot
from ..kernels import Index
from ..model import CentreRestraint, PositionRestraint, Restraint, Topology
from ..model.cell import Cell
from ..model.neighbours import lengths
from ..parallel.communicator import Array
from .particles import LocalParticles
from .term import ForceTerm, Output, Want


class RestraintTerm(ForceTerm):
    """What both kinds share. In a stage in which one does not act, its value is still measured."""

    names = ("restraint",)

    def __init__(self, restraint: Restraint, topology: Topology, stage: str | None) -> None:
        self._name, self._stages = restraint.name, restraint.stages
        self._periodic = topology.periodic
        self._slit = topology.slit if topology.slab else None  # which a piston may stretch
        self._acts = False
        self.begin_stage(stage)

    @property
    def key(self) -> str:
        return f"restraint.{self._name}"

    def begin_stage(self, name: str | None) -> bool:
        acted, self._acts = self._acts, self._stages is None or name in self._stages
        return acted != self._acts

    def _shortest_along(self, axes: Floats, apart: Floats, cell: Cell) -> Floats:
        """The free axes go first: in a tilted cell, a drift along them could choose another
        image."""
        wrapped = axes * self._periodic
        return wrapped * cell.minimum_image(wrapped * apart) + (axes - wrapped) * apart


class PositionTerm(RestraintTerm):
    """Ties atoms to places. Its value is the root mean square of their distances from those."""

    def __init__(
        self, restraint: PositionRestraint, topology: Topology, stage: str | None, cell: Cell
    ) -> None:
        """`cell` is the system's own at the start, without a slab's gap."""
        super().__init__(restraint, topology, stage)
        self._whole, self._first_side = restraint, topology.summed_in(cell).box
        self._first_width = self._slit.width(cell) if self._slit else 0.0

    def bind(self, particles: LocalParticles) -> None:
        self._local, self._rows = _local_rows(self._whole.atoms, particles)
        self._take_own()

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        if self._acts or want >= Want.EXACT:
            apart = positions[self._rows] - self._places_in(cell)
            self._apart = self._shortest_along(self._own.axes, apart, cell)
        if want < Want.EXACT:
            return []
        self._squares = np.array([np.square(self._apart).sum()])
        return [self._squares]

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        if want >= Want.EXACT:
            atoms = max(len(np.unique(self._whole.atoms)), 1)
            out.values[self.key] = float(np.sqrt(self._squares[0] / atoms))
        if not self._acts:
            return (0.0,)
        own, distances = self._own, lengths(self._apart)
        excess = distances - distances.clip(own.lower, own.upper)
        forces = (-2 * own.k * excess / distances.clip(1e-300))[:, None] * self._apart
        np.add.at(out.forces, self._rows, forces)
        if want >= Want.EXACT:
            out.virial += _virial(self._apart, forces)
        return (float((own.k * excess**2).sum()),)

    def snapshot(self) -> Snapshot:
        """The places, since a builder need not put the atoms where an earlier release did."""
        return {"places": self._whole.places}

    def restore(self, snapshot: Snapshot, cell: Cell) -> None:
        self._whole = replace(self._whole, places=snapshot.get("places", self._whole.places))
        self._take_own()

    def _places_in(self, cell: Cell) -> Floats:
        """They stretch as the atoms do: with the cell, or across a slit with its piston."""
        places = cell.cartesian(self._own.places)
        if slit := self._slit:
            side = self._first_side[slit.axis]
            stretch = 1 + (cell.box[slit.axis] - side) / self._first_width
            heights = side * self._own.places[:, slit.axis] - slit.low
            places[:, slit.axis] = slit.low + stretch * heights
        return places

    def _take_own(self) -> None:
        by_row = ("atoms", "places", "axes", "k", "lower", "upper")
        own = {name: getattr(self._whole, name)[self._local] for name in by_row}
        self._own = replace(self._whole, **own)


class CentreTerm(RestraintTerm):
    """Holds a centre of mass. Its force is shared among a group's atoms by their masses."""

    def __init__(self, restraint: CentreRestraint, topology: Topology, stage: str | None) -> None:
        super().__init__(restraint, topology, stage)
        self._restraint, self._images = restraint, restraint.images
        self._pivot = np.zeros(3)  # the point that stays still as the system is stretched
        if self._slit and not len(restraint.origin):
            self._pivot[self._slit.axis] = self._slit.low
        first, second = (topology.masses[atoms] for atoms in (restraint.atoms, restraint.origin))
        self._all_weights = np.append(first / first.sum(), -second / (second.sum() or 1))

    def bind(self, particles: LocalParticles) -> None:
        atoms = np.append(self._restraint.atoms, self._restraint.origin)
        local, self._rows = _local_rows(atoms, particles)
        self._weights = self._all_weights[local]
        self._share = float(self._weights.clip(0).sum())  # of the energy, which is this rank's

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        if not self._acts and want < Want.EXACT:
            return []
        self._cell, self._sum = cell, np.einsum("i,ia->a", self._weights, positions[self._rows])
        return [self._sum]

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float]:
        if not self._acts and want < Want.EXACT:
            return (0.0,)
        own, apart = self._restraint, self._sum + self._cell.cartesian(self._images)
        apart = (
            own.axes * apart if own.signed else self._shortest_along(own.axes, apart, self._cell)
        )
        out.values[self.key] = value = float(apart.sum() if own.signed else lengths(apart))
        excess = (value - min(max(value, own.lower), own.upper)) * self._acts
        force = -2 * own.k * excess * (own.axes if own.signed else apart / max(value, 1e-300))
        np.add.at(out.forces, self._rows, np.outer(self._weights, force))
        if want >= Want.EXACT:
            out.virial += self._share * _virial((apart - own.axes * self._pivot)[None], force[None])
        return (self._share * own.k * excess**2,)

    def snapshot(self) -> Snapshot:
        return {"images": self._images}

    def restore(self, snapshot: Snapshot, cell: Cell) -> None:
        self._images = snapshot.get("images", self._images)


def restraint_terms(topology: Topology, stage: str | None, cell: Cell) -> list[ForceTerm]:
    """A term for each of the topology's restraints, as they act in the named stage."""

    def for_forces(fractions: Floats) -> Floats:  # whose cell has a slab's gap
        longer = topology.summed_in(cell)
        return fractions if longer is cell else longer.fractional(cell.cartesian(fractions))

    return [
        CentreTerm(replace(one, images=for_forces(one.images)), topology, stage)
        if isinstance(one, CentreRestraint)
        else PositionTerm(replace(one, places=for_forces(one.places)), topology, stage, cell)
        for one in topology.restraints
    ]


def _local_rows(atoms: Ints, particles: LocalParticles) -> tuple[Ints, Ints]:
    """Which of some atoms this rank has, by their places among them, and their rows here."""
    rows = Index(particles.ids[: particles.topology.atoms]).places(atoms)
    local = np.flatnonzero(rows >= 0).astype(np.int32)
    return local, rows[local]


def _virial(arms: Floats, forces: Floats) -> Floats:
    tensor = np.einsum("ia,ib->ab", arms, forces)
    return np.asarray((tensor + tensor.T)[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]] / 2)
