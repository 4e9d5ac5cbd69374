"""A species' `massless` key: its sites with no mass, and how each is placed."""

from dataclasses import dataclass
from math import fsum
from typing import Literal, NamedTuple

from ...limits import MAX_MOLECULE_ATOMS
from .lists import Numbers
from .numbers import Count, Number
from .reader import Reader, Reading
from .words import Choice, Name

SiteForm = Literal["average", "2fd", "3fd", "3fad", "3out", "4fdn"]

SITE_KEYS = {
    "site": Name(),
    "form": Choice(SiteForm),
    "parents": Numbers(Count(1, MAX_MOLECULE_ATOMS)),
    "parameters": Numbers(Number(-1e6, 1e6)),
}
# Each form's first digit counts its parents.
_PARAMETERS = {"2fd": "a", "3fd": "a, b", "3fad": "theta, d", "3out": "a, b, c", "4fdn": "a, b, c"}
_EXAMPLE = '{ site = "M", form = "average", parents = [1, 2], parameters = [0.5, 0.5] }'
_ROUNDING = 1e-5  # in the sum of the weights


class Massless(NamedTuple):
    """One site. Its parents count from 1: the molecule's atoms, and then its earlier sites."""

    site: str
    form: str
    parents: tuple[int, ...]
    parameters: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class MasslessRows(Reader):
    """A list of tables, each with every key of `Massless`."""

    def read(self, value: object, context: Reading) -> tuple[Massless, ...]:
        rows = value if isinstance(value, list) and value else [value]
        return tuple(_read_row(row, context) for row in rows)


def _read_row(row: object, context: Reading) -> Massless:
    if not isinstance(row, dict) or row.keys() != set(Massless._fields):
        raise ValueError(f"needs just these four keys for each site: {_EXAMPLE}.")
    found = []
    for key, reader in SITE_KEYS.items():
        try:
            found.append(reader.read(row[key], context))
        except ValueError as problem:
            raise ValueError(f"has a site whose {key} {problem}") from None
    site = Massless._make(found)
    if fault := _problem(site):
        raise ValueError(f"has a site {site.site} that {fault}")
    return site


def _problem(site: Massless) -> str:
    _, form, parents, parameters = site
    if len(set(parents)) < len(parents):
        return f"has the parents {list(parents)}. Name each only once."
    if form == "average":
        if len(parameters) == len(parents) and abs(fsum(parameters) - 1) < _ROUNDING:
            return ""
        return "is an average, so its parameters must be a weight for each parent, with the sum 1."
    if (len(parents), len(parameters)) == (int(form[0]), _PARAMETERS[form].count(",") + 1):
        return ""
    return f"is {form}, which takes {form[0]} parents and the parameters [{_PARAMETERS[form]}]."
