"""Writing a run's frames, as extended XYZ, DCD or XTC."""

import os
from collections.abc import Callable, Iterable
from math import isclose

import numpy as np

from ...arrays import Floats, Ints
from ...build.engine import DeckEngine
from ...dynamics.dynamic_stage import Dynamics
from ...errors import OutputError
from ...export.psf import psf_pieces
from ...formats import dcd, xtc
from ...model import State
from ...model.cell import transformed
from ...remarks import log_remarks
from ..files import GrowingFile, replacing, write_whole, writing
from ..folder import (
    ATOM_TABLE,
    DCD,
    DCD_VELOCITIES,
    FRAME_TABLE,
    PSF,
    TOPOLOGY,
    TRAJECTORY,
    XTC,
    RunFolder,
)
from .formatter import FrameFormatter
from .trajectory import CELL_COLUMNS

_XTC_SPACING = {"real": 0.01, "lj": 0.001}  # in Å, which is GROMACS's default, and in σ
_PICOSECOND = {"real": 1e3, "lj": 1.0}  # readers show times in ps, so one τ is written as one


def chosen_atoms(engine: DeckEngine) -> Ints:
    """The indices of the atoms that go into the frames, in input order."""
    by_name = {species.name: species for species in engine.topology.species}
    names = engine.deck.output.trajectory_species or tuple(by_name)
    if missing := [name for name in names if name not in by_name]:
        raise engine.deck.error(
            "output.trajectory_species",
            f"names {missing[0]}, which has no atoms. Choose from {', '.join(by_name)}.",
        )
    return np.sort(np.concatenate([by_name[name].atoms.ravel() for name in set(names)]))


def write_psf(engine: DeckEngine, folder: RunFolder) -> None:
    """Write the names, charges and bonds of the frames' atoms, for other programs."""
    if os.path.lexists(folder / PSF):
        log_remarks([f"{folder / PSF} is not a run's, so it is kept, and none is written."])
        return
    with replacing(folder / PSF) as stream:
        stream.writelines(psf_pieces(engine.topology, chosen_atoms(engine)))


class XyzWriter:
    """Writes frames to trajectory.xyz, through `append(name, pieces)`."""

    def __init__(self, engine: DeckEngine, append: Callable[[str, Iterable[bytes]], None]) -> None:
        self._formatter = FrameFormatter(engine.topology)
        self._atoms = chosen_atoms(engine)
        self._velocities = engine.deck.output.trajectory_velocities
        self._append = append

    def write(self, stage: Dynamics, state: State) -> None:
        """Add the state as a frame, labelled with the stage's step and time."""
        frame = self._formatter.trajectory_frame(
            state,
            step=stage.step,
            time=stage.time,
            stage=stage.settings.name,
            atoms=self._atoms,
            velocities=self._velocities,
        )
        self._append(TRAJECTORY, frame)


