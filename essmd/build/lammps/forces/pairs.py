"""The short-range forces of a script's pairs: in the data file, in the deck, or in a table."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement
from math import isclose
from typing import Any

import numpy as np

from ....deck.rules.pairs import STEEPEST_BORN
from ....formats.lammps.script.commands.pairs import PairForces, ShortTerm, TypePair, mixed_size
from ....formats.lammps.script.reader import LammpsSetup
from ....formats.structure import PairCoefficients, Structure
from ....model.pair_forms import Born
from ....units import UNITS
from ...importing.deck_text import DeckText
from ..atoms.holding import Note
from ..atoms.species import ScriptSpecies
from ..atoms.system import ScriptSystem
from .potentials import in_deck_units, tabulated

_MIXING = {"geometric": "geometric", "arithmetic": "lorentz-berthelot", "sixthpower": "sixth-power"}
_NONE = PairCoefficients(0.0, 0.0)


class ScriptPairs:
    """Sorts the pairs of a system's types. `tables` is the text of the file `table_name`.

    Those with the usual Lennard-Jones force go into the data file, and the others into the deck.
    """

    def __init__(
        self, setup: LammpsSetup, system: ScriptSystem, table_name: str, note: Note
    ) -> None:
        self._setup, self._system, self._table_name, self._note = setup, system, table_name, note
        self._numbers: list[int] = setup.atoms.types[system.first_atoms].tolist()
        places = range(len(self._numbers))
        self.forces = {
            pair: self._forces_of(*pair) for pair in combinations_with_replacement(places, 2)
        }
        charges = setup.atoms.charges[system.first_atoms].tolist()
        coulomb = UNITS[str(system.structure.units)].coulomb / setup.forces.dielectric
        self._terms = {
            (a, b): in_deck_units(one, setup.units, coulomb * charges[a] * charges[b])
            for (a, b), one in self.forces.items()
        }
        alone = {pair: terms[0] for pair, terms in self._terms.items() if len(terms) == 1}
        plain = {pair: term for pair, term in alone.items() if term.potential == "lj"}
        settings = Counter(map(_settings, plain.values())).most_common(1)
        self._plain = {p: term for p, term in plain.items() if _settings(term) == settings[0][0]}
        acting = [*self._plain.values()] or [one for all_ in self._terms.values() for one in all_]
        cutoffs = Counter(term.cutoff for term in acting if term.cutoff)
        self._cutoff = max(cutoffs, key=lambda cutoff: (cutoffs[cutoff], cutoff), default=None)
        self._usual = acting[0] if acting else None
        self._mixing = self._usual.style.mixing if self._usual else "geometric"
        self.tables = ""
        self._keywords: dict[tuple[ShortTerm, ...], str] = {}

    @property
    def is_needed(self) -> bool:
        """Whether the deck has a [lennard_jones]. A water model needs one, even with no force."""
        return bool(self._usual or self._system.waters)

    def added_to(self, structure: Structure) -> Structure:
        """The structure with its Lennard-Jones coefficients; the unlike ones only if need be."""
        if not self.is_needed:
            return structure
        sizes = {pair: self._size(pair) for pair in self._terms}
        is_mixed = all(
            _agree(size, mixed_size(self._mixing, sizes[a, a], sizes[b, b]))
            for (a, b), size in sizes.items()
            if (a, b) in self._plain or not self._terms[a, b]
        )
        pairs = {(a, b): size for (a, b), size in sizes.items() if a == b or not is_mixed}
        return replace(structure, pairs=pairs, pair_style="lj/cut")

    def write(self, text: DeckText, species: list[ScriptSpecies]) -> None:
        """Write [lennard_jones], the sizes of 1-4 pairs, and each pair that needs a table."""
        if not self.is_needed:
            return
        self._write_sizes_14(text)
        self._write_usual(text)
        sites = [site for one in species for site in one.sites.items()]
        keys = {pair: self._own_keys(pair) for pair in self._terms}
        for (first, a), (second, b) in combinations_with_replacement(sites, 2):
            if own := keys[pair := (min(a, b), max(a, b))]:
                name, terms = f"{first}-{second}", self._terms[pair]
                styles = " and ".join(term.style.name for term in terms)
                text.begin(f'pair."{name}"' if "." in name else f"pair.{name}", styles)
                for key, value in own.items():
                    text.give(key, float(f"{value:.12g}") if isinstance(value, float) else value)

    def _forces_of(self, a: int, b: int) -> PairForces:
        """Those of two of the structure's types, unless `neigh_modify exclude` removes them."""
        setup, numbers = self._setup, (self._numbers[a], self._numbers[b])
        forces = setup.forces.pairs[min(numbers), max(numbers)]
        for kind, names, command in setup.forces.exclusions:
            named, atoms = (
                replace(command, args=names),
                [self._system.first_atoms[x] for x in (a, b)],
            )
            if kind == "type":
                has = [np.isin(numbers, setup.types.span("atoms", named, at)) for at in (0, 1)]
            elif kind == "group":
                has = [setup.atoms.group(named, at)[atoms] for at in (0, 1)]
            else:
                continue
            if (has[0] & has[1][::-1]).any():
                return PairForces()
        return forces

    def _size(self, pair: TypePair, of_14: bool = False) -> PairCoefficients:
        term = self._plain.get(pair)
        return PairCoefficients(*term.values[-2:] if of_14 else term.values[:2]) if term else _NONE

    def _write_usual(self, text: DeckText) -> None:
        usual, box = self._usual, self._setup.atoms.cell.diagonal()
        text.begin("lennard_jones", usual.style.name if usual and self._plain else "no pair has it")
        text.give("cutoff", self._cutoff or float(f"{min(box.min() / 4, 3):.2g}"))
        if usual and self._plain and usual.style.switch != "none":
            text.give("modifier", usual.style.switch)
            text.give("switch_distance", usual.switch_distance)
        else:
            text.give("shift", bool(usual and usual.shift))
        if usual and usual.tail:
            text.give("tail", True)
        if usual and self._plain:
            text.give("mixing", _MIXING[self._mixing])
        if usual and usual.style.sums_dispersion:
            text.give("long_range", "pme")
            text.give("tolerance", 1e-4)
            if self._mixing != "geometric":
                self._note(usual.style.command, "past the cutoff, C6 is mixed geometrically.")

    def _write_sizes_14(self, text: DeckText) -> None:
        """CHARMM's dihedrals give their ends a force of their own, which essmd mixes."""
        structure = self._system.structure
        rows = structure.coefficients.get("dihedrals", {})
        weighted = [n for n, row in rows.items() if row.style[:6] == "charmm" and row.values[3]]
        if not weighted:
            return
        types, atoms = structure.links["dihedrals"]
        ends = np.sort(structure.type_of_atom[atoms[np.isin(types, weighted), ::3]])
        own = {
            a: size
            for a in np.unique(ends).tolist()
            if not _agree(size := self._size((a, a), True), self._size((a, a)))
        }
        for a, b in np.unique(ends, axis=0).tolist():
            ours = self._size((a, b))
            if a in own or b in own:
                likes = (self._size((one, one), True) for one in (a, b))
                ours = PairCoefficients(*mixed_size(self._mixing, *likes))
            if not _agree(ours, self._size((a, b), True), 1e-4):
                raise self._plain[a, b].command.lacking(
                    "1-4 coefficients of an unlike pair that are not mixed"
                )
        for index, size in own.items():
            text.begin(f"site.{structure.types[index].label}")
            text.give("sigma_14", size.sigma)
            text.give("epsilon_14", float(f"{size.epsilon:.12g}"))

    def _own_keys(self, pair: TypePair) -> dict[str, Any]:
        """Those of a pair's table in the deck; none if it needs none."""
        terms, usual = self._terms[pair], self._usual
        if not (terms and usual):
            return {}
        first = terms[0]
        keys: dict[str, Any] = {} if first.cutoff == self._cutoff else {"cutoff": first.cutoff}
        if pair in self._plain:
            return keys
        if len(terms) == 1 and first.potential == "born" and _is_sound(first):
            values = dict(zip(("a", "rho", "sigma", "c", "d"), first.values, strict=True))
            if not (values["sigma"] or values["d"]):
                del values["sigma"], values["d"]
            flags = {key: getattr(first, key) for key in ("shift", "tail")}
            if usual.style.switch == "none":
                flags = {key: flag for key, flag in flags.items() if flag != getattr(usual, key)}
            return {"form": "born", **values, **keys, **flags}
        if (known := tuple(terms)) not in self._keywords:
            self._keywords[known] = keyword = "PAIR_{}_{}".format(*(one + 1 for one in pair))
            self.tables += f"\n{keyword}\n{tabulated(terms, self._setup.units)}"
        keyword = self._keywords[known]
        return {"form": "table", "file": self._table_name, "keyword": keyword, "shift": False}


def _settings(term: ShortTerm) -> tuple[object, ...]:
    """What all the pairs of [lennard_jones] share."""
    style = term.style
    return style.switch, term.switch_distance, style.sums_dispersion, term.shift, term.tail


def _is_sound(term: ShortTerm) -> bool:
    """Whether a Born term has the wall that the deck's own form needs."""
    a, rho, sigma, c, d = term.values
    if not (a > 1e-12 and rho > 1e-6 and 0 <= sigma <= STEEPEST_BORN * rho):
        return False
    return Born(term.cutoff, False, False, a, rho, sigma, c, d).inner < term.cutoff


def _agree(first: tuple[float, float], second: tuple[float, float], slack: float = 1e-12) -> bool:
    """Whether two pairs' ε and σ give the same force."""
    if not (first[0] and first[1] and second[0] and second[1]):
        return not (first[0] and first[1]) and not (second[0] and second[1])
    return all(isclose(x, y, rel_tol=slack) for x, y in zip(first, second, strict=True))
