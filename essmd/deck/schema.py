"""A JSON Schema of the deck, from which editors complete, explain and check its keys.

It states each key alone, in its standard spelling. The rules that tie keys together are the
reader's.
"""

from typing import Any, get_args

from pydantic.fields import FieldInfo

from ..formats.elements import SYMBOLS
from . import tables
from .names import EVERYWHERE, NAME, PAIR_NAME
from .tables.base import Table, fallback_of, is_required, reader_of, summary_of
from .values.lists import (
    AtomRows,
    Numbers,
    NumbersByName,
    Points,
    Shares,
    SharesOfForces,
    Span,
    Triple,
    Vector,
    dimension_of,
)
from .values.massless import SITE_KEYS, MasslessRows
from .values.numbers import Count, Number
from .values.reader import Reader
from .values.words import (
    Choice,
    ChoiceOrFlag,
    Element,
    Flag,
    Folders,
    Macros,
    Name,
    Names,
    NameSequence,
    Selection,
)

Schema = dict[str, Any]

_NAME = {"type": "string", "pattern": f"^{NAME.pattern}$"}
_WITH_UNIT = {
    "type": "string",
    "pattern": r"^ *[+−-]?[0-9.]+([eE][+-]?[0-9]+)?( +\S|[^0-9.,eE ]|e$|eV)",
}


def json_schema() -> Schema:
    """The JSON Schema of a whole deck, as plain data."""
    deck = _table(tables.Settings)
    sections = {name: _table(model) for name, model in tables.SIMPLE_SECTIONS.items()}
    for name, model in tables.NAMED_SECTIONS.items():
        sections[name] = {
            "type": "object",
            "description": f"A table for each, as in [{name}.NAME]",
            "propertyNames": _NAME,
            "additionalProperties": _table(model),
        }
    sections["pair"] |= {
        "description": "A table for each pair of sites, as in [pair.Na-Cl]",
        "propertyNames": {"pattern": f"^{PAIR_NAME.pattern}$"},
    }
    sections["stage"] = {
        "type": "array",
        "description": "Stages run in order, and inherit no keys",
        "items": {"oneOf": [_stage(kind, model) for kind, model in tables.STAGE_KINDS.items()]},
    }
    deck["properties"] |= {name: sections[name] for name in tables.SECTIONS}
    deck["required"].append("system")
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",  # the draft that editors know best
        "title": "essmd deck",
        **deck,
        "description": "The input of a run of essmd",
    }


def _stage(kind: str, model: type[Table]) -> Schema:
    stage = _table(model)
    stage["properties"]["kind"] = {"const": kind, "description": stage["description"]}
    stage["required"].insert(0, "kind")
    if issubclass(model, tables.DynamicStage):
        stage["oneOf"] = [{"required": ["steps"]}, {"required": ["duration"]}]
    return stage


def _table(model: type[Table]) -> Schema:
    keys = model.model_fields
    return {
        "type": "object",
        "description": summary_of(model),
        "properties": {key: _key(definition) for key, definition in keys.items()},
        "required": [key for key in keys if is_required(keys[key])],
        "additionalProperties": False,
    }


def _key(definition: FieldInfo) -> Schema:
    reader, sentences = reader_of(definition), [str(definition.description)]
    if dimension := dimension_of(reader):
        sentences.append(f"In {dimension.plain_units}")
    if fallback := fallback_of(definition):
        sentences.append(f"Default: {fallback}")
    key = {"description": ". ".join(sentences), **_value(reader)}
    if not definition.is_required() and (default := definition.default) is not None:
        key["default"] = list(default) if isinstance(default, tuple) else default
    return key


def _value(reader: Reader) -> Schema:
    match reader:
        case Number():
            return _number(reader)
        case Triple():
            return {"anyOf": [_value(reader.each), _array(_value(reader.each), 3)]}
        case Vector():
            return _array(_value(reader.each), 3)
        case SharesOfForces():
            each = dict.fromkeys(Shares._fields, _value(reader.each))
            both = {"type": "object", "properties": each, "required": list(each)}
            return {"anyOf": [_value(reader.each), both | {"additionalProperties": False}]}
        case MasslessRows():
            keys = {key: _value(one) for key, one in SITE_KEYS.items()}
            site: Schema = {"type": "object", "properties": keys, "required": list(keys)}
            site |= {"additionalProperties": False}
            return {"anyOf": [site, _array(site)]}
        case Selection():
            word = {"type": ["string", "integer"]}
            return {"anyOf": [word, _array(word)]}
        case Points() | Numbers():
            return {"anyOf": [_value(reader.each), _array(_value(reader.each))]}
        case NumbersByName():
            return {"type": "object", "additionalProperties": _value(reader.each)}
        case Span():
            return {"anyOf": [{"const": EVERYWHERE}, _array(_value(reader.each), 2)]}
        case AtomRows():
            row = _array([*[_value(reader.atom)] * reader.size, _NAME], reader.size + 1)
            return {"anyOf": [_NAME, _array(row)]}
        case NameSequence():
            return {"anyOf": [{"type": "string"}, _array(_NAME)]}
        case ChoiceOrFlag():
            return {"enum": [*get_args(reader.literal), True, False]}
        case Choice():
            return {"enum": list(get_args(reader.literal))}
        case Flag():
            return {"type": "boolean"}
        case Name():
            return _NAME
        case Names():
            return {"anyOf": [_NAME, _array(_NAME)]}
        case Folders() | Macros():
            return {"type": ["string", "array"], "items": {"type": "string"}}
        case Element():
            return {"enum": list(SYMBOLS)}
    return {"type": "string"}


def _array(items: Schema | list[Schema], length: int | None = None) -> Schema:
    sizes = {"minItems": length, "maxItems": length} if length else {"minItems": 1}
    return {"type": "array", "items": items, **sizes}


def _number(reader: Number) -> Schema:
    kind = "integer" if isinstance(reader, Count) else "number"
    forms: list[Schema] = [{"type": kind, "minimum": reader.least, "maximum": reader.most}]
    if reader.dimension:
        forms.append(_WITH_UNIT)
    if reader.words:
        forms.append({"enum": list(reader.words)})
    return {"anyOf": forms} if len(forms) > 1 else forms[0]