class BinaryWriter:
    """Writes frames as DCD or XTC. Those hold only coordinates, so two tables beside them name the
    frames and the atoms. XTC cannot hold velocities, so they are always DCD.

    A cell that is not upright is turned, and the frames' table has its vectors.
    """

    def __init__(
        self, engine: DeckEngine, folder: RunFolder, files: dict[str, GrowingFile]
    ) -> None:
        self._engine, self._folder = engine, folder
        self._atoms, output = chosen_atoms(engine), engine.deck.output
        self._index = files[FRAME_TABLE]
        self._xtc = files[XTC] if output.trajectory_format == "xtc" else None
        self._files = {} if self._xtc else {"positions": files[DCD]}  # those that are DCD
        if output.trajectory_velocities:
            self._files["velocities"] = files[DCD_VELOCITIES]
        self._header: dcd.Header | None = None
        self._frames = 0
        self._evenly_spaced = True
        if (file := next(iter(self._files.values()), None)) and file.size:
            self._header = dcd.read_header(file.path)
            self._frames = (file.size - dcd.HEADER_BYTES) // self._header.frame_bytes
            self._update_count(self._header)  # frames after the checkpoint have been trimmed

    def write(self, stage: Dynamics, state: State) -> None:
        """Add the state as a frame. The first one also writes the topology and the atom table."""
        if not self._index.size:
            self._begin(state)
        row = f"{stage.settings.name},{stage.step},{float(stage.time)!r}"
        if not state.cell.is_upright:
            row += "".join(f",{entry!r}" for entry in state.cell.matrix.ravel().tolist())
        if self._xtc:
            self._xtc.append(frame := self._xtc_frame(stage, state))
            row += f",{xtc.checksum(frame)}"
        if self._files:
            self._write_dcd(stage, state)
        self._index.append(f"{row}\n".encode())

    def _begin(self, state: State) -> None:
        from ...export.structure import topology_pdb

        topology = self._engine.topology
        write_whole(self._folder / ATOM_TABLE, self._atom_table())  # first: it vouches for the next
        write_whole(self._folder / TOPOLOGY, topology_pdb(topology, state, self._atoms))
        names = ["stage", "step", "time", *(() if state.cell.is_upright else CELL_COLUMNS)]
        self._index.append((",".join(names + ["checksum"] * bool(self._xtc)) + "\n").encode())

    def _upright(self, state: State, name: str) -> Floats:
        vectors: Floats = getattr(state, name)[self._atoms]
        return vectors if state.cell.is_upright else transformed(vectors, state.cell.frame.T)

    def _xtc_frame(self, stage: Dynamics, state: State) -> bytes:
        positions, units = self._upright(state, "positions"), self._engine.deck.units
        if np.abs(positions).max() > xtc.FARTHEST:
            raise OutputError(
                f"{self._folder / XTC}: cannot hold an atom that has travelled over "
                f'{xtc.FARTHEST:,.0f}. Run with output.trajectory_format = "xyz".'
            )
        time = stage.time / _PICOSECOND[units]
        with writing(self._folder / XTC):
            return xtc.pack_frame(
                state.cell.upright.matrix, positions, stage.step, time, _XTC_SPACING[units]
            )

    def _write_dcd(self, stage: Dynamics, state: State) -> None:
        deck = self._engine.deck
        interval = deck.intervals(deck.stages[stage.index]).trajectory_every
        first = dcd.Header(len(self._atoms), stage.step, interval, self._timestep(stage))
        self._header = header = self._header or first
        self._check_spacing(header, stage)
        cell = state.cell.upright
        for name, file in self._files.items():
            frame = dcd.pack_frame(cell.lengths, cell.angles, self._upright(state, name))
            file.append(frame if file.size else header.pack(1) + frame)
        self._frames += 1
        self._update_count(header)

    def _atom_table(self) -> bytes:
        topology = self._engine.topology
        names = [topology.species[index].name for index in topology.molecule_of_atom[:, 0].tolist()]
        elements = [one.element for one in topology.types]
        types, firsts = topology.type_of_atom.tolist(), topology.first_atom_of_molecule.tolist()
        rows = (
            f"{i + 1},{names[i]},{elements[types[i]]},{firsts[i] + 1}\n"
            for i in self._atoms.tolist()
        )
        return "".join(["atom,species,element,first_atom\n", *rows]).encode()

    def _timestep(self, stage: Dynamics) -> float:
        femtoseconds = 1e3 / _PICOSECOND[self._engine.deck.units]
        return stage.settings.timestep * femtoseconds / dcd.AKMA_TIME

    def _check_spacing(self, header: dcd.Header, stage: Dynamics) -> None:
        same_timestep = isclose(header.timestep, self._timestep(stage), rel_tol=1e-6)
        if self._evenly_spaced and not (
            same_timestep and stage.step == header.step_of(self._frames)
        ):
            self._evenly_spaced = False
            note = (
                f"DCD holds one time step and one interval, and the frame at step "
                f"{stage.step:,} does not keep to them. Other programs will mistime such frames: "
                f"take the times from {FRAME_TABLE}, as essmd does."
            )
            log_remarks([note])

    def _update_count(self, header: dcd.Header) -> None:
        for file in self._files.values():
            with writing(file.path), file.path.open("r+b") as stream:
                stream.write(header.pack(self._frames))
