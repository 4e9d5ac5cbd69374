"""How much memory a run needs."""

from ...cgroups import memory_limit
from ...deck import Deck

BYTES_PER_ATOM = 1300  # state, forces and pair lists, at a liquid's density
# For each atom of the whole system: the modes, and a start's working memory; and the one copy of
# the topology and the first state, or of a checkpoint.
_BYTES_ON_EVERY_RANK, _BYTES_ON_EVERY_MACHINE = 100, 400
_BYTES_IN_A_MOLECULE = 2000  # an atom's bonded terms, which every rank has for one of each species


def check_room_for_ranks(
    deck: Deck, atoms: int, ranks: int, ranks_here: int, in_molecules: int = 0
) -> None:
    """Refuse a run whose ranks on this machine would need more memory than it has. One molecule of
    each species has `in_molecules` atoms in all."""
    each = atoms * (BYTES_PER_ATOM / ranks + _BYTES_ON_EVERY_RANK)
    each += in_molecules * _BYTES_IN_A_MOLECULE
    needed = ranks_here * each + atoms * _BYTES_ON_EVERY_MACHINE
    if ranks > 1 and (limit := memory_limit()) is not None and needed > limit:
        raise deck.error(
            "species",
            f"makes {atoms:,} atoms, for which the {ranks_here} ranks on this machine need about "
            f"{needed / 1e9:.3g} GB, and there is {limit / 1e9:.3g} GB. Use fewer ranks on each "
            "machine, with more threads.",
        )
