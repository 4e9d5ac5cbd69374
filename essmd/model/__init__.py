"""What is simulated, as plain data that needs no deck: the topology and the state."""

from .bonded import BondedTerm, Interactions, constrain_bonds, tabulate
from .cell import Cell
from .interfaces import Conductor, Slab, Slit, SmoothWall
from .local_atoms import LocalAtoms
from .pair_forms import PairForm, PairTable
from .restraints import CentreRestraint, PositionRestraint, Restraint
from .sites import MasslessSite
from .species import Species, WaterGeometry
from .state import State
from .switches import SwitchingFunction
from .topology import AtomType, Topology

__all__ = [
    "AtomType",
    "BondedTerm",
    "Cell",
    "CentreRestraint",
    "Conductor",
    "Interactions",
    "LocalAtoms",
    "MasslessSite",
    "PairForm",
    "PairTable",
    "PositionRestraint",
    "Restraint",
    "Slab",
    "Slit",
    "SmoothWall",
    "Species",
    "State",
    "SwitchingFunction",
    "Topology",
    "WaterGeometry",
    "constrain_bonds",
    "tabulate",
]
