"""TOML text to one typed, validated, immutable Deck."""

from .model import Deck
from .sources import shipped_decks
from .tables import (
    DynamicStage,
    Electrostatics,
    LennardJones,
    MinimizeStage,
    NveStage,
    NvtStage,
    Output,
    Species,
    Stage,
    System,
)

__all__ = [
    "Deck",
    "DynamicStage",
    "Electrostatics",
    "LennardJones",
    "MinimizeStage",
    "NveStage",
    "NvtStage",
    "Output",
    "Species",
    "Stage",
    "System",
    "shipped_decks",
]
