from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats, Ints

class PairKernel: ...

class CoulombForm(PairKernel):
    def __init__(self, cutoff: float, slope: Floats, smooth: Floats) -> None: ...

class LennardJonesForm(PairKernel):
    def __init__(self, table: Floats) -> None: ...

class NearLennardJonesForm(PairKernel):
    def __init__(self, table: Floats) -> None: ...

class CoulombAndNearForm(PairKernel):
    def __init__(self, table: Floats, coulomb: PairKernel) -> None: ...

class FarLennardJonesForm(PairKernel):
    def __init__(self, table: Floats, near_cutoff: float) -> None: ...

class SwitchedForm(PairKernel):
    def __init__(
        self, table: Floats, start: float, cutoff: float, factor: Floats, addends: Floats
    ) -> None: ...

class SplineForm(PairKernel):
    def __init__(self, table: Floats, cubics: Floats) -> None: ...

class ScreenedForm(PairKernel):
    def __init__(self, cutoff: float, powers: Floats) -> None: ...

class DispersionForm(PairKernel):
    def __init__(self, table: Floats, cutoff: float, slope: Floats, smooth: Floats) -> None: ...

class TileList:
    listed_pairs: int
    pruned_at: NDArray[np.floating[Any]]
    def __init__(self, blocks: int, threads: int) -> None: ...
    def take_atoms(
        self,
        atoms: Ints,
        tags: Floats,
        exclusion_start: Ints,
        exclusion_partner: Ints,
        zones: NDArray[np.uint8] | None = None,
    ) -> None: ...
    def search(
        self,
        positions: Floats,
        cell: Floats,
        radius: float,
        periodic: Sequence[bool] = ...,
        frame: Floats | None = None,
        filled: float = 1.0,
        offsets: Floats | None = None,
    ) -> None: ...
    def update(self, positions: Floats) -> list[tuple[float, float]]: ...
    def find_inside(self) -> bool: ...
    def update_inside(self, positions: Floats) -> list[tuple[float, float]]: ...
    def start_forces(self, form: PairKernel) -> None: ...
    def prune(self, radius: float) -> None: ...
    def go_back_to(self, pruned_at: NDArray[np.floating[Any]]) -> None: ...
    def add_forces(
        self,
        form: PairKernel,
        forces: Floats,
        with_energy: bool,
        with_work: bool,
        virial: Floats | None = None,
    ) -> tuple[float, float]: ...

class BatchTileList(TileList):
    def __init__(self, blocks: int, threads: int, thickness: float) -> None: ...
    def add_sample(
        self, form: PairKernel, forces: Floats, fraction: float, key: int, turn: int
    ) -> float: ...

class DipolarForm(PairKernel):
    def __init__(self, cutoff: float, scale: float, series: Floats) -> None: ...

class DipolarTileList(TileList):
    def add_dipolar(
        self,
        form: DipolarForm,
        dipoles: Floats,
        forces: Floats,
        fields: Floats,
        virial: Floats | None = None,
    ) -> float: ...

class ModeSum:
    def __init__(self, blocks: int, threads: int) -> None: ...
    def take_atoms(self, atoms: Ints, charges: Floats) -> None: ...
    def densities(self, positions: Floats, cell: Floats, orders: Ints, width: int) -> Complexes: ...
    def add_forces(self, densities: Complexes, strengths: Floats, forces: Floats) -> float: ...

class MeshSum:
    OVERHANG: int
    net_force: list[float]
    kept_points: tuple[int, int, int]
    def __init__(self, bases: list[Floats], spline: Floats, blocks: int, threads: int) -> None: ...
    def take_atoms(self, atoms: Ints, charges: Floats) -> None: ...
    def densities(self, positions: Floats, cell: Floats, orders: Ints, width: int) -> Complexes: ...
    def add_forces(self, densities: Complexes, strengths: Floats, forces: Floats) -> float: ...

class MeshProbe(MeshSum):
    def set_charges(self, charges: Floats) -> None: ...
    def take_field(self, densities: Complexes, strengths: Floats) -> None: ...
    def potentials(self, positions: Floats) -> Floats: ...

class Module:
    CoulombForm: type[CoulombForm]
    LennardJonesForm: type[LennardJonesForm]
    NearLennardJonesForm: type[NearLennardJonesForm]
    CoulombAndNearForm: type[CoulombAndNearForm]
    FarLennardJonesForm: type[FarLennardJonesForm]
    SwitchedForm: type[SwitchedForm]
    SplineForm: type[SplineForm]
    ScreenedForm: type[ScreenedForm]
    DispersionForm: type[DispersionForm]
    TileList: type[TileList]
    BatchTileList: type[BatchTileList]
    DipolarForm: type[DipolarForm]
    DipolarTileList: type[DipolarTileList]
    ModeSum: type[ModeSum]
    MeshSum: type[MeshSum]
    MeshProbe: type[MeshProbe]
    def cap_threads(self, most: int) -> None: ...
