"""A table on its way to being valid.

Keys are read one by one, and rules then run on whatever was sound. So one bad value hides no
other fault, and every problem is reported at once.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from .. import tables
from ..tables import Table
from ..text.origin import Origin
from ..text.tree import SET, Node, Unreadable, dotted
from ..values.reader import Reading
from ..wording import either, fold, nearest, show

T = TypeVar("T", bound=Table, covariant=True)

_HOMES: dict[type[Table], str] = {
    tables.Settings: "at the top, above the first table",
    tables.System: "in [system]",
    tables.SpeciesTable: "in [species.NAME]",
    tables.Bond: "in [bond.NAME]",
    tables.Angle: "in [angle.NAME]",
    tables.Dihedral: "in [dihedral.NAME]",
    tables.Improper: "in [improper.NAME]",
    tables.Restraint: "in [restraint.NAME]",
    tables.LiquidTable: "in [liquid.NAME]",
    tables.Wall: "in [wall.NAME]",
    tables.Electrode: "in [electrode.NAME]",
    tables.Salt: "in [salt.NAME]",
    tables.Pair: "in [pair.A-B]",
    tables.LennardJones: "in [lennard_jones]",
    tables.Electrostatics: "in [electrostatics]",
    **{model: f'in a [[stage]] of kind "{kind}"' for kind, model in tables.STAGE_KINDS.items()},
    tables.OutputTable: "in [output]",
}
# What other programs call a key, where its spelling gives no clue. Spelt as `fold` gives.
_SYNONYMS = {
    "dt": "timestep",
    "t": "temperature",
    "temp": "temperature",
    "q": "charge",
    "n": "count",
    "number": "count",
    "eps": "epsilon",
    "rc": "cutoff",
    "rcut": "cutoff",
    "accuracy": "tolerance",
    "debyelength": "screening_length",
    "dispersion": "long_range",
    "dielectric": "permittivity",
    "concentration": "molality",
    "ensemble": "kind",
    "style": "form",
    "potential": "voltage",
    "frozen": "fixed",
    "efield": "electric_field",
    "field": "electric_field",
    "sequence": "atoms",
    "lj": "lennard_jones",
    "coulomb": "electrostatics",
}
# Suggestions are slow, and nobody reads past the first few dozen.
_MOST_SUGGESTIONS = 200


@dataclass
class Report:
    """All that there is to say about a deck. Each key gets its first problem only."""

    origin: Origin
    units: str | None = None
    problems: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def refuse(self, key: str, problem: str) -> None:
        """Record a dotted key's problem, unless it has one already."""
        self.problems.setdefault(key, problem)

    def note(self, key: str, remark: str) -> None:
        """Say that a dotted key has no effect, or was rounded."""
        self.notes.append(self.origin.describe(key, remark))

    def warn(self, key: str, remark: str) -> None:
        """Doubt a dotted key's value, which is legal. That keeps the verdict from ok."""
        self.warnings.append(self.origin.describe(key, remark))


class Draft(Generic[T]):
    """One table's sound values. `key in draft` says if a key was given, sound or not."""

    def __init__(self, model: type[T], node: Node, path: tuple[str, ...], report: Report) -> None:
        self.model = model
        self.node = node
        self.path = path
        self.report = report
        self.values: dict[str, Any] = {}
        # A misspelt key is reported as such, and not again as a missing one.
        self.misspelt: set[str] = set()
        if path and node.place is not None:
            report.origin.places.setdefault(dotted(*path), node.place)
        for key, place in node.places.items():
            report.origin.places.setdefault(dotted(*path, key), place)

    def read(self, *, others: Iterable[str] = ()) -> "Draft[T]":
        """Check each key. `others` are known too, but are read elsewhere."""
        known = list(dict.fromkeys([*self.model.model_fields, *others]))
        for key in self.node:
            if key in self.model.model_fields:
                self._read_value(key)
            elif key not in known:
                self._refuse_unknown(key, known)
        return self

    def __contains__(self, key: str) -> bool:
        return key in self.node

    def get(self, key: str) -> Any:
        """The key's sound value; its default if it was not given; otherwise None."""
        if key in self.values or key in self or key in self.misspelt:
            return self.values.get(key)
        definition = self.model.model_fields[key]
        return None if definition.is_required() else definition.default

    def lacks(self, *keys: str) -> bool:
        """Whether none of the keys was given, even misspelt."""
        return not any(key in self or key in self.misspelt for key in keys)

    def require(self, key: str, fix: str) -> None:
        """Refuse the table if it lacks this key. `fix` says what to write."""
        if self.lacks(key):
            self.refuse(key, f"is missing. {fix}")

    def exclude(self, first: str, second: str, fix: str = "Keep one of them.") -> None:
        """Refuse two keys that were given together, blaming an override if there is one."""
        if first in self and second in self:
            if self.node.places.get(first) == SET:
                first, second = second, first
            self.refuse(second, f"conflicts with {first}. {fix}")

    def refuse(self, key: str, problem: str) -> None:
        """Record a problem with one of this table's keys."""
        self.report.refuse(dotted(*self.path, key), problem)

    def note(self, key: str, remark: str) -> None:
        """Say that one of this table's keys has no effect, or was rounded."""
        self.report.note(dotted(*self.path, key), remark)

    def warn(self, key: str, remark: str) -> None:
        """Doubt the unit of a value, unless it is written with one, which shows what was meant."""
        written = self.node.get(key)
        parts = written if isinstance(written, list) else [written]
        if any(isinstance(part, str) for part in parts):
            self.report.origin.with_units[(*self.path, key)] = written
        else:
            self.report.warn(dotted(*self.path, key), remark)

    def build(self) -> T:
        """The finished table, once the report has no problems."""
        table = self.model.model_construct(**self.values)
        for key, reason in table.unused_keys().items():
            if key in self:
                self.note(key, f"has no effect with {reason}.")
        return table

    def _read_value(self, key: str) -> None:
        folder = Path() if self.node.places.get(key) == SET else self.report.origin.folder
        value = self.node[key]
        if isinstance(value, Unreadable):
            self.refuse(key, value.problem)
            return
        try:
            self.values[key] = _validator(self.model, key).validate_python(
                value, context=Reading(self.report.units, folder)
            )
        except ValidationError as error:
            self.refuse(key, error.errors()[0]["msg"].removeprefix("Value error, "))

    def _refuse_unknown(self, key: str, known: list[str]) -> None:
        homes = [home for model, home in _HOMES.items() if key in model.model_fields]
        if _SYNONYMS.get(fold(key)) in known:  # n is a dihedral's key, but in a species means count
            homes = []
        if key in tables.SECTIONS:
            homes = ["in a table of its own"]
        if homes:
            self.refuse(key, f"does not belong here. It goes {either(homes)}.")
            return
        what = "table" if isinstance(self.node[key], Node) else "key"
        if len(self.report.problems) > _MOST_SUGGESTIONS:
            self.refuse(key, f"is not a known {what}.")
            return
        synonym = _SYNONYMS.get(fold(key))
        if meant := (synonym if synonym in known else nearest(key, known)):
            self.misspelt.add(meant)
            self.refuse(key, f"is not a known {what}. Did you mean {show(meant)}?")
        else:
            self.refuse(key, f"is not a known {what}. Use {either(known)}.")


@cache
def _validator(model: type[Table], key: str) -> TypeAdapter[Any]:
    definition = model.model_fields[key]
    annotation: Any = definition.annotation
    return TypeAdapter(
        Annotated[(annotation, *definition.metadata)] if definition.metadata else annotation
    )
