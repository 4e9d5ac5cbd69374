"""The topology of one molecule, in indices within it."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from ...model.bonded import BondedTerm
from ..bonded.terms import OpenPair


@dataclass(frozen=True)
class MoleculeType:
    """One molecule's sites, bonded terms and exclusions. By default, a lone atom's."""

    labels: tuple[str, ...] = ("",)  # of each atom's site
    tables: tuple[str, ...] = ("",)  # the [site.NAME] that may give each atom's parameters
    terms: tuple[BondedTerm, ...] = ()
    excluded: tuple[tuple[int, int], ...] = ()
    open_pairs: tuple[OpenPair, ...] = ()  # listed pairs, until their sites' σ and ε are known

    @cached_property
    def bonds(self) -> list[BondedTerm]:
        """Those of its terms that join it into one molecule."""
        return [term for term in self.terms if term.kind == "bond"]

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each atom, those that it is bonded to."""
        return neighbours_by(len(self.labels), (bond.atoms for bond in self.bonds))

    def pairs_within(self, bonds: int) -> dict[tuple[int, int], int]:
        """The pairs, in order, that are up to this many bonds apart, with the fewest between."""
        pairs: dict[tuple[int, int], int] = {}
        for atom in range(len(self.labels)):
            apart = {atom: 0}
            for step in range(1, bonds + 1):
                apart = {other: step for one in apart for other in self.neighbours[one]} | apart
            pairs |= {(atom, other): apart[other] for other in sorted(apart) if other > atom}
        return pairs

    def tree(self, bonds_only: bool = False) -> list[tuple[int, int]]:
        """Links that reach out from the first atom, each as an atom reached and the next.

        They are bonds; and where those end, the legs of other terms, which need not be bonds.
        """
        branches, reached = [(0, 0)], {0}
        legs = (leg for term in self.terms if not bonds_only for leg in pairwise(term.atoms))
        waiting, others = deque([0]), neighbours_by(len(self.labels), legs)
        by_legs = ((atom, other) for _, atom in branches for other in others[atom])
        while waiting:
            atom = waiting.popleft()
            links = [(atom, other) for other in self.neighbours[atom] if other not in reached]
            if not (links or waiting):
                links = list(islice((leg for leg in by_legs if leg[1] not in reached), 1))
            branches += links
            reached.update(other for _, other in links)
            waiting.extend(other for _, other in links)
        return branches[1:]


def neighbours_by(size: int, bonds: Iterable[tuple[int, ...]]) -> list[list[int]]:
    """For each of so many atoms, those that these bonds join it to."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for i, j in bonds:
        neighbours[i].append(j)
        neighbours[j].append(i)
    return neighbours
