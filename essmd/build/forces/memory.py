"""The memory of the pair lists, the modes and the mesh, estimated before most is taken."""

from math import pi, prod

from ...cgroups import memory_limit
from ...deck import Deck
from ...forces.long_range.plan import Plan
from ...forces.pair.pair_term import PairPotential, skins
from ...limits import MAX_NEIGHBOURS
from ...model.cell import Cell

_CUTOFF_KEYS = {
    "lennard_jones": "lennard_jones.cutoff",
    "pair": "pair",
    "real": "electrostatics.cutoff",
}
_BYTES_PER_PAIR = 0.7  # in the wide list and the narrow one, with room to grow
_BYTES_PER_MODE, _BYTES_PER_MESH_POINT = 150, 12


def check_memory(
    deck: Deck, terms: list[PairPotential], plans: list[Plan], cell: Cell, ranks: int
) -> int:
    """The bytes that one rank needs. Refuses a cutoff for which they would not fit."""
    total, limit = 0.0, memory_limit()
    for plan in plans:
        points = prod(plan.mesh.points) if plan.mesh else 0
        total += _BYTES_PER_MODE * plan.modes.count + _BYTES_PER_MESH_POINT * points
        if limit is not None and total > limit:
            raise deck.error(
                f"{plan.options.section}.cutoff",
                f"leaves modes that need {total / 1e9:.3g} GB, and there is {limit / 1e9:.3g} GB. "
                "Raise it, or loosen the tolerance.",
            )
    for term in terms:
        atoms, cutoff = term.atoms, term.cutoff
        spacing = cell.spacing(atoms)
        neighbours = 4 * pi / 3 * (cutoff / spacing) ** 3
        reach = (cutoff + skins(atoms, cutoff, cell, term.skins)[0]) / spacing + 2
        total += atoms / ranks * 2 * pi / 3 * reach**3 * _BYTES_PER_PAIR
        if neighbours > MAX_NEIGHBOURS:
            problem = f"about {neighbours:,.0f} neighbours, and the limit is {MAX_NEIGHBOURS:,}"
        elif limit is not None and total > limit:
            problem = f"pairs that need {total / 1e9:.3g} GB, and there is {limit / 1e9:.3g} GB"
        else:
            continue
        raise deck.error(_CUTOFF_KEYS[term.name], f"gives each atom {problem}. Lower it.")
    return int(total)
