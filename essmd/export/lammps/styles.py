"""LAMMPS's pair styles, and the commands that set them.

LAMMPS has one shift, one tail correction and one rule of exclusions for each pair style, where
essmd has them for each pair. So pairs that differ in these get sub-styles of `hybrid/overlay`.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from .text import command

# The shares of the short-range and the Coulomb force that pairs 1, 2 and 3 bonds apart keep.
Exclusions = tuple[tuple[float, float], ...]
NO_MOLECULES: Exclusions = ((1, 1),) * 3


class PairStyle(NamedTuple):
    """A pair style with its settings. Pairs that agree in all of them share it."""

    name: str
    arguments: tuple[object, ...]
    excluded: Exclusions
    shift: bool = False
    tail: bool = False
    purpose: str = ""


StyleTerm = tuple[PairStyle, tuple[object, ...]]  # with one pair's coefficients


def style_commands(
    terms: Mapping[tuple[int, int], list[StyleTerm]], names: Mapping[int, str], spacing: float
) -> list[str]:
    """The commands for these terms of each pair of types, which have these names.

    With no term at all, LAMMPS still needs a cutoff, and gets the atoms' `spacing`.
    """
    found = dict.fromkeys(style for own in terms.values() for style, _ in own)
    # A hybrid keeps the last sub-style's flags as its own, and needs the tail's.
    styles = sorted(found, key=lambda style: style.tail)
    rules = {style.excluded for style in styles} or {NO_MOLECULES}
    # A sub-style can replace any weight but 0 and 1.
    weights = _weights(min(rules)) if len(rules) == 1 else "lj/coul 0.5 0.5 0.5"
    lines = [command("special_bonds", weights)]
    if not styles:
        return [*lines, command("pair_style", "zero", spacing), command("pair_coeff", "* *")]

    is_hybrid = len(styles) > 1 or not all(terms.values())
    labels = _labels(styles) if is_hybrid else {styles[0]: ""}
    words = [word for style in styles for word in (style.name, *style.arguments)]
    lines.append(command("pair_style", "hybrid/overlay" * is_hybrid, *words))
    for (i, j), own in terms.items():
        rows = [(labels[style], *values) for style, values in own] or [("none",)]
        lines += [
            command("pair_coeff", i, j, *row, comment=f"{names[i]}-{names[j]}") for row in rows
        ]
    for style in styles:
        which = f"pair {labels[style]}" * is_hybrid
        special = _weights(style.excluded, "special ") * (len(rules) > 1)
        flags = f"shift {_yes(style.shift)} tail {_yes(style.tail)}"
        lines.append(command("pair_modify", which, special, flags, comment=style.purpose))
    return lines


def _labels(styles: list[PairStyle]) -> dict[PairStyle, str]:
    """A hybrid numbers the sub-styles of one name, if it has several."""
    counts, seen = Counter(style.name for style in styles), Counter[str]()
    labels = {}
    for style in styles:
        seen[style.name] += 1
        labels[style] = style.name + f" {seen[style.name]}" * (counts[style.name] > 1)
    return labels


def _weights(rule: Exclusions, prefix: str = "") -> str:
    short, coulomb = (" ".join(f"{x:.15g}" for x in shares) for shares in zip(*rule, strict=True))
    if short == coulomb:
        return f"{prefix}lj/coul {short}"
    return f"{prefix}lj {short} {prefix}coul {coulomb}"


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"
