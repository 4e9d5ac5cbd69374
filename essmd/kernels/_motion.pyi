from collections.abc import Iterable

from ..arrays import Floats, Ints

class Bodies:
    def __init__(self, atoms: Ints, mass: float, threads: int) -> None: ...
    def kick_and_drift(
        self,
        positions: Floats,
        velocities: Floats,
        forces: Floats,
        kick_time: float,
        drift_time: float,
    ) -> float: ...
    def kick(
        self, positions: Floats, velocities: Floats, forces: Floats, time: float
    ) -> tuple[float, float, float, float, float]: ...
    def scale(
        self, velocities: Floats, translation: float, rotation: float, boost: Iterable[float]
    ) -> None: ...

class RigidWaters(Bodies):
    def __init__(
        self,
        atoms: Ints,
        oxygen_mass: float,
        hydrogen_mass: float,
        oh: float,
        hh: float,
        threads: int,
    ) -> None: ...

class Module:
    Bodies: type[Bodies]
    RigidWaters: type[RigidWaters]
    def cap_threads(self, most: int) -> None: ...
    def fill_normal(
        self, out: Floats, widths: Floats, key: int, step: int, threads: int
    ) -> None: ...
