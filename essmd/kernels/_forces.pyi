from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats, Ints

class PairForm: ...

class CoulombForm(PairForm):
    def __init__(self, cutoff: float, slope: Floats, smooth: Floats) -> None: ...

class LennardJonesForm(PairForm):
    def __init__(self, table: Floats) -> None: ...

class TileList:
    listed_pairs: int
    def __init__(
        self,
        atoms: Ints,
        tags: Floats,
        exclusion_start: Ints,
        exclusion_partner: Ints,
        blocks: int,
        threads: int,
    ) -> None: ...
    def search(self, positions: Floats, box: Floats, radius: float) -> None: ...
    def prune(self, positions: Floats, radius: float) -> None: ...
    def add_forces(
        self,
        form: PairForm,
        positions: Floats,
        forces: Floats,
        with_energy: bool,
        virial: Floats | None = None,
    ) -> float: ...

class Displacement:
    positions: Floats
    def __init__(self, atoms: Ints, threads: int) -> None: ...
    def mark(self, positions: Floats) -> None: ...
    def measure(self, positions: Floats) -> tuple[float, float]: ...

class ModeSum:
    def __init__(self, atoms: Ints, charges: Floats, blocks: int, threads: int) -> None: ...
    def densities(self, positions: Floats, box: Floats, orders: Ints, width: int) -> Complexes: ...
    def add_forces(self, densities: Complexes, strengths: Floats, forces: Floats) -> float: ...

class ChargeMesh:
    values: NDArray[np.floating[Any]]
    def __init__(
        self,
        atoms: Ints,
        charges: Floats,
        masses: Floats,
        points: tuple[int, ...],
        spline: Floats,
        blocks: int,
        threads: int,
    ) -> None: ...
    def spread(self, positions: Floats, box: Floats) -> None: ...
    def add_forces(self, forces: Floats) -> None: ...

class Module:
    LANE_COUNT: int
    CoulombForm: type[CoulombForm]
    LennardJonesForm: type[LennardJonesForm]
    TileList: type[TileList]
    Displacement: type[Displacement]
    ModeSum: type[ModeSum]
    ChargeMesh: type[ChargeMesh]
    def cap_threads(self, most: int) -> None: ...
