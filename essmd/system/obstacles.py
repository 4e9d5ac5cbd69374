"""What a structure file may hold that essmd cannot simulate. `info` reports it; `run` refuses."""

import re
from collections.abc import Sequence
from math import isclose, sqrt

import numpy as np

from ..formats.lammps_types import is_lennard_jones
from ..formats.structure import Structure

MIXING_RULES = ("lorentz-berthelot", "geometric")

_MASSLESS_SITE = re.compile(r"(M|MW|OM|EP|EPW|LP)[0-9]*", re.IGNORECASE)
_HEAVIEST_HYDROGEN = 4.5  # g/mol, with mass moved to it from its oxygen
_ROUNDED_COEFFICIENT = 1e-3  # relative; people type four digits


def find_obstacles(structure: Structure, mixing: Sequence[str] = MIXING_RULES) -> dict[str, str]:
    """Each obstacle's name, and what to do about it. Pairs must follow one of these rules."""
    found = {}
    if not structure.orthogonal:
        found["a triclinic or rotated cell"] = "Give a cell whose vectors lie along x, y and z."
    for kind, count in _count_foreign_links(structure).items():
        found[f"{kind} ({count:,}) other than those of rigid waters"] = (
            "Remove them, if the atoms are to move freely."
        )
    for kind in ("dihedrals", "impropers"):
        if count := len(structure.linked(kind)):
            found[f"{kind} ({count:,})"] = "Remove them."
    style = structure.pair_style
    if sign := _sign_of_four_sites(structure):
        found[f"four-site water, such as TIP4P, with {sign}"] = (
            "Remove these from the file, and use a model with three sites."
        )
    elif style == "unnamed":
        found["pair coefficients of an unnamed style"] = (
            "If they are Lennard-Jones, write # lj/cut after the section's name."
        )
    elif style and not is_lennard_jones(style):
        found[f"pair style {style}, not plain Lennard-Jones"] = (
            "Remove the file's pair coefficients, and give sigma and epsilon in the deck."
        )
    unmixed = {rule: _first_unmixed_pair(structure, rule) for rule in MIXING_RULES}
    if all(unmixed[rule] for rule in mixing):
        name = f"PairIJ Coeffs that {' or '.join(mixing)} mixing does not give"
        fitting = [rule for rule, pair in unmixed.items() if not pair]
        found[f"{name}, as for types {unmixed[mixing[0]]}"] = (
            f'Set lennard_jones.mixing = "{fitting[0]}", which does.'
            if fitting
            else "Replace them with Pair Coeffs, if mixed values will do."
        )
    for section in structure.unread_sections:
        if not section.lower().endswith(" coeffs"):  # those of bonds and so on, judged above
            found[f"the section {section}"] = "Remove it, or correct its name."
    return found


def _count_foreign_links(structure: Structure) -> dict[str, int]:
    """A water's bonds join an oxygen to just two hydrogens, and perhaps those to each other."""
    if not structure.links:
        return {}
    unknown = np.array([kind.element is None for kind in structure.types])[structure.type_of_atom]
    light, heavy = unknown, unknown
    if structure.masses is not None:
        light = unknown & (structure.masses < _HEAVIEST_HYDROGEN)
        heavy = unknown & ~light
    elements = np.array([kind.element or "" for kind in structure.types])[structure.type_of_atom]
    hydrogen, oxygen = light | (elements == "H"), heavy | (elements == "O")

    bonds = structure.linked("bonds")
    arms = bonds[~(elements[bonds] == "H").all(axis=1)]
    degree = np.bincount(arms.ravel(), minlength=structure.atoms)
    centre, end = np.concatenate([arms, arms[:, ::-1]]).T
    fits = oxygen[centre] & (degree[centre] == 2) & hydrogen[end] & (degree[end] == 1)
    fits &= np.bincount(centre[fits], minlength=structure.atoms)[centre] == 2
    water = np.arange(structure.atoms)
    water[end[fits]] = centre[fits]
    counts = {
        kind: int(np.count_nonzero(np.ptp(water[structure.linked(kind)], axis=1)))
        for kind in ("bonds", "angles")
    }
    return {kind: count for kind, count in counts.items() if count}


def _sign_of_four_sites(structure: Structure) -> str | None:
    if "tip4p" in (structure.pair_style or ""):
        return f"coefficients for pair style {structure.pair_style}"
    counts = np.bincount(structure.type_of_atom, minlength=len(structure.types)).tolist()
    kinds = list(zip(structure.types, counts, strict=True))
    massless = [
        (kind.label, count) for kind, count in kinds if _MASSLESS_SITE.fullmatch(kind.label)
    ]
    sites = sum(count for _, count in massless)
    hydrogens = sum(count for kind, count in kinds if kind.element == "H")
    if hydrogens and 2 * sites >= hydrogens:
        return f"massless sites labelled {massless[0][0][:40]}"
    return None


def _first_unmixed_pair(structure: Structure, rule: str) -> str | None:
    for (i, j), pair in structure.pairs.items():
        first, second = structure.pairs[i, i], structure.pairs[j, j]
        epsilon, sigma = sqrt(first.epsilon * second.epsilon), (first.sigma + second.sigma) / 2
        if rule == "geometric":
            sigma = sqrt(first.sigma * second.sigma)
        if not isclose(pair.epsilon, epsilon, rel_tol=_ROUNDED_COEFFICIENT) or (
            epsilon and not isclose(pair.sigma, sigma, rel_tol=_ROUNDED_COEFFICIENT)
        ):
            return f"{structure.types[i].number} and {structure.types[j].number}"
    return None
