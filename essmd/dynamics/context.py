"""The system as it is now: its state, its forces, and the last exact look at them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, Snapshot
from ..forces.extra import ExtraForce, ForceFunction
from ..forces.force_field import ForceField
from ..forces.random_batch.batches import Sizes, Streams
from ..kernels import Index
from ..model import LocalAtoms, State, Topology
from ..model.cell import Cell
from ..parallel.platform import Platform
from .bodies.motion import Motion
from .health.blow_up import BlowUp, check_box, check_fene_bonds, check_slab
from .observation import Observation, measure

_SAVED = ("positions", "velocities", "has_velocities")  # of the state
_SORTING_CELL = 2.5  # in mean spacings
_AT_ONCE = 50_000  # atoms of the whole system, which bounds the working memory


class Context:
    """What every stage works on. Every rank must make the same calls, in the same order.

    Each rank knows the whole topology. Its state and forces are those of its local atoms: the
    molecules, or pieces of large ones, whose first atoms lay in its brick when they last migrated.
    They are in the order of `local_atoms.ids`, which even on one process is not the input's.
    """

    def __init__(
        self, topology: Topology, whole: State, force_field: ForceField, platform: Platform
    ) -> None:
        """Take a copy of this rank's part of the `whole` state, which is in input order."""
        self.topology, self.force_field = topology, force_field
        self.communicator, self.clock = platform.communicator, platform.clock
        self.backend = platform.backend
        self.half_step = 0.0  # Δt/2, in a stage that reads its temperature at half steps
        self.extra_forces: list[ExtraForce] = []
        self._observation: Observation | None = None
        self._read_velocities: Callable[[], Floats] | None = None
        ids = self._in_own_brick(whole)
        self.state, self.local_atoms = _part_of(whole, ids), LocalAtoms.of(topology, ids)
        self.motion = Motion(topology, self.local_atoms, platform)
        force_field.bind(self.local_atoms, self.state)
        self.earlier_far_forces = np.zeros_like(force_field.far_forces)

    def observe(self) -> Observation:
        """Measure the present state exactly, once. Looking never changes a run.

        Raises BlowUp if a force is not finite, a bond has broken, or an atom has left a slab.
        """
        if self._observation is None:
            exact = self.force_field.exact(self.state)
            if not exact.is_finite:
                raise BlowUp.of_force(self.local_atoms, exact.forces).worst(self.communicator)
            check_fene_bonds(self.topology, self.local_atoms, self.state, self.communicator)
            if self.force_field.walls:
                check_slab(self.force_field.walls.lost, self.communicator)
            self._observation = measure(self.motion, self.present_state(), exact, self.half_step)
        return self._observation

    def set_state(
        self,
        positions: Floats | None = None,
        velocities: Floats | None = None,
        cell: Cell | None = None,
    ) -> bool:
        """Take new rows for the local atoms, or a new cell, and drop what followed from the old.

        Whatever changes the state in place must call it too: with no argument, if the forces are
        about to be computed. Returns whether the cell needed new modes, and so new batches.
        Between far steps, always pass velocities, such as those of `present_state`.
        """
        self._observation, self._read_velocities, state = None, None, self.state
        if velocities is not None:
            state.velocities[...], state.has_velocities = velocities, True
        if positions is not None:
            state.positions[...] = positions
        if cell is not None:
            state.cell = cell
            return self.force_field.set_cell(state)
        if positions is not None:
            self.force_field.update_lists(state)
        return False

    def extra_force(self, function: ForceFunction) -> ExtraForce:
        """Make a term of a user's function, which can be tried before `add_extra_force`."""
        number = len(self.extra_forces)
        term = ExtraForce(function, number, lambda: self.state.cell, self._free_momentum)
        term.bind(self.force_field.particles)
        return term

    def add_extra_force(self, term: ExtraForce) -> None:
        """Let it act from the next evaluation on."""
        self.extra_forces.append(term)
        self.force_field.add_term(term)
        self._observation = None

    def read_velocities_by(self, read: Callable[[], Floats]) -> None:
        """Say that the velocities are out of step, until `set_state`, and how to read them."""
        self._read_velocities = read

    def present_state(self) -> State:
        """The local state, with velocities of the same moment as its positions. Do not change it.

        Between far steps, those are a corrected copy, so the run is undisturbed.
        """
        read = self._read_velocities
        return replace(self.state, velocities=read()) if read else self.state

    def rescale(self, factor: float, cooling: float = 1.0) -> bool:
        """Scale each side of the box by the factor, as `Motion.stretch` does, through `set_state`.
        A slab's piston changes the slit's volume as much.

        Raises BoxOutOfRange if the cell would be far narrower than the cutoff.
        """
        if self.topology.slab:
            self.motion.move_piston(self.state, factor**3, cooling**3)
            return self.set_state(cell=self.state.cell)
        check_box(
            self.state.cell.scaled(factor), self.force_field.longest_cutoff, self.topology.units
        )
        self.motion.stretch(self.state, factor, cooling)
        return self.set_state(cell=self.state.cell)

    def reshape(self, cell: Cell, turn: Floats | None = None, cools: bool = False) -> bool:
        """The same for a cell of any new shape, as `Motion.deform` does."""
        check_box(cell, self.force_field.longest_cutoff, self.topology.units)
        self.motion.deform(self.state, cell, np.eye(3) if turn is None else turn, cools)
        return self.set_state(cell=cell)

    def migrate(self) -> None:
        """Even out the ranks' bricks, hand each piece to the rank whose brick it is now in, and
        put neighbours in space close together in memory. It changes a result only by rounding."""
        state, ids, communicator = self.state, self.local_atoms.ids, self.communicator
        layers = 1 + self.topology.has_dipoles  # each travels with its atom
        moving = [state.velocities, *self._force_arrays().values()]
        carried = [state.positions, *(one for rows in moving for one in np.split(rows, layers))]
        carried += [] if state.dipoles is None else [state.dipoles]
        if communicator.ranks > 1:
            self.force_field.rebalance(state)
            ranks = self.force_field.ranks_at(self._leaders_at(ids, state.positions), state)
            _, (ids, *carried) = communicator.send_rows(ranks, [ids, *carried])
        order = self._order_in_space(ids, carried[0])
        for rows in carried:
            rows[...] = rows.take(order, axis=0)
        if state.dipoles is not None:
            state.dipoles = carried.pop()
            carried[1:] = map(np.vstack, zip(carried[1::2], carried[2::2], strict=True))
        state.positions, state.velocities, *forces = carried
        self._bind(ids.take(order))
        for room, rows in zip(self._force_arrays().values(), forces, strict=True):
            room[...] = rows

    def fastest(self, symptom: str) -> BlowUp:
        """Blame a blow-up on the fastest atom of all."""
        own = BlowUp.at_largest(self.local_atoms, self.state.velocities, symptom)
        return own.worst(self.communicator)

    def gather(self, rows: Floats) -> Floats:
        """Collect all ranks' rows on the leader, in input order."""
        return self.communicator.gather_rows(self.motion.rows[: len(rows)], rows)

    def whole_state(self) -> State:
        """Collect a copy of the state of all atoms on the leader, in input order."""
        state = self.present_state()
        positions, velocities = self.gather(state.positions), self.gather(state.velocities)
        dipoles = None if state.dipoles is None else self.gather(state.dipoles)
        return replace(state, positions=positions, velocities=velocities, dipoles=dipoles)

    def snapshot(self) -> Snapshot:
        """Collect on the leader all that `restore` needs, with which rank holds each atom where."""
        by_rank, whole = self.communicator.gather(self.local_atoms.ids), self.whole_state()
        owners, rows = np.zeros((2, self.topology.atoms if by_rank else 0), dtype=np.int32)
        for rank, ids in enumerate(by_rank):
            owners[ids], rows[ids] = rank, np.arange(len(ids), dtype=np.int32)
        atoms = {
            "state": {"box": whole.box, "cell": whole.cell.matrix}
            | {name: getattr(whole, name) for name in _SAVED},
            **{name: self.gather(forces) for name, forces in self._force_arrays().items()},
            "ranks": self.communicator.ranks,
            "owners": owners,
            "rows": rows,
        }
        if whole.dipoles is not None:
            atoms["dipoles"] = whole.dipoles
        if self._read_velocities:
            atoms["half_step_velocities"] = self.gather(self.state.velocities)
        return {"machine": atoms, "force_field": self.force_field.snapshot()}

    def restore(self, snapshot: Snapshot, sizes: Sizes | None, streams: Streams) -> None:
        """Go back to a snapshot from any number of ranks, with batches of these sizes, or none."""
        atoms = snapshot["machine"]
        saved = atoms["state"]
        whole = State(Cell(saved.get("cell", saved["box"])), *(saved[name] for name in _SAVED))
        whole.velocities = atoms.get("half_step_velocities", whole.velocities)
        whole.dipoles = atoms.get("dipoles")
        if atoms["ranks"] == self.communicator.ranks:
            ids = self._own(atoms["owners"])
            ids[atoms["rows"][ids]] = ids.copy()
        else:
            ids = self._in_own_brick(whole)
        self.state = _part_of(whole, ids)
        self._bind(ids)
        self.force_field.restore(snapshot["force_field"], self.state, sizes, streams)
        for name, room in self._force_arrays().items():
            room[...] = atoms[name][self.motion.rows] if name in atoms else 0

    def _free_momentum(self) -> None:
        """From now on the centre of mass has its three degrees of freedom, and is never stopped."""
        self.topology = replace(self.topology, is_pushed=True)
        self.motion.count_freedom(self.topology)

    def _force_arrays(self) -> dict[str, Floats]:
        """The forces that the next step needs from the last, by their names in a checkpoint."""
        force_field = self.force_field
        far = {"far_forces": force_field.far_forces, "earlier_far_forces": self.earlier_far_forces}
        return {"forces": force_field.forces} | (far if force_field.near_cutoff else {})

    def _bind(self, ids: Ints) -> None:
        self.local_atoms = LocalAtoms.of(self.topology, ids)
        self.force_field.bind(self.local_atoms, self.state)
        self.motion.bind(self.local_atoms)
        self.earlier_far_forces = np.zeros_like(self.force_field.far_forces)
        self.set_state()

    def _in_own_brick(self, whole: State) -> Ints:
        leaders, found = self.topology.first_atom_of_piece, []
        for first in range(0, len(leaders), _AT_ONCE):
            at = whole.positions.take(leaders[first : first + _AT_ONCE], axis=0)
            found.append(first + self._own(self.force_field.ranks_at(at, whole)))
        return np.concatenate(found)

    def _leaders_at(self, ids: Ints, positions: Floats) -> Floats:
        """Where the first atom of each one's piece is."""
        return positions.take(Index(ids).places(self.topology.first_atom_of_piece[ids]), axis=0)

    def _own(self, owners: Ints) -> Ints:
        return np.flatnonzero(owners == self.communicator.rank).astype(np.int32)

    def _order_in_space(self, ids: Ints, positions: Floats) -> Ints:
        """By the cell of each piece's first atom: x, then y, then z, as the kernels go."""
        cell, leaders = self.state.cell.reduced, self.topology.first_atom_of_piece[ids]
        side = _SORTING_CELL * cell.spacing(self.topology.atoms)
        cells = np.ceil(cell.widths / side).astype(int)
        is_leader = leaders == ids
        places = np.floor(cell.fractional(positions[is_leader]) * cells).astype(int)
        in_cells = np.ravel_multi_index(places.T, cells, mode="wrap")
        of_atoms = in_cells[Index(ids[is_leader]).places(leaders)]
        return np.lexsort((leaders, of_atoms)).astype(np.int32)


def _part_of(whole: State, ids: Ints) -> State:
    part = State(whole.cell, whole.positions[ids], whole.velocities[ids], whole.has_velocities)
    if whole.dipoles is not None and whole.spins is not None:
        part.dipoles = whole.dipoles[ids]
        part.velocities = np.vstack([part.velocities, whole.spins[ids]])
    return part
