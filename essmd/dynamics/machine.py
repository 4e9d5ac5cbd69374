"""What every stage works on."""

from dataclasses import dataclass

from ..deck import Deck
from ..forces.field import ForceField
from ..system import State, System
from .motion import Motion


@dataclass(frozen=True, eq=False)
class Machine:
    deck: Deck
    seed: int
    system: System
    state: State
    field: ForceField
    motion: Motion
