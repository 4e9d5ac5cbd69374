"""How a deck spells names, and choices of atoms."""

import re
from collections.abc import Iterable

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
NAME_RULE = "A name is a letter and then letters, digits or _, at most 64 in all."
MOLECULE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_+'*-]{0,63}")  # as in a GROMACS topology
# Two sites with a hyphen between them. A LAMMPS type may name a molecule's site by its number.
PAIR_NAME = re.compile("-".join([NAME.pattern + r"(?:\.[A-Za-z0-9_]{1,70})?"] * 2))
# Atoms by number, as in 1-12; or a species, perhaps with its molecules and a site: water[1-4].O.
_RANGE = r"[1-9][0-9]{0,9}(?:-[1-9][0-9]{0,9})?"
SELECTOR = re.compile(
    rf"(?P<atoms>{_RANGE})|(?P<species>[^\s.\[\]]+)(?:\[(?P<molecules>{_RANGE})\])?(?P<site>\.\S+)?"
)
EVERYWHERE = "*"  # in place of a coordinate or a range: all along that axis


def paired_species(pair_names: Iterable[str]) -> set[str]:
    """The species that these names of [pair] tables mention."""
    return {site.partition(".")[0] for name in pair_names for site in name.split("-")}
