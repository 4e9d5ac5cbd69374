"""A deck's atoms: their parameters, their topology and where they start."""

from .build import Built, build_system
from .contacts import check_contacts
from .frames import FrameFormatter
from .model import PairTable, Site, Species, System, WaterGeometry
from .state import State

__all__ = [
    "Built",
    "FrameFormatter",
    "PairTable",
    "Site",
    "Species",
    "State",
    "System",
    "WaterGeometry",
    "build_system",
    "check_contacts",
]
