"""The memory of the pair lists, the modes and the mesh, estimated before most is taken."""

from math import pi, prod

from ..arrays import Floats
from ..deck import Deck
from ..kernels import Backend
from ..limits import MAX_NEIGHBOURS
from ..system import System
from ..system.memory import memory_limit
from .lennard_jones import interacting_atoms
from .pair_list import skins
from .plan import CoulombPlan

_BYTES_PER_TILE = 10  # in the wide list and the narrow one, with room to grow
_BYTES_PER_MODE, _BYTES_PER_MESH_POINT = 150, 40


def check_memory(
    deck: Deck, system: System, plan: CoulombPlan | None, box: Floats, backend: Backend
) -> int:
    """The bytes that they need. Refuses a cutoff for which they would not fit."""
    lists = {}
    if system.pair_table and (atoms := len(interacting_atoms(system))):
        lists["lennard_jones.cutoff"] = atoms, float(system.pair_table.cutoff.max())
    if plan:
        lists["electrostatics.cutoff"] = int((system.charges != 0).sum()), plan.splitting.cutoff

    total, limit = 0.0, memory_limit()
    if plan:
        points = prod(plan.mesh.points) if plan.mesh else 0
        total = _BYTES_PER_MODE * plan.modes.count + _BYTES_PER_MESH_POINT * points
        if limit is not None and total > limit:
            raise deck.error(
                "electrostatics.cutoff",
                f"leaves modes that need {total / 1e9:.3g} GB, and there is {limit / 1e9:.3g} GB. "
                "Raise it, or loosen the tolerance.",
            )
    for key, (atoms, cutoff) in lists.items():
        spacing = float(box.prod() / atoms) ** (1 / 3)
        neighbours = 4 * pi / 3 * (cutoff / spacing) ** 3
        reach = (cutoff + skins(atoms, cutoff, box)[0]) / spacing + 1
        total += atoms * 2 * pi / 3 * reach**3 / backend.lanes * _BYTES_PER_TILE
        if neighbours > MAX_NEIGHBOURS:
            problem = f"about {neighbours:,.0f} neighbours, and the limit is {MAX_NEIGHBOURS:,}"
        elif limit is not None and total > limit:
            problem = f"pairs that need {total / 1e9:.3g} GB, and there is {limit / 1e9:.3g} GB"
        else:
            continue
        raise deck.error(key, f"gives each atom {problem}. Lower it.")
    return int(total)
