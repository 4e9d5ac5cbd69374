"""Writes keys.md from the deck's tables. Run it after changing a key."""

import inspect
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from pydantic.fields import FieldInfo

from essmd.deck import tables
from essmd.deck.names import EVERYWHERE
from essmd.deck.tables.base import Table, fallback_of, is_required, reader_of, summary_of
from essmd.deck.values import lists, quantities, words
from essmd.deck.values.massless import MasslessRows
from essmd.deck.values.numbers import Number
from essmd.deck.values.reader import Reader
from essmd.deck.wording import either

PREFACE = """\
<!-- Written by make_keys.py from essmd/deck/tables/. Make changes there. -->

# Keys

Every key of [a deck](deck.md). Of two units, the first is for `units = "real"` and the second for
`"lj"`. A name is a letter and then letters, digits or `_`. A path starts from the deck's folder.
"""
FURTHER = {
    tables.System: "[Systems](systems.md)",
    tables.SpeciesTable: "[models](deck.md#models), [molecules](deck.md#molecules) and "
    "[walls](systems.md#walls-rods-and-slabs)",
    tables.Bond: "[Molecules](deck.md#molecules)",
    tables.Dihedral: "[Force fields](force-fields.md)",
    tables.ListedPair: "[1-4 pairs](force-fields.md#1-4-pairs)",
    tables.Restraint: "[Restraints](force-fields.md#restraints)",
    tables.LiquidTable: "[Building an interface](interfaces.md#building-an-interface)",
    tables.Wall: "[Walls](interfaces.md#walls)",
    tables.Electrode: "[Electrodes](interfaces.md#electrodes)",
    tables.Salt: "[Salts](deck.md#salts)",
    tables.Pair: "[Single pairs](deck.md#single-pairs)",
    tables.LennardJones: "[long-range dispersion](family.md#long-range-dispersion)",
    tables.Electrostatics: "[the method](method.md) and [screening](family.md#screened-coulomb)",
    tables.BaseStage: "[what each does](method.md#stages)",
    tables.OutputTable: "[a run's folder](output.md)",
}
BATCHES = (
    "`[electrostatics]` and `[lennard_jones]` each take these keys, for their own sums. See "
    "[exact axes](family.md#symmetry-preserving-rbe) and "
    "[the random batch list](family.md#the-random-batch-list)."
)
STAGES = {
    "minimize": tables.MinimizeStage,
    "nvt, npt and nve": tables.DynamicStage,
    "nvt and npt": tables.NvtStage,
    "npt": tables.NptStage,
    "nve": tables.NveStage,
}
FORMS = {
    words.Flag: "`true` or `false`",
    words.Text: "text",
    words.Macros: "a list of texts",
    words.Folders: "a list of paths",
    words.Name: "a name",
    words.Names: "a list of names",
    words.NameSequence: 'a list of names, or `"A B B"`',
    lists.SharesOfForces: "`{ lennard_jones = 0.5, electrostatics = 0.8333 }`, or one for both",
    words.Selection: '[atoms](force-fields.md#restraints), as in `"Na[2] water.O 1-12"`',
    MasslessRows: "a list of [sites](force-fields.md#massless-sites)",
    words.Element: "a chemical symbol",
    words.File: "a path",
}


def page() -> str:
    coulomb, short = tables.Electrostatics.model_fields, tables.LennardJones.model_fields
    shared = [k for k in short if k in coulomb and short[k].description == coulomb[k].description]
    parts = [PREFACE, section("## Above the first table", tables.Settings)]
    parts.append(section("## `[system]`", tables.System))
    for name, model in tables.NAMED_SECTIONS.items():
        heading = f"## `[{name}.{'A-B' if name == 'pair' else 'NAME'}]`"
        if model is tables.Site:
            keys = ", ".join(f"`{key}`" for key in model.model_fields)
            parts.append(f"{heading}\n\n{summary_of(model)} It takes a species' {keys}.\n")
        else:
            parts.append(section(heading, model))
    for model in (tables.LennardJones, tables.Electrostatics):
        own = [key for key in model.model_fields if key not in shared]
        parts.append(section(f"## `[{model.section}]`", model, own))
    parts += [f"## Random batches\n\n{BATCHES}\n", key_table(tables.Electrostatics, shared)]
    parts.append(section("## `[[stage]]`", tables.BaseStage))
    for kinds, model in STAGES.items():
        own = [key for key in inspect.get_annotations(model) if key != "kind"]
        parts.append(section(f"### {kinds}", model, own))
    parts += [section("## `[output]`", tables.OutputTable), unit_table()]
    return "\n".join(parts)


def section(heading: str, model: type[Table], keys: list[str] | None = None) -> str:
    further = f" See {FURTHER[model]}." if model in FURTHER else ""
    table = key_table(model, keys or model.model_fields)
    return f"{heading}\n\n{summary_of(model)}{further}\n\n{table}"


def key_table(model: type[Table], keys: Iterable[str]) -> str:
    rows = []
    for key in keys:
        definition = model.model_fields[key]
        allowed = allowed_values(reader_of(definition))
        rows.append([f"`{key}`", default(definition), allowed, str(definition.description)])
    return markdown_table(["Key", "Default", "Values", "Meaning"], rows)


def default(definition: FieldInfo) -> str:
    if is_required(definition):
        return "required"
    value = definition.default
    if definition.is_required() or value is None:
        return fallback_of(definition)
    return f"`{number(value)}`" if isinstance(value, float) else code(value)


def allowed_values(reader: Reader) -> str:
    match reader:
        case Number():
            span = " to ".join(dict.fromkeys(map(number, (reader.least, reader.most))))
            unit = f", in {reader.dimension.plain_units}" if reader.dimension else ""
            return span + unit + (f"; or {either(map(code, reader.words))}" if reader.words else "")
        case lists.Triple():
            return f"one or `[x, y, z]`: {allowed_values(reader.each)}"
        case lists.Vector():
            return f"`[x, y, z]`, each {allowed_values(reader.each)}"
        case lists.Numbers():
            return f"one or a list: {allowed_values(reader.each)}"
        case lists.NumbersByName():
            return "`{ NAME = value }`, in V or ε/e"
        case lists.Points():
            return f"one or a list of {allowed_values(reader.each)}"
        case lists.Span():
            return f"{code(EVERYWHERE)} or `[from, to]`: {allowed_values(reader.each)}"
        case lists.AtomRows():
            return f"a name, or as in {code([[*range(1, reader.size + 1), 'NAME']])}"
        case words.Choice():
            flags = (True, False) if isinstance(reader, words.ChoiceOrFlag) else ()
            return either(map(code, (*get_args(reader.literal), *flags)))
    return FORMS[type(reader)]


def unit_table() -> str:
    rows = [
        [dimension.name.partition(" ")[2], ", ".join(dimension.units)]
        for dimension in quantities.DIMENSIONS
    ]
    return (
        "## Units that a value may carry\n\n"
        "In `real` units only. An `epsilon` may also be in K.\n\n"
        + markdown_table(["Quantity", "Units"], rows)
    )


def number(value: float) -> str:
    """As in 0.01, 1e-4, 10,000 and 5e7."""
    if value == tables.SEED.most:
        return "2⁶³ − 1"
    if value == 0 or 0.01 <= abs(value) < 1e5:
        return f"{value:,g}"
    return re.sub(r"\.?0*e\+?(-?)0?", r"e\1", f"{value:e}")


def code(value: object) -> str:
    return f"`{json.dumps(value)}`"


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), encoding="utf-8")
