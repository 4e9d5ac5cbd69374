"""A model of the time that a step takes, in nanoseconds on one core.

Every automatic choice comes from it, so that a run can be repeated. Only the cost of messages
between ranks is measured, since networks differ a hundredfold.
"""

from math import pi, prod

from ...model.cell import Cell
from ...parallel.communicator import Network
from .mesh import choose_mesh
from .modes import highest_orders
from .plan import MESH_SHARE, Plan
from .splittings import Splitting

PER_MODE_AND_ATOM = 0.28
PER_MESH_POINT = 3.0  # the unit of Mesh.cost
PER_MESH_CALL = 15_000.0
_FAR_LIST, _ENERGY = 1.5, 0.3  # in a pair's forces
_PER_PRODUCT = 0.035  # in the mesh's transform
_PER_STENCIL_ROW = 2.0  # spread and gathered
_PER_MESH_MODE = 8.0
_PER_ELECTRODE_PAIR = 15.0  # inside the cutoff, with the search for it
_PER_PAIR = 0.7  # listed, which is about those within a spacing of the cutoff


def pair_time(cutoff: float, spacing: float) -> float:
    """For one atom's pairs, where the atoms lie this far apart on average."""
    return _PER_PAIR * 2 * pi / 3 * (cutoff / spacing + 1) ** 3


def far_pair_time(cutoff: float, spacing: float, with_energy: bool) -> float:
    """The same on a far step, whose list has had several steps to go out of date."""
    return pair_time(cutoff, spacing) * (_FAR_LIST + _ENERGY * with_energy)


def electrode_time(cutoff: float, density: float) -> float:
    """For one electrode atom's pairs, with other charges of this density on one side of it."""
    return _PER_ELECTRODE_PAIR * 2 * pi / 3 * cutoff**3 * density


def mode_count(splitting: Splitting, cell: Cell) -> float:
    """Roughly how many modes there are: half of the ball inside the brick of orders."""
    return pi / 12 * prod(2.0 * m + 1 for m in highest_orders(splitting, cell))


def batch_time(plan: Plan, batch: int) -> float:
    """For a batch of this many modes, over all atoms."""
    modes = plan.modes  # in a tilted cell, some quartets are only partly wanted
    summed = min(batch, modes.count) * float(modes.multiplicity.sum()) / max(modes.count, 1)
    return PER_MODE_AND_ATOM * plan.charges.points * summed


def mesh_time(plan: Plan, ranks: int = 1) -> float:
    """For the mesh that PME takes for these modes. Ranks share the atoms and the mesh's points,
    and each has all the modes."""
    mesh = plan.mesh if plan.options.method == "pme" else None
    mesh = mesh or choose_mesh(plan.modes, plan.charges, MESH_SHARE * plan.options.tolerance)
    x, y, z = (points / float(ranks ** (1 / 3)) + mesh.order for points in mesh.points)
    a, b, c = (2 * m + 2 for m in highest_orders(plan.splitting, plan.modes.cell))
    transform = _PER_PRODUCT * 2 * x * c * (y * z + y * b + a * b)
    stencils = _PER_STENCIL_ROW * mesh.order**2 * plan.charges.points / ranks
    return PER_MESH_CALL + transform + stencils + _PER_MESH_MODE * plan.modes.count


def traffic_time(modes: int, network: Network) -> float:
    """For a far step's two sums over the ranks: of this many densities, and of the energies."""
    return 2 * network.latency + 16 * modes * network.per_byte
